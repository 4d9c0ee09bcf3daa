"""From the digits of terms to the features of all templates."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np

from etiqueta.features.template_keys import KeyLayout
from etiqueta.features.templates import Term
from etiqueta.ops.arrays import ON_HOST, Array, Arrays
from etiqueta.ops.key_index import DIRECT_DOMAIN, NARROW_DOMAIN, KeyIndex
from etiqueta.ops.transfer import Integers

_WIDE_DOMAIN = 2**63 - 1
_KINDS = [(DIRECT_DOMAIN // 8, DIRECT_DOMAIN), (NARROW_DOMAIN,) * 2, (_WIDE_DOMAIN,) * 2]
"""The largest domain of a template, and of its band: for a direct table, and for hashing in 32 and
in 64 bits. On the host one band is quicker, since it takes fewer calls."""


class Known(NamedTuple):
    """One template's features: their sorted `keys` [n], numbered from `first`."""

    layout: KeyLayout
    keys: Integers
    first: int


RowsOf = Callable[[Term], Sequence[int]]


class _Band:
    """Templates whose keys lie end to end in one index. `members` numbers them for the caller."""

    def __init__(
        self, known: Sequence[Known], members: list[int], rows_of: RowsOf, arrays: Arrays
    ) -> None:
        members = sorted(members, key=lambda number: -len(known[number].layout.strides))
        own, self._arrays = [known[number] for number in members], arrays
        *bases, domain = accumulate((each.layout.domain for each in own), initial=0)
        numbers = [np.arange(each.first, each.first + len(each.keys)) for each in own]
        keys = [each.keys + base for each, base in zip(own, bases, strict=True)]
        self._index = KeyIndex(np.concatenate(keys), domain, np.concatenate(numbers), arrays)

        self.templates: list[int] = []
        """The template of each feature row. One with ranges has a row for each combination."""
        origins, digits = [], []
        for number, (layout, _, _), base in zip(members, own, bases, strict=True):
            edges = zip(layout.vocabularies, layout.strides, strict=True)
            origin = base + sum(len(vocabulary) * stride for vocabulary, stride in edges)
            for rows in product(*map(rows_of, layout.template.terms)):
                self.templates.append(number)
                origins.append([origin])
                digits.append(list(zip(rows, layout.strides, strict=True))[::-1])
        self._origins = arrays.constant(origins, self._index.dtype)
        # Terms count from the last, whose stride is 1. Longer templates come first, so those that
        # have an n-th term are the first rows.
        self._places = []
        for place in range(len(digits[0])):
            rows, strides = zip(*(each[place] for each in digits if len(each) > place), strict=True)
            scales = arrays.constant(strides, self._index.dtype)[:, None]
            self._places.append((arrays.constant(rows), scales))

    def find(self, digits: Array) -> Array:
        arrays = self._arrays
        keys = arrays.rows(digits, self._places[0][0]) + self._origins
        for rows, strides in self._places[1:]:
            arrays.add_product(keys[: len(rows)], arrays.rows(digits, rows), strides)
        return self._index.find(keys.reshape(-1))


def _in_bands(known: Sequence[Known], kinds: Sequence[tuple[int, int]]) -> Iterator[list[int]]:
    smallest = 0
    for largest, limit in kinds:
        band: list[int] = []
        total = 0
        for number, (layout, _, _) in enumerate(known):
            if smallest < layout.domain <= largest:
                if total + layout.domain > limit:
                    yield band
                    band, total = [], 0
                band.append(number)
                total += layout.domain
        yield from filter(None, [band])
        smallest = largest


class Finder:
    """From digits [terms, n] to features [n, F], int32, in the order of the templates."""

    def __init__(self, known: Sequence[Known], rows_of: RowsOf, arrays: Arrays) -> None:
        bands = _in_bands(known, _KINDS[-1:] if arrays is ON_HOST else _KINDS)
        self._bands = [_Band(known, members, rows_of, arrays) for members in bands]
        templates = [number for band in self._bands for number in band.templates]
        self.width, self._arrays = len(templates), arrays
        order = sorted(range(self.width), key=templates.__getitem__)
        self._order = None if order == sorted(order) else arrays.constant(order)

    def __call__(self, digits: Array) -> Array:
        arrays, found = self._arrays, [band.find(digits) for band in self._bands]
        rows = (found[0] if len(found) == 1 else arrays.cat(found)).reshape(self.width, -1)
        return arrays.transposed(rows if self._order is None else arrays.rows(rows, self._order))
