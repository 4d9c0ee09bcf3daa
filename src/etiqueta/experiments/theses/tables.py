"""Our figures beside a thesis's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from etiqueta.evaluation.figures import Figures, Grid, cell_text, heading

Value = float | None
"""A float is a fraction, and an int a count."""


@dataclass(frozen=True)
class Row(Figures):
    ours: dict[str, Value]
    theirs: dict[str, Value]


@dataclass(frozen=True)
class ThesisTable(Figures):
    title: str
    measures: Sequence[str]
    rows: dict[str, Row] = field(default_factory=dict)

    def add(self, system: str, ours: Sequence[Value], theirs: Sequence[Value]) -> None:
        """`theirs` is as the thesis prints it, with fractions in per cent."""
        fractions = [round(x / 100, 8) if isinstance(x, float) else x for x in theirs]
        sides = (dict(zip(self.measures, side, strict=True)) for side in (ours, fractions))
        self.rows[system] = Row(*sides)

    def grid(self) -> Grid:
        rows = [
            (
                system,
                *(f"{cell_text(row.ours[m])} ({cell_text(row.theirs[m])})" for m in self.measures),
            )
            for system, row in self.rows.items()
        ]
        return Grid(self.title, ("", *map(heading, self.measures)), rows)
