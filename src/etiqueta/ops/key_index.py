"""Finding packed integer keys in a sorted set, faster than by binary search."""

from __future__ import annotations

from functools import cached_property

import torch
from torch import Tensor

DIRECT_DOMAIN = 2**22

_FEW_QUERIES = 2048
_GOLDEN_RATIO = -0x61C8864680B583EB  # 2**64 / phi as a signed integer: Fibonacci hashing.
_SHARED_SLOT = -1


def count_keys(keys: Tensor, domain: int) -> tuple[Tensor, Tensor]:
    """The distinct `keys` [n], each below `domain`, in rising order, and how often each occurs."""
    if domain > 4 * len(keys):
        return keys.unique(return_counts=True)
    counts = torch.bincount(keys)
    distinct = counts.nonzero()[:, 0]
    return distinct, counts[distinct]


class KeyIndex:
    """Gives the sorted, distinct `keys` [n], each below `domain`, their `numbers` [n], int32.

    Numbers are at least 1. A small domain gets a direct table and a large one a hash table, each
    built on first need.
    """

    def __init__(self, keys: Tensor, domain: int, numbers: Tensor) -> None:
        # One more key, above any query, spares each look-up a test of its bounds.
        self.keys = torch.cat([keys, keys.new_full((1,), domain)])
        self.numbers = torch.cat([numbers, numbers.new_zeros(1)])
        self.domain = domain
        self._bits = max(4, (8 * len(keys)).bit_length())

    def find(self, queries: Tensor) -> Tensor:
        """[m] to [m], int32: each query's number, or 0 if it is not a key."""
        if len(queries) < _FEW_QUERIES:
            return self.search(queries.long())
        if self.domain <= DIRECT_DOMAIN:
            return self._direct.index_select(0, queries)
        places = self._hashed.index_select(0, self._slots(queries))
        shared = (places == _SHARED_SLOT).nonzero()[:, 0]
        found = self._confirm(places.clamp_(min=0), queries)
        return found.index_copy_(0, shared, self.search(queries.index_select(0, shared)))

    def search(self, queries: Tensor) -> Tensor:
        """As `find`, with no table to build and no wait for the device."""
        return self._confirm(torch.searchsorted(self.keys, queries), queries)

    def _confirm(self, places: Tensor, queries: Tensor) -> Tensor:
        is_key = self.keys.index_select(0, places) == queries
        return self.numbers.index_select(0, places).mul_(is_key)

    def _slots(self, keys: Tensor) -> Tensor:
        return (
            (keys * _GOLDEN_RATIO).bitwise_right_shift_(64 - self._bits).add_(2 ** (self._bits - 1))
        )

    @cached_property
    def _direct(self) -> Tensor:
        return self.numbers.new_zeros(self.domain + 1).index_copy_(0, self.keys, self.numbers)

    @cached_property
    def _hashed(self) -> Tensor:
        """Each slot's one key's place. Queries that land where keys collide are searched for."""
        slots = self._slots(self.keys)
        places = torch.arange(len(slots), dtype=torch.int32, device=slots.device)
        table = places.new_zeros(2**self._bits).index_copy_(0, slots, places)
        return table.index_fill_(0, slots[table[slots] != places], _SHARED_SLOT)
