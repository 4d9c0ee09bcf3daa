"""Results that read as attributes or as a mapping, and print as text, HTML or JSON."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from etiqueta.markup import cell, escape, html_table, styled
from etiqueta.models.table import Table


@dataclass(frozen=True)
class Grid:
    """Rows under a header. A float is a fraction and shows in per cent; None shows as a dash."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def __str__(self) -> str:
        lines = [list(self.header), *(list(map(cell_text, row)) for row in self.rows)]
        first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
        aligned = (
            "  ".join([line[0].ljust(first), *map(str.rjust, line[1:], widths)]).rstrip()
            for line in lines
        )
        return "\n".join([self.title, *aligned])

    def html(self) -> str:
        rows = ([cell(cell_text(each)) for each in row] for row in self.rows)
        return html_table(self.header, rows, self.title)


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{100 * value:.2f}"
    return "-" if value is None else str(value)


def heading(score: str) -> str:
    return score.replace("_", " ").replace("f1", "F1")


class Figures(Mapping[str, Any]):
    """A dataclass whose fields, and the properties named in `derived`, are also its keys."""

    derived: ClassVar[tuple[str, ...]] = ()

    def __iter__(self) -> Iterator[str]:
        yield from self.derived
        yield from (each.name for each in fields(self))  # type: ignore[arg-type]

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, key: str) -> Any:
        if key not in iter(self):
            raise KeyError(key)
        return getattr(self, key)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `json.dumps` takes. A figure that does not apply is None, never NaN."""
        return {key: _plain(value) for key, value in self.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Result(Figures):
    """Figures that print as tables, followed by notes."""

    notes: list[str] = field(default_factory=list, kw_only=True)

    def grids(self) -> list[Grid]:
        raise NotImplementedError

    def __repr__(self) -> str:
        notes = "\n".join(f"Note: {note}" for note in self.notes)
        return "\n\n".join(filter(None, [*map(str, self.grids()), notes]))

    def _repr_html_(self) -> str:
        notes = (f"<p>Note: {escape(note)}</p>" for note in self.notes)
        return styled("".join([*(grid.html() for grid in self.grids()), *notes]))


def _plain(value: Any) -> Any:
    if isinstance(value, Table):
        return {**value.axes, value.unit: value.tensor.tolist()}
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value
