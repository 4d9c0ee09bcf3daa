"""Finding a frame's runs of capitalised words, and following the places around them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import EDGE_VALUE
from etiqueta.features.type_table import Numbers, word_numbers
from etiqueta.ops.arrays import Array, Arrays
from etiqueta.ops.transfer import Mirrored
from etiqueta.text.schemes import OUTSIDE

CAPITALS = Vocabulary(["title", "upper", "mixed"])

# Past the frame's N words, position N is "nowhere" and N + 1 is the sentence's edge.
_MISSING = [OUTSIDE, EDGE_VALUE]
_ODD_MULTIPLIER = 0x2545F4914F6CDD1D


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

    def are_links(self, first: Array, second: Array, arrays: Arrays) -> Array:
        """[N], bool, from two words' numbers among those of longer links."""
        return arrays.rows(arrays.constant(self._is_pair, np.bool_), first * self._radix + second)


class Runs:
    """The runs of one frame. A place is [N]: for each word, the position that it leads to."""

    def __init__(self, frame: Frame, marks: Marks) -> None:
        self.frame, self.layout = frame, frame.quickest_layout
        self.arrays, self.here = arrays, here = self.layout.arrays, self.layout.here
        self.nowhere, self.edge = frame.size, frame.size + 1
        numbers = word_numbers(frame, marks.describe, ("case", "lower"))
        self.has_capital, is_ordinary, self.is_skipped, is_link = numbers[:4] > 0
        paired, *self._hash = numbers[4:]
        self.has_previous, self.has_next = self.layout.room > 0

        self.is_name = self.has_capital & (self.has_previous >= is_ordinary)
        follows, precedes = self._shifted(self.is_name, -1), self._shifted(self.is_name, 1)
        opens_link = marks.are_links(paired, self._rolled(paired, 1), arrays)
        opens_link &= follows & self._shifted(precedes, 1)
        self.inside = self.is_name | (is_link & follows & precedes) | opens_link
        self.inside |= self._rolled(opens_link, -1)
        opens = self.inside > self._shifted(self.inside, -1)
        closes = self.inside > self._shifted(self.inside, 1)
        self.place = 2 * closes + opens + self.inside

        start = arrays.running_highest(here * opens)
        from_last = arrays.reversed(arrays.running_highest(here * arrays.reversed(closes)))
        end = frame.size - 1 - from_last
        self.size = (end - start + 1) * self.inside
        self.first = arrays.where(self.inside, start, self.nowhere)
        self.last = arrays.where(self.inside, end, self.nowhere)
        self._beyond = arrays.arange(self.nowhere, self.edge + 1)
        self._codes: dict[Mirrored, Array] = {}

    def _rolled(self, values: Array, offset: int) -> Array:
        return self.arrays.cat([values[offset:], values[:offset]])

    def _shifted(self, flags: Array, offset: int) -> Array:
        """[N]: the flag of the next word, or the previous one, in the same sentence."""
        return self._rolled(flags, offset) & (self.has_next if offset > 0 else self.has_previous)

    def column(self, codes: Array, values: list[str]) -> Column:
        return Column(Mirrored(codes, self.frame.device), values)

    def read(self, places: Sequence[str], name: str) -> Column:
        arrays, column = self.arrays, self.frame[name]
        if column.coded not in self._codes:
            missing = self._beyond + (column.type_count - self.nowhere)
            self._codes[column.coded] = arrays.cat([arrays.of(column.coded), missing])
        codes = arrays.rows(self._codes[column.coded], self._follow(places))
        if self.frame.is_short:
            return self.column(codes, [*column.values, *_MISSING])
        # Few types occur around names, and the model then looks up only those.
        is_used = codes.new_zeros(column.type_count + len(_MISSING)).scatter_(0, codes, 1)
        is_used[-len(_MISSING) :] = 1
        used = column.values_of(np.flatnonzero(is_used[: -len(_MISSING)].cpu().numpy()))
        return self.column(is_used.cumsum(0).sub_(1).index_select(0, codes), [*used, *_MISSING])

    def _follow(self, places: Sequence[str]) -> Array:
        at = getattr(self, places[0])
        for previous, place in pairwise(places):
            if place == previous == "before":  # One word further, in a run or not.
                step = self._previous
            elif place == previous == "after":
                step = self._next
            else:
                step = self._step(getattr(self, place))
            at = self.arrays.rows(step, at)
        return at

    def _step(self, place: Array) -> Array:
        """[N + 2]: a place from which nowhere and the edge lead to themselves."""
        return self.arrays.cat([place, self._beyond])

    @cached_property
    def _previous(self) -> Array:
        return self._step(self.arrays.where(self.has_previous, self.here - 1, self.edge))

    @cached_property
    def _next(self) -> Array:
        return self._step(self.arrays.where(self.has_next, self.here + 1, self.edge))

    @cached_property
    def before(self) -> Array:
        return self.arrays.rows(self._previous, self.first)

    @cached_property
    def after(self) -> Array:
        return self.arrays.rows(self._next, self.last)

    @cached_property
    def cue(self) -> Array:
        """The nearest word before the run that is not one of `skips`."""
        arrays = self.arrays
        nearest = arrays.running_highest(arrays.where(self.is_skipped, -1, self.here))
        nearest = arrays.where(self.here - nearest > self.layout.before, self.edge, nearest)
        return arrays.rows(self._step(nearest), self.before)

    @cached_property
    def group(self) -> Array:
        """[N]: a number below N that the same word shares throughout a document, in any case.

        Words are told apart by a hash of 64 bits, which the table of types can hold.
        """
        arrays, (low, high) = self.arrays, self._hash
        document = arrays.rows(self.layout.document * _ODD_MULTIPLIER, self.layout.sentence)
        return arrays.groups(document + low + (arrays.int64(high) << 32))

    @cached_property
    def echo(self) -> Array:
        inner = self.has_capital & self.has_previous
        has_lower = self.arrays.group_sums(self.group, ~self.has_capital) > 0
        has_inner = self.arrays.group_sums(self.group, inner) > inner
        return (2 * has_inner + has_lower + 1) * self.has_capital

    @cached_property
    def _mentions(self) -> Array:
        """[M]: the capitalised words of runs, group by group and then in order."""
        mentions = self.arrays.nonzero(self.is_name)
        return mentions[self.arrays.order(self.group[mentions])]

    def _neighbour(self, origin: Array, target: Array) -> Array:
        place = self.here * 0 + self.nowhere
        same = self.group[origin] == self.group[target]
        place[origin] = self.arrays.where(same, target, self.nowhere)
        return place

    @cached_property
    def earlier(self) -> Array:
        return self._neighbour(self._mentions[1:], self._mentions[:-1])

    @cached_property
    def later(self) -> Array:
        return self._neighbour(self._mentions[:-1], self._mentions[1:])
