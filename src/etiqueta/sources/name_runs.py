"""Finding a frame's runs of capitalised words, and following the places around them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import EDGE_VALUE
from etiqueta.features.type_table import Numbers, word_numbers
from etiqueta.ops.transfer import Integers, Mirrored
from etiqueta.text.coded import occurring
from etiqueta.text.schemes import OUTSIDE

Flags = NDArray[np.bool_]

CAPITALS = Vocabulary(["title", "upper", "mixed"])

# Past the frame's N words, position N is "nowhere" and N + 1 is the sentence's edge.
_MISSING = [OUTSIDE, EDGE_VALUE]
_ODD_MULTIPLIER = 0x2545F4914F6CDD1D
_WORTH_DROPPING = 400
"""Few types occur around names, and in a batch this large it pays to look up only those."""


class Marks:
    """What runs need to know of each word type."""

    def __init__(self, links: list[str], skips: list[str], ordinary: Vocabulary) -> None:
        parts = [link.split() for link in links]
        pairs = [each for each in parts if len(each) == 2]
        self._sets = ordinary, Vocabulary(skips), Vocabulary(x[0] for x in parts if len(x) == 1)
        self._paired = Vocabulary(dict.fromkeys(word for pair in pairs for word in pair))
        self._radix = len(self._paired) + 1
        self._is_pair = np.zeros(self._radix**2, np.bool_)
        for first, second in (self._paired.numbers(pair) + 1 for pair in pairs):
            self._is_pair[first * self._radix + second] = True

    def describe(self, frame: Frame) -> Numbers:
        """[7, T]: four flags, a number among the words of longer links, and a hash in halves."""
        lower = frame["lower"]
        numbers = np.empty((7, lower.type_count), np.int32)
        numbers[0] = frame["case"].type_numbers(CAPITALS)
        numbers[1:5] = [lower.type_numbers(each) for each in (*self._sets, self._paired)]
        numbers[:5] += 1
        hashes = np.fromiter(map(hash, lower.values), np.int64, lower.type_count)
        numbers[5:] = hashes.view(np.int32).reshape(-1, 2).T
        return numbers

    def are_links(self, first: Numbers, second: Numbers) -> Flags:
        """[N], from two words' numbers among those of longer links."""
        return self._is_pair.take(first * self._radix + second)


class Runs:
    """The runs of one frame. A place is [N]: for each word, the position that it leads to."""

    def __init__(self, frame: Frame, marks: Marks) -> None:
        self.frame, self.layout, self.here = frame, frame.layout, frame.layout.positions
        self.nowhere, self.edge = frame.size, frame.size + 1
        numbers = word_numbers(frame, marks.describe, ("case", "lower"))
        self.has_capital, is_ordinary, self.is_skipped, is_link = numbers[:4] > 0
        paired, *self._hash = numbers[4:]
        self.has_previous, self.has_next = self.layout.before > 0, self.layout.after > 0

        self.is_name = self.has_capital & (self.has_previous >= is_ordinary)
        follows, precedes = self._shifted(self.is_name, -1), self._shifted(self.is_name, 1)
        opens_link = marks.are_links(paired, _rolled(paired, 1))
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

    def _shifted(self, flags: Flags, offset: int) -> Flags:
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
            if place == previous == "before":  # One word further, in a run or not.
                at = self._previous[at]
            elif place == previous == "after":
                at = self._next[at]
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
