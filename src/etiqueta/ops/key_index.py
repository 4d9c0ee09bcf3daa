"""Finding packed integer keys in a sorted set, faster than by binary search."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.arrays import Array, Arrays
from etiqueta.ops.transfer import Integers

DIRECT_DOMAIN = 2**22
NARROW_DOMAIN = 2**31 - 1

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
    """Gives the sorted, distinct `keys` [n], each below `domain`, distinct `numbers` [n] from 1.

    A small domain gets a direct table and a large one a hash table, built on the host on first
    need and kept in `arrays`. Queries have the `dtype`.
    """

    def __init__(self, keys: Integers, domain: int, numbers: Integers, arrays: Arrays) -> None:
        self.dtype = np.int32 if domain <= NARROW_DOMAIN else np.int64
        self._keys: Array = keys.astype(self.dtype)
        self._numbers = numbers.astype(np.int32)
        self._domain, self._arrays = domain, arrays
        self._bits, width = max(4, (8 * len(keys)).bit_length()), np.iinfo(self.dtype).bits
        self._multiplier, self._shift = _GOLDEN_RATIO >> 64 - width | 1, width - self._bits

    def find(self, queries: Array) -> Array:
        """[m] to [m], int32: each query's number, or 0 if it is not a key."""
        rows = self._arrays.rows
        if self._domain <= DIRECT_DOMAIN:
            return rows(self._direct, queries)
        table, key_of, crowded, crowded_numbers = self._hashed
        found = rows(table, self._slots(queries))
        shared = self._arrays.nonzero(found == _SHARED_SLOT)
        found[shared] = rows(crowded_numbers, self._arrays.search(crowded, rows(queries, shared)))
        found *= rows(key_of, found) == queries
        return found

    def _slots(self, keys: Array) -> Array:
        slots = keys * self._multiplier
        slots >>= self._shift
        slots += 2 ** (self._bits - 1)
        return slots

    @cached_property
    def _direct(self) -> Array:
        table = np.zeros(self._domain, np.int32)
        table[self._keys] = self._numbers
        return self._arrays.constant(table, np.int32)

    @cached_property
    def _hashed(self) -> list[Array]:
        """Each slot's one number, and each number's key; then the keys that collide, and theirs."""
        keys, numbers, slots = self._keys, self._numbers, self._slots(self._keys)
        table = np.zeros(2**self._bits, np.int32)
        table[slots] = numbers
        table[slots[table[slots] != numbers]] = _SHARED_SLOT
        key_of = np.zeros(numbers.max(initial=0) + 1, self.dtype)
        key_of[numbers] = keys
        collides = table[slots] == _SHARED_SLOT
        parts = table, key_of, keys[collides], np.pad(numbers[collides], (0, 1))
        return [self._arrays.constant(each, each.dtype) for each in parts]
