"""From the digits of terms to the features of all templates."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, product
from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.features.template_keys import KeyLayout
from etiqueta.features.templates import Term
from etiqueta.ops.key_index import DIRECT_DOMAIN, KeyIndex

_SMALL_DOMAIN = DIRECT_DOMAIN // 8
_MAX_DOMAIN = 2**63 - 1


class Known(NamedTuple):
    """One template's features: their sorted `keys` [n], numbered from `first`."""

    layout: KeyLayout
    keys: Tensor
    first: int


RowsOf = Callable[[Term], Sequence[int]]


class _Band:
    """Templates whose keys lie end to end in one index. `members` numbers them for the caller."""

    def __init__(self, known: Sequence[Known], members: list[int], rows_of: RowsOf) -> None:
        members = sorted(members, key=lambda number: -len(known[number].layout.strides))
        own, device = [known[number] for number in members], known[0].keys.device
        *bases, domain = accumulate((each.layout.domain for each in own), initial=0)
        numbers = [
            torch.arange(each.first, each.first + len(each.keys), dtype=torch.int32) for each in own
        ]
        keys = torch.cat([each.keys + base for each, base in zip(own, bases, strict=True)])
        self.index = KeyIndex(keys, domain, torch.cat(numbers).to(device))

        self.templates: list[int] = []
        """The template of each feature row. One with ranges has a row for each combination."""
        origins, digits = [], []
        for number, (layout, _, _), base in zip(members, own, bases, strict=True):
            edges = zip(layout.vocabularies, layout.strides, strict=True)
            origin = base + sum(len(vocabulary) * stride for vocabulary, stride in edges)
            for rows in product(*map(rows_of, layout.template.terms)):
                self.templates.append(number)
                origins.append([origin])
                digits.append(list(zip(rows, layout.strides, strict=True)))
        dtype = torch.int32 if domain <= DIRECT_DOMAIN else torch.long
        self._origins = torch.tensor(origins, dtype=dtype, device=device)
        # Longer templates come first, so those that have an n-th term are the first rows.
        self._places = []
        for place in range(len(digits[0])):
            rows, strides = zip(*(each[place] for each in digits if len(each) > place), strict=True)
            scales = torch.tensor(strides, dtype=dtype, device=device)[:, None]
            self._places.append((torch.tensor(rows, device=device), scales))

    def keys(self, digits: Tensor) -> Tensor:
        (rows, strides), *others = self._places
        keys = torch.addcmul(self._origins, digits.index_select(0, rows), strides)
        for rows, strides in others:
            part = keys if len(rows) == len(keys) else keys[: len(rows)]
            part.addcmul_(digits.index_select(0, rows), strides)
        return keys.view(-1)


def _in_bands(known: Sequence[Known], members: Sequence[int], limit: int) -> Iterator[list[int]]:
    band: list[int] = []
    total = 0
    for number in members:
        if band and total + known[number].layout.domain > limit:
            yield band
            band, total = [], 0
        band.append(number)
        total += known[number].layout.domain
    if band:
        yield band


class Finder:
    """From digits [terms, n] to features [n, F], int32, in the order of the templates.

    With `tables` it builds direct and hash tables, which pay on a large batch. Without them it
    makes one binary search for all the templates.
    """

    def __init__(self, known: Sequence[Known], rows_of: RowsOf, *, tables: bool) -> None:
        numbers = range(len(known))
        small = [n for n in numbers if tables and known[n].layout.domain <= _SMALL_DOMAIN]
        large = [n for n in numbers if n not in small]
        bands = [*_in_bands(known, small, DIRECT_DOMAIN), *_in_bands(known, large, _MAX_DOMAIN)]
        self._bands = [_Band(known, members, rows_of) for members in bands]
        self._tables = tables
        templates = [number for band in self._bands for number in band.templates]
        self.width = len(templates)
        order = sorted(range(self.width), key=templates.__getitem__)
        self._order = torch.tensor(order, device=known[0].keys.device)

    def __call__(self, digits: Tensor) -> Tensor:
        found = [
            band.index.find(keys) if self._tables else band.index.search(keys.long())
            for band in self._bands
            for keys in [band.keys(digits)]
        ]
        rows = (found[0] if len(found) == 1 else torch.cat(found)).view(self.width, -1)
        return rows.T.gather(1, self._order.expand(digits.shape[1], -1))
