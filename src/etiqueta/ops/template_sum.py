"""Finding the features that templates give each word, and summing their weights.

A column's values are *digits*: V known values, then V for the sentence's edge and V + 1 for an
absent value. A *term* reads one digit near a word. The digits of a template's terms make a *key*,
and a key that training saw is a feature, with a row of weights. Row 0 is no feature.

The operations take `digits` [columns, N], int32; the sentences' `offsets` [B + 1]; and the words
`at` [n] to answer for, which rise.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.backend import operation
from etiqueta.ops.transfer import Integers

GOLDEN_RATIO = -0x61C8864680B583EB
"""2**64 / phi as a signed integer. The top bits of a key's product with it are its hash."""


class TermCode(NamedTuple):
    """With a `test`, a term reads the nearest word from `low` to `high` whose digit there is not
    negative. Otherwise it reads at `shift`, and is absent if `low` to `high` hold that value too.
    """

    column: int
    test: int  # A column, or -1.
    shift: int
    low: int
    high: int
    edge: int


class TemplateCode(NamedTuple):
    """A template gives a word F keys, one for each combination of the offsets in its ranges."""

    terms: Sequence[Sequence[int]]  # [F, length]
    strides: Sequence[int]  # [length]
    domain: int
    keys: Integers  # Rising.


@dataclass(frozen=True, eq=False)
class FeatureIndex:
    """A model's templates as tensors, with a row for each of the F keys of a word."""

    terms: Tensor  # [terms, 6], as `TermCode`
    terms_of: Tensor  # [F, longest]
    strides: Tensor  # [F, longest]; 0 past a template's last term
    ranges: Tensor  # [F, 4]: its first row and the row past its last; its table's start and bits
    keys: Tensor  # [rows]
    tables: Tensor  # int32: for the kernels, the row of each key, as `_table` lays them out

    @classmethod
    def of(cls, terms: Sequence[TermCode], templates: Sequence[TemplateCode]) -> Self:
        longest = max((len(each.strides) for each in templates), default=1)
        rows, tables, first, start = [], [np.zeros(1, np.int32)], 1, 1
        for template in templates:
            table, bits = _table(template.keys, template.domain, first)
            stop, padding = first + len(template.keys), [0] * (longest - len(template.strides))
            shared = [*template.strides, *padding, first, stop, start, bits]
            rows += [[*own, *[own[0]] * len(padding), *shared] for own in template.terms]
            tables.append(table)
            first, start = stop, start + len(table)
        parts = np.hsplit(np.array(rows, np.int64).reshape(-1, 2 * longest + 4), [longest, -4])
        keys = np.concatenate([[-1], *(each.keys for each in templates)])
        arrays = np.array(terms, np.int64).reshape(-1, 6), *parts, keys, np.concatenate(tables)
        return cls(*(torch.from_numpy(np.ascontiguousarray(each)) for each in arrays))

    def __iter__(self) -> Iterator[Tensor]:
        return iter((self.terms, self.terms_of, self.strides, self.ranges, self.keys, self.tables))

    @cached_property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return tuple(each.numpy(force=True) for each in self)

    def to(self, device: torch.device) -> Self:
        return type(self)(*(each.to(device) for each in self))


def _table(keys: Integers, domain: int, first: int) -> tuple[np.ndarray, int]:
    """The rows of `keys` from `first`, and the bits of their hash: 0 if a key is its own place.

    A key whose place is taken lies in the next free one, so a search ends at a zero.
    """
    bits, rank = (4 * len(keys) + 1).bit_length(), np.arange(len(keys))
    if domain <= max(2 << bits, 2**16):
        table = np.zeros(domain, np.int32)
        table[keys] = first + rank
        return table, 0
    hashes = (keys * GOLDEN_RATIO >> 64 - bits) & (2**bits - 1)
    ordered = np.sort(hashes << 32 | rank)
    places = np.maximum.accumulate((ordered >> 32) - rank) + rank
    table = np.zeros(places.max(initial=2**bits) + 2, np.int32)
    table[places] = first + (ordered & 0xFFFFFFFF)
    return table, bits


