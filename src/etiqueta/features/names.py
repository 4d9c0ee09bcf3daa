"""Runs of capitalised words: what lies in and around each, here and elsewhere in its document."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress, pairwise
from typing import Self

import torch
from torch import Tensor

from etiqueta.errors import RecipeError, suggestion
from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.features.templates import EDGE_VALUE
from etiqueta.text.schemes import OUTSIDE

PLACES = ("first", "last", "before", "after", "cue", "earlier", "later")
_STEPS = {"before": -1, "after": 1}
_CAPITALS = Vocabulary(["title", "upper", "mixed"])
_LONGEST_LINK = 2
_SIZES = [OUTSIDE, "1", "2", "3", "4", "5+"]

# Past the frame's N words, position N is "nowhere" and N + 1 is the sentence's edge.
_MISSING = [OUTSIDE, EDGE_VALUE]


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
    """Gives each word's place in its run (B, I, L, U or O), `size`, `echo`, and those of `read`.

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
                raise RecipeError(
                    f"{entry!r} is not a place and a column, as in first.lower; {hint}"
                )
        if any(len(link.split()) > _LONGEST_LINK for link in options.links):
            raise RecipeError(f"a link between names has at most {_LONGEST_LINK} words")
        lower = frame["lower"].distinct()
        is_capital = frame["case"].ids(_CAPITALS) >= 0
        small, large = (
            torch.bincount(lower.codes[chosen], minlength=len(lower.values))
            for chosen in (frame["case"].equals("lower"), is_capital & (frame.before > 0))
        )
        is_ordinary = (small > 2 * large + 1).tolist()
        return cls(
            options, Vocabulary(w for w, o in zip(lower.values, is_ordinary, strict=True) if o)
        )

    def compute(self, frame: Frame) -> dict[str, Column]:
        runs = _Runs(frame, self)
        columns = {
            "": Column(runs.inside * (1 + runs.opens + 2 * runs.closes), [OUTSIDE, *"IBLU"]),
            "size": Column(runs.size.clamp(max=len(_SIZES) - 1), _SIZES),
            "echo": Column(runs.echo, [OUTSIDE, "alone", "lower", "capital", "both"]),
        }
        return columns | {entry: runs.read(*_parse(entry)) for entry in self.options.read}

    def inputs(self) -> set[str]:
        return {_parse(entry)[1] for entry in self.options.read}

    def state(self) -> State:
        return {"options": vars(self.options), "ordinary": self.ordinary.strings}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(NameOptions(**state["options"]), Vocabulary(state["ordinary"]))


def _parse(entry: str) -> tuple[list[str], str]:
    parts = entry.split(".")
    count = next((at for at, part in enumerate(parts) if part not in PLACES), len(parts))
    return parts[:count], ".".join(parts[count:])


