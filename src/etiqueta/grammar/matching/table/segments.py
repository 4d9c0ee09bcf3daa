"""From a tagger's words to the classes of a grammar's units, once for each *segment*.

What a unit passes depends on other words only through a contraction or a phrase. So the text is
cut between every two words that neither can join, and each distinct piece is classified alone.
Most segments are one word.
"""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, count, filterfalse, pairwise, product, repeat
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from etiqueta.grammar.compiling.alphabet import Alphabet, Fact
from etiqueta.grammar.compiling.phrases import JOINT
from etiqueta.grammar.matching.lookahead import Symbols
from etiqueta.grammar.matching.respelling import JOINED, respell
from etiqueta.grammar.units import Integers
from etiqueta.ops.ragged import number_runs, ragged_range
from etiqueta.ops.transfer import Mirrored

Item = str | tuple[str, int]
"""A word, with the brackets that it passes if the grammar has any."""

_BLANK = 1
"""The edge of a word with no units, which joins both its neighbours. The edge 0 joins none."""


class Items(NamedTuple):
    """A batch of N words, with N at least 1."""

    codes: Mirrored  # [N]
    values: Sequence[Item]
    closes: Tensor  # [N], bool: the word ends its sentence


class Stream(NamedTuple):
    """The U units of S segments. A sentence's end is a unit too."""

    classes: Tensor  # [U], int32
    stored: Tensor  # [U]: each unit's row among those that `Segments` holds
    first_unit: Tensor  # [S]
    first_word: Tensor  # [S]


def _joining_pairs(alphabet: Alphabet) -> set[tuple[str, ...]]:
    """The lower-case units on the two sides of any gap that a phrase or a contraction can span."""
    endings, beginnings = defaultdict(set), defaultdict(set)
    for (first, second), form in JOINED.items():
        beginnings[form].add(first)
        endings[form].add(second)
    pairs = set(JOINED)
    for key in alphabet.table.longer:
        for left, right in pairwise(key.split(JOINT)):
            pairs.update(product({left, *endings[left]}, {right, *beginnings[right]}))
    return pairs


class Segments:
    """The segments met so far, and their units, each as rows of int64 numbers."""

    def __init__(self, alphabet: Alphabet, classes: Symbols) -> None:
        self._alphabet, self._classes = alphabet, classes
        pairs = _joining_pairs(alphabet)
        self._edges = dict(zip(dict.fromkeys(chain.from_iterable(pairs)), count(_BLANK + 1)))
        self._radix = len(self._edges) + _BLANK + 1
        self._pairs = np.sort([self._edges[a] * self._radix + self._edges[b] for a, b in pairs])
        self._numbers: dict[tuple[Item, ...], int] = {}
        self._segments = array("q")
        """First unit, units, the first one's class inside a sentence, left edge, right edge."""
        self._units = array("q")
        """Class, first word, last word. After a segment's own units comes a sentence's end."""
        self.size = 0
        """About how many characters are held."""

    def stream(self, items: Items) -> Stream:
        device, codes = items.codes.device, items.codes.tensor
        single = self._look_up(list(zip(items.values)))
        left, right = _on_device([*self._segment_rows(single)[3:]], device)
        left, right = left.index_select(0, codes[1:]), right.index_select(0, codes[:-1])
        keys = torch.add(left, right, alpha=self._radix)
        joined = torch.isin(keys, _on_device([self._pairs], device)[0])
        joined |= (left == _BLANK) | (right == _BLANK)
        last = pad(joined <= items.closes[:-1], (0, 1), value=True).nonzero()[:, 0]
        first = pad(last[:-1] + 1, (1, 0))

        longer = (last > first).nonzero()[:, 0]
        ends = torch.stack([first.index_select(0, longer), last.index_select(0, longer)])
        low, high = ends.cpu().numpy()
        run, distinct = number_runs(items.codes.host, low, high - low + 1)
        runs = [tuple(map(items.values.__getitem__, array("i", each))) for each in distinct]
        numbers = np.concatenate([single, self._look_up(runs)])
        *rows, own, classes = _on_device(
            [*self._segment_rows(numbers)[:3], run + len(single), self._unit_rows()[:, 0]], device
        )
        segment = codes.index_select(0, first).index_copy_(0, longer, own)
        start, size, inner = (row.index_select(0, segment) for row in rows)

        closes = items.closes.index_select(0, last)
        stored = ragged_range(start, size.add_(closes))
        first_unit, classes = size.cumsum(0).sub_(size), classes.index_select(0, stored)
        opening = classes.index_select(0, first_unit).where(closes.roll(1), inner)
        return Stream(classes.index_copy_(0, first_unit, opening).int(), stored, first_unit, first)

    def words(self, stream: Stream, first: Tensor, last: Tensor) -> tuple[Integers, Integers]:
        """The first word of each unit of `first` [M], and the last word of each of `last` [M]."""
        units = torch.stack([first, last])
        segment = torch.searchsorted(stream.first_unit, units, right=True).sub_(1)
        found = torch.stack([stream.first_word[segment], stream.stored[units]])
        base, stored = found.cpu().numpy()
        rows = self._unit_rows()
        return base[0] + rows[stored[0], 1], base[1] + rows[stored[1], 2]

    def _segment_rows(self, numbers: Integers) -> Integers:
        return np.frombuffer(self._segments, np.int64).reshape(-1, 5)[numbers].T

    def _unit_rows(self) -> Integers:
        return np.frombuffer(self._units, np.int64).reshape(-1, 3)

    def _look_up(self, runs: Sequence[tuple[Item, ...]]) -> Integers:
        """The number of each segment."""
        if new := list(dict.fromkeys(filterfalse(self._numbers.__contains__, runs))):
            self._classify(new)
            self._numbers.update(zip(new, count(len(self._numbers))))
        return np.fromiter(map(self._numbers.__getitem__, runs), np.int64, len(runs))

    def _classify(self, runs: list[tuple[Item, ...]]) -> None:
        """Store each run, which the general matcher's alphabet reads as a sentence."""
        index: dict[Item, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(index.__getitem__, chain.from_iterable(runs)), np.int64)
        lengths = np.fromiter(map(len, runs), np.int64, len(runs))
        items: list[Any] = list(index)
        words, tags = zip(*items, strict=True) if self._alphabet.brackets else (items, None)
        text = respell((codes, words), None if tags is None else (codes, list(tags)), lengths)
        units, facts = text.units, self._alphabet.facts
        classes, signatures = self._alphabet.classify(units)
        moved = (bits & ~(1 << Fact.FIRST) | facts & 1 << Fact.SPACED for bits in signatures)
        own, inner = (np.array(list(map(self._classes.number, x))) for x in (signatures, moved))

        first = np.flatnonzero(units.first)
        size = np.diff(first, append=len(units)) - 1
        edge = np.array(list(map(self._edges.get, map(str.lower, units.forms), repeat(0))))
        edges = np.where(size, edge[units.codes[[first, first + size - 1]]], _BLANK)
        segments = [first + len(self._units) // 3, size, inner[classes[first]], *edges]
        base = (lengths.cumsum() - lengths).repeat(size + 1)
        rows = [own[classes], text.first_word - base, text.last_word - base]
        self._segments.frombytes(np.stack(segments, 1).tobytes())
        self._units.frombytes(np.stack(rows, 1).tobytes())
        self.size += len(units.text)


def _on_device(arrays: Sequence[Integers], device: torch.device) -> list[Tensor]:
    return [torch.from_numpy(np.array(each)).to(device) for each in arrays]