def _term_digits(digits: Tensor, at: Tensor, first: Tensor, stop: Tensor, term: TermCode) -> Tensor:
    """[n], for words whose sentences run from `first` [n] to `stop` [n]."""

    def read(column: int, shift: int, outside: int) -> Tensor:
        place = at + shift
        inside = (place >= first) & (place < stop)
        return digits[column].gather(0, place * inside).where(inside, outside)

    window, absent = range(term.low, term.high + 1), term.edge + 1
    if term.test < 0:
        found = read(term.column, term.shift, term.edge)
        for shift in window:
            found = found.where(found != read(term.column, shift, term.edge), absent)
        return found.long()
    found = torch.where((at + term.low < first) | (at + term.high >= stop), term.edge, absent)
    for shift in sorted(window, key=abs)[::-1]:  # Of two as near, the left one wins.
        found = found.where(read(term.test, shift, -1) < 0, read(term.column, shift, term.edge))
    return found


@operation()
def template_keys(digits: Tensor, offsets: Tensor, at: Tensor, index: FeatureIndex) -> Tensor:
    """[F, n]: each word's keys."""
    sentence = torch.searchsorted(offsets, at, right=True)
    bounds = offsets[sentence - 1], offsets[sentence]
    terms = [_term_digits(digits, at, *bounds, TermCode(*each)) for each in index.terms.tolist()]
    keys = at.new_zeros(len(index.strides), len(at))
    templates = index.terms_of.tolist(), index.strides.tolist()
    for key, own, strides in zip(keys, *templates, strict=True):
        for term, stride in zip(own, filter(None, strides), strict=False):
            key.add_(terms[term], alpha=stride)
    return keys


def _example(device: torch.device) -> tuple[Tensor, Tensor, Tensor, FeatureIndex]:
    """Every kind of term, and both kinds of table."""
    terms = [(0, -1, -1, 0, -1, 3), (0, -1, 2, 1, 1, 3), (0, 1, 0, -2, 2, 3)]
    single = TemplateCode([[0]], [1], 5, known := np.arange(4))
    pair = TemplateCode([[1, 2]], [2**40, 1], 2**43, (known[:, None] * 2**40 + known).ravel()[::2])
    words = torch.arange(40, device=device)
    digits = torch.stack([words * words % 7 % 3, words % 3 - 2]).int()
    index = FeatureIndex.of(list(map(TermCode._make, terms)), [single, pair]).to(device)
    return digits, words.new_tensor([0, 1, 1, 9, 40]), words[words % 5 != 3], index


def _weighted_example(device: torch.device) -> tuple[object, ...]:
    return *_example(device), torch.arange(13 * 5.0, device=device).view(13, 5)


@operation(example=_example)
def template_rows(digits: Tensor, offsets: Tensor, at: Tensor, index: FeatureIndex) -> Tensor:
    """[n, F], int32: the rows of each word's features."""
    rows = digits.new_zeros(len(at), len(index.ranges))
    wanted = template_keys.reference(digits, offsets, at, index)
    for own, keys, (first, stop, _, _) in zip(rows.T, wanted, index.ranges.tolist(), strict=True):
        row = torch.searchsorted(index.keys[first:stop], keys).add_(first).clamp_(max=stop - 1)
        own.copy_(row * ((index.keys[row] == keys) & (first < stop)))
    return rows


@operation(example=_weighted_example)
def template_sum(
    digits: Tensor, offsets: Tensor, at: Tensor, index: FeatureIndex, weights: Tensor
) -> Tensor:
    """[n, K], float32: the sum of each word's rows of `weights` [rows, K]. It has no gradient."""
    sums = weights.new_zeros(len(at), weights.shape[1], dtype=torch.float32)
    for rows in template_rows.reference(digits, offsets, at, index).T:
        sums += weights.detach().index_select(0, rows)
    return sums
