"""Runs of capitalised words: what lies in and around each, here and elsewhere in its document."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import compress
from typing import Self

import numpy as np
import torch

from etiqueta.errors import RecipeError, suggestion
from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.sources.name_runs import CAPITALS, Marks, Runs
from etiqueta.text.schemes import OUTSIDE

PLACES = ("first", "last", "before", "after", "cue", "earlier", "later")
_LONGEST_LINK = 2
_SIZES = [OUTSIDE, "1", "2", "3", "4", "5+"]


@dataclass(frozen=True)
class NameOptions:
    links: list[str] = field(default_factory=list)
    """Words that join two capitalised words into one run. A space parts the words of one link."""
    skips: list[str] = field(default_factory=list)
    """Words that `cue` looks past, such as articles and prepositions."""
    read: list[str] = field(default_factory=list)
    """More columns, each as places and then a column: `first.lower`, `earlier.before.pos`."""


@dataclass(eq=False)
class NameRuns(ColumnSource):
    """Each word's place in a run of capitalised words, and what lies in and around the run.

    `echo` says how the word is written elsewhere in its document, away from a sentence's start.
    """

    kind = "names"
    Options = NameOptions

    options: NameOptions
    ordinary: Vocabulary
    """Words whose capital at the start of a sentence says nothing."""

    @classmethod
    def fit(cls, options: NameOptions, frame: Frame, labels: Column) -> Self:
        for entry in options.read:
            places, column = _parse(entry)
            if not places or not column:
                hint = suggestion(entry.partition(".")[0], PLACES)
                cause = f"{entry!r} is not a place and a column, as in first.lower"
                raise RecipeError(f"{cause}; {hint}")
        if any(len(link.split()) > _LONGEST_LINK for link in options.links):
            raise RecipeError(f"a link between names has at most {_LONGEST_LINK} words")
        lower = frame["lower"].distinct()
        is_capital = frame["case"].ids(CAPITALS) >= 0
        small, large = (
            torch.bincount(lower.codes[chosen], minlength=len(lower.values))
            for chosen in (frame["case"].equals("lower"), is_capital & (frame.before > 0))
        )
        return cls(options, Vocabulary(compress(lower.values, (small > 2 * large + 1).tolist())))

    def compute(self, frame: Frame) -> dict[str, Column]:
        runs = Runs(frame, self._marks)
        columns = {
            "": runs.column(runs.place, [OUTSIDE, *"IBLU"]),
            "size": runs.column(np.minimum(runs.size, len(_SIZES) - 1), _SIZES),
            "echo": runs.column(runs.echo, [OUTSIDE, "alone", "lower", "capital", "both"]),
        }
        return columns | {entry: runs.read(*_parse(entry)) for entry in self.options.read}

    @cached_property
    def _marks(self) -> Marks:
        return Marks(self.options.links, self.options.skips, self.ordinary)

    def inputs(self) -> set[str]:
        return {_parse(entry)[1] for entry in self.options.read}

    def state(self) -> State:
        return {"options": vars(self.options), "ordinary": self.ordinary.strings}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(NameOptions(**state["options"]), Vocabulary(state["ordinary"]))


@lru_cache(maxsize=256)
def _parse(entry: str) -> tuple[Sequence[str], str]:
    parts = entry.split(".")
    count = next((at for at, part in enumerate(parts) if part not in PLACES), len(parts))
    return parts[:count], ".".join(parts[count:])
