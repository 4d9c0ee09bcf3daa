"""A column source taken from a trained model, with what it learned there."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

from etiqueta.errors import RecipeError, suggestion
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.options import NameOrPath
from etiqueta.tagging.kinds import SOURCES, find_class
from etiqueta.tagging.pipeline import model_path
from etiqueta.tagging.storage import read_state


@dataclass(frozen=True)
class BorrowedOptions:
    model: NameOrPath
    """A shipped model or a model file."""
    column: str
    """The column's name in that model's recipe."""


@dataclass(eq=False)
class BorrowedSource(ColumnSource):
    """A column of another trained model. It never learns from the new corpus."""

    kind = "borrowed"
    Options = BorrowedOptions

    source: ColumnSource

    @classmethod
    def fit(cls, options: BorrowedOptions, frame: Frame, labels: Column) -> Self:
        taggers = read_state(model_path(options.model))["taggers"]
        entries = {each["name"]: each for tagger in taggers[::-1] for each in tagger["sources"]}
        if (entry := entries.get(options.column)) is None:
            raise RecipeError(
                f"the model {options.model} has no column {options.column!r} to borrow; "
                f"{suggestion(options.column, entries)}"
            )
        return cls.from_state(entry["state"] if entry["kind"] == cls.kind else entry)

    def compute(self, frame: Frame) -> dict[str, Column]:
        return self.source.compute(frame)

    def inputs(self) -> set[str]:
        return self.source.inputs()

    @property
    def is_shareable(self) -> bool:
        return self.source.is_shareable

    def is_per_type(self, part: str) -> bool:
        return self.source.is_per_type(part)

    def state(self) -> State:
        return {"kind": self.source.kind, "state": self.source.state()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(find_class(SOURCES[state["kind"]]).from_state(state["state"]))
