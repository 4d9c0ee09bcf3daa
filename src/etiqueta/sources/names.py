"""Runs of capitalised words: what lies in and around each, here and elsewhere in its document."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import compress, pairwise
from typing import Self

import numpy as np
import torch

from etiqueta.errors import RecipeError, suggestion
from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.features.templates import EDGE_VALUE
from etiqueta.features.type_table import Numbers, word_numbers
from etiqueta.grammar.units import Booleans
from etiqueta.ops.transfer import Integers, Mirrored
from etiqueta.text.coded import occurring
from etiqueta.text.schemes import OUTSIDE

PLACES = ("first", "last", "before", "after", "cue", "earlier", "later")
_LONGEST_LINK = 2
_SIZES = [OUTSIDE, "1", "2", "3", "4", "5+"]

_CAPITALS = Vocabulary(["title", "upper", "mixed"])

# Past the frame's N words, position N is "nowhere" and N + 1 is the sentence's edge.
_MISSING = [OUTSIDE, EDGE_VALUE]
_ODD_MULTIPLIER = 0x2545F4914F6CDD1D
_WORTH_DROPPING = 400
"""Few types occur around names, and in a batch this large it pays to look up only those."""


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
        is_capital = frame["case"].ids(_CAPITALS) >= 0
        small, large = (
            torch.bincount(lower.codes[chosen], minlength=len(lower.values))
            for chosen in (frame["case"].equals("lower"), is_capital & (frame.before > 0))
        )
        return cls(options, Vocabulary(compress(lower.values, (small > 2 * large + 1).tolist())))

    def compute(self, frame: Frame) -> dict[str, Column]:
        runs = _Runs(frame, self._kinds)
        columns = {
            "": runs.column(runs.place, [OUTSIDE, *"IBLU"]),
            "size": runs.column(np.minimum(runs.size, len(_SIZES) - 1), _SIZES),
            "echo": runs.column(runs.echo, [OUTSIDE, "alone", "lower", "capital", "both"]),
        }
        return columns | {entry: runs.read(*_parse(entry)) for entry in self.options.read}

    @cached_property
    def _kinds(self) -> _WordKinds:
        return _WordKinds(self.options.links, self.options.skips, self.ordinary)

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


class _WordKinds:
    """What runs need to know of each word type."""

    def __init__(self, links: list[str], skips: list[str], ordinary: Vocabulary) -> None:
        parts = [link.split() for link in links]
        pairs = [each for each in parts if len(each) == 2]
        self._sets = ordinary, Vocabulary(skips), Vocabulary(x[0] for x in parts if len(x) == 1)
        self._paired = Vocabulary(dict.fromkeys(word for pair in pairs for word in pair))
        self.radix = len(self._paired) + 1
        self.is_pair = np.zeros(self.radix**2, np.bool_)
        for first, second in (self._paired.numbers(pair) + 1 for pair in pairs):
            self.is_pair[first * self.radix + second] = True

    def describe(self, frame: Frame) -> Numbers:
        """[7, T]: four flags, a number among the words of longer links, and a hash in halves."""
        lower = frame["lower"]
        numbers = np.empty((7, lower.type_count), np.int32)
        numbers[0] = frame["case"].type_numbers(_CAPITALS)
        numbers[1:5] = [lower.type_numbers(each) for each in (*self._sets, self._paired)]
        numbers[:5] += 1
        hashes = np.fromiter(map(hash, lower.values), np.int64, lower.type_count)
        numbers[5:] = hashes.view(np.int32).reshape(-1, 2).T
        return numbers


class _Runs:
    """The runs of one frame. A place is [N]: for each word, the position that it leads to."""

    def __init__(self, frame: Frame, kinds: _WordKinds) -> None:
        self.frame, self.layout, self.here = frame, frame.layout, frame.layout.positions
        self.nowhere, self.edge = frame.size, frame.size + 1
        numbers = word_numbers(frame, kinds.describe, ("case", "lower"))
        self.has_capital, is_ordinary, self.is_skipped, is_link = numbers[:4] > 0
        paired, *self._hash = numbers[4:]
        self.has_previous, self.has_next = self.layout.before > 0, self.layout.after > 0

        self.is_name = self.has_capital & (self.has_previous >= is_ordinary)
        follows, precedes = self._shifted(self.is_name, -1), self._shifted(self.is_name, 1)
        opens_link = kinds.is_pair.take(paired * kinds.radix + _rolled(paired, 1))
        opens_link &= follows & self._shifted(precedes, 1)
        self.inside = self.is_name | (is_link & follows & precedes) | opens_link
        self.inside |= _rolled(opens_link, -1)
        opens = self.inside > self._shifted(self.inside, -1)
        closes = self.inside > self._shifted(self.inside, 1)
        self.place = 2 * closes + opens + self.inside

        start = np.maximum.accumulate(self.here * opens)
        end = frame.size - 1 - np.maximum.accumulate(self.here * closes[::-1])[::-1]
        self.size = (end - start + 1) * self.inside
        self.first = np.where(self.inside, start, self.nowhere)
        self.last = np.where(self.inside, end, self.nowhere)
        self._beyond = np.arange(self.nowhere, self.edge + 1)
        self._padded: dict[str, Column] = {}

    def _shifted(self, flags: Booleans, offset: int) -> Booleans:
        """[N]: the flag of the next word, or the previous one, in the same sentence."""
        return _rolled(flags, offset) & (self.has_next if offset > 0 else self.has_previous)

    def column(self, codes: Integers, values: list[str]) -> Column:
        return Column(Mirrored(codes, self.frame.device), values)

    def read(self, places: Sequence[str], name: str) -> Column:
        if name not in self._padded:
            column = self.frame[name]
            codes = np.concatenate([column.coded.host, np.arange(2) + column.type_count])
            self._padded[name] = self.column(codes, [*column.values, *_MISSING])
        padded = self._padded[name]
        codes = padded.coded.host[self._follow(places)]
        if self.frame.size < _WORTH_DROPPING:
            return self.column(codes, padded.names)
        return self.column(*occurring(codes, padded.names))

    def _follow(self, places: Sequence[str]) -> Integers:
        at: Integers = getattr(self, places[0])
        for previous, place in pairwise(places):
            if place == previous and place in ("before", "after"):  # One word on, in a run or not.
                at = (self._previous if place == "before" else self._next)[at]
            else:
                at = self._step(getattr(self, place))[at]
        return at

    def _step(self, place: Integers) -> Integers:
        """[N + 2]: a place from which nowhere and the edge lead to themselves."""
        return np.concatenate([place, self._beyond])

    @cached_property
    def _previous(self) -> Integers:
        return self._step(np.where(self.has_previous, self.here - 1, self.edge))

    @cached_property
    def _next(self) -> Integers:
        return self._step(np.where(self.has_next, self.here + 1, self.edge))

    @cached_property
    def before(self) -> Integers:
        return self._previous.take(self.first)

    @cached_property
    def after(self) -> Integers:
        return self._next.take(self.last)

    @cached_property
    def cue(self) -> Integers:
        """The nearest word before the run that is not one of `skips`."""
        nearest = np.maximum.accumulate(np.where(self.is_skipped, -1, self.here))
        nearest[self.here - nearest > self.layout.before] = self.edge
        return self._step(nearest)[self.before]

    @cached_property
    def group(self) -> Integers:
        """[N]: a number below N that the same word shares throughout a document, in any case.

        Words are told apart by a hash of 64 bits, which the table of types can hold.
        """
        low, high = self._hash
        document = (self.layout.document * _ODD_MULTIPLIER)[self.layout.sentence]
        keys = document + low + (high.astype(np.int64) << 32)
        order = keys.argsort()
        keys, group = keys[order], np.zeros_like(order)
        group[order[1:]] = (keys[1:] != keys[:-1]).cumsum()
        return group

    @cached_property
    def echo(self) -> Integers:
        inner = self.has_capital & self.has_previous
        has_lower = np.bincount(self.group, ~self.has_capital)[self.group] > 0
        has_inner = np.bincount(self.group, inner)[self.group] > inner
        return (2 * has_inner + has_lower + 1) * self.has_capital

    @cached_property
    def _mentions(self) -> Integers:
        """[M]: the capitalised words of runs, group by group and then in order."""
        mentions = self.is_name.nonzero()[0]
        return mentions[self.group[mentions].argsort(kind="stable")]

    def _neighbour(self, origin: Integers, target: Integers) -> Integers:
        place = np.full(self.frame.size, self.nowhere)
        place[origin] = np.where(self.group[origin] == self.group[target], target, self.nowhere)
        return place

    @cached_property
    def earlier(self) -> Integers:
        return self._neighbour(self._mentions[1:], self._mentions[:-1])

    @cached_property
    def later(self) -> Integers:
        return self._neighbour(self._mentions[:-1], self._mentions[1:])


def _rolled(values: np.ndarray, offset: int) -> np.ndarray:
    return np.concatenate([values[offset:], values[:offset]])
