"""Finding packed integer keys in a sorted set, faster than by binary search."""

from __future__ import annotations

from functools import cached_property

import torch
from torch import Tensor

_FEW_QUERIES = 2048
_DIRECT_DOMAIN = 2**21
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
    """Numbers the sorted, distinct `keys` [n], each below `domain`, from `first` (at least 1).

    A small domain gets a direct table and a large one a hash table, each built on first need.
    """

    def __init__(self, keys: Tensor, domain: int, first: int = 1) -> None:
        self.keys, self.domain, self.first = keys, domain, first
        self._bits = max(4, (8 * len(keys)).bit_length())

    def find(self, queries: Tensor) -> Tensor:
        """[m] to [m], int32: each query's number, or 0 if it is not a key."""
        if not len(self.keys):
            return torch.zeros_like(queries, dtype=torch.int32)
        if len(queries) < _FEW_QUERIES:
            return self._search(queries)
        if self.domain <= _DIRECT_DOMAIN:
            return self._direct.gather(0, queries)
        places = self._hashed.gather(0, self._slots(queries))
        shared = (places == _SHARED_SLOT).nonzero()[:, 0]
        found = self._confirm(places.clamp_(min=0), queries)
        return found.index_copy_(0, shared, self._search(queries[shared]))

    def _search(self, queries: Tensor) -> Tensor:
        places = torch.searchsorted(self.keys, queries.contiguous(), out_int32=True)
        return self._confirm(places.clamp_(max=len(self.keys) - 1), queries)

    def _confirm(self, places: Tensor, queries: Tensor) -> Tensor:
        is_key = self.keys.index_select(0, places) == queries
        return places.add_(self.first).mul_(is_key)

    def _slots(self, keys: Tensor) -> Tensor:
        return (
            (keys * _GOLDEN_RATIO).bitwise_right_shift_(64 - self._bits).add_(2 ** (self._bits - 1))
        )

    def _places(self) -> Tensor:
        return torch.arange(len(self.keys), dtype=torch.int32, device=self.keys.device)

    @cached_property
    def _direct(self) -> Tensor:
        places = self._places()
        return places.new_zeros(self.domain).index_copy_(0, self.keys, places + self.first)

    @cached_property
    def _hashed(self) -> Tensor:
        """Each slot's one key's place. Queries that land where keys collide are searched for."""
        slots, places = self._slots(self.keys), self._places()
        table = places.new_zeros(2**self._bits).index_copy_(0, slots, places)
        return table.index_fill_(0, slots[table[slots] != places], _SHARED_SLOT)