class _Runs:
    """The runs of one frame. A place is [N]: for each word, the position that it leads to."""

    def __init__(self, frame: Frame, source: NameRuns) -> None:
        self.frame, self.options = frame, source.options
        self.here = torch.arange(frame.size, device=frame.device)
        self.nowhere, self.edge = frame.size, frame.size + 1
        self.has_capital = frame["case"].ids(_CAPITALS) >= 0
        is_ordinary = (frame.before == 0) & (frame["lower"].ids(source.ordinary) >= 0)
        self.is_name = self.has_capital & ~is_ordinary
        self.inside = self.is_name | self._links()
        self.opens = self.inside & ~self._shifted(self.inside, -1)
        self.closes = self.inside & ~self._shifted(self.inside, 1)
        self.start = (self.here * self.opens).cummax(0).values
        self.end = self.here.where(self.closes, frame.size).flip(0).cummin(0).values.flip(0)
        self.size = self.inside * (self.end - self.start + 1)

    def _shifted(self, flags: Tensor, offset: int) -> Tensor:
        """[N]: the flag of the word at `offset` in the same sentence."""
        room = self.frame.after if offset > 0 else self.frame.before
        return flags.roll(-offset) & (room >= abs(offset))

    def _links(self) -> Tensor:
        links = [link.split() for link in self.options.links]
        known = Vocabulary(dict.fromkeys(word for link in links for word in link))
        word = self.frame["lower"].ids(known)
        linked = torch.zeros_like(self.is_name)
        follows = self._shifted(self.is_name, -1)
        for link in filter(None, links):
            found = follows & self._shifted(self.is_name, len(link))
            for offset, part in enumerate(link):
                found &= word.roll(-offset) == known.index[part]
            for offset in range(len(link)):
                linked |= found.roll(offset)
        return linked

    def read(self, places: list[str], name: str) -> Column:
        column = self.frame[name]
        at = self._follow(places)
        values = [*column.values, *_MISSING]
        missing = torch.arange(len(column.values), len(values), device=self.frame.device)
        codes = torch.cat([column.codes, missing])[at]
        # Few types occur around names, and the model then looks up only those.
        is_used = torch.bincount(codes, minlength=len(values)) > 0
        return Column((is_used.cumsum(0) - 1)[codes], list(compress(values, is_used.tolist())))

    def _follow(self, places: list[str]) -> Tensor:
        at: Tensor = getattr(self, places[0])
        for previous, place in pairwise(places):
            if place == previous and place in _STEPS:  # One word further, in a run or not.
                step = self._in_sentence(self.here + _STEPS[place])
            else:
                step = getattr(self, place)
            at = torch.cat([step, at.new_tensor([self.nowhere, self.edge])])[at]
        return at

    @cached_property
    def first(self) -> Tensor:
        return self.start.where(self.inside, self.nowhere)

    @cached_property
    def last(self) -> Tensor:
        return self.end.where(self.inside, self.nowhere)

    @cached_property
    def before(self) -> Tensor:
        return self._of_run(self.start - 1)

    @cached_property
    def after(self) -> Tensor:
        return self._of_run(self.end + 1)

    @cached_property
    def cue(self) -> Tensor:
        """The nearest word before the run that is not one of `skips`."""
        counts = self.frame["lower"].ids(Vocabulary(self.options.skips)) < 0
        nearest = self.here.where(counts, -1).cummax(0).values
        return self._of_run(torch.cat([self.here[:1] - 1, nearest])[self.start])

    def _of_run(self, at: Tensor) -> Tensor:
        return self._in_sentence(at).where(self.inside, self.nowhere)

    def _in_sentence(self, at: Tensor) -> Tensor:
        offset = at - self.here
        fits = (offset >= -self.frame.before) & (offset <= self.frame.after)
        return at.where(fits, self.edge)

    @cached_property
    def group(self) -> Tensor:
        """[N]: a number below N that the same word shares throughout a document, in any case."""
        lower = self.frame["lower"]
        word = lower.ids(Vocabulary(dict.fromkeys(lower.names)))
        keys = self.frame.document[self.frame.sentence] * len(lower.names) + word
        group: Tensor = keys.unique(return_inverse=True)[1]
        return group

    @cached_property
    def echo(self) -> Tensor:
        def elsewhere(flags: Tensor) -> Tensor:
            counts = torch.zeros_like(self.here).index_add_(0, self.group, flags.long())
            return counts[self.group] > flags.long()

        lower = elsewhere(~self.has_capital)
        capital = elsewhere(self.has_capital & (self.frame.before > 0))
        return self.has_capital * (1 + lower + 2 * capital)

    @cached_property
    def _mentions(self) -> Tensor:
        """[M]: the capitalised words of runs, group by group and then in order."""
        mentions = self.is_name.nonzero()[:, 0]
        return mentions[self.group[mentions].argsort(stable=True)]

    def _neighbour(self, origin: Tensor, target: Tensor) -> Tensor:
        same = self.group[origin] == self.group[target]
        nowhere = torch.full_like(self.here, self.nowhere)
        return nowhere.index_copy_(0, origin, target.where(same, self.nowhere))

    @cached_property
    def earlier(self) -> Tensor:
        return self._neighbour(self._mentions[1:], self._mentions[:-1])

    @cached_property
    def later(self) -> Tensor:
        return self._neighbour(self._mentions[:-1], self._mentions[1:])
