"""Counts of integer keys that arrive in batches, in memory that follows the distinct keys."""

from __future__ import annotations

import torch
from torch import Tensor


class Tally:
    def __init__(self) -> None:
        self._keys: list[Tensor] = []
        self._counts: list[Tensor] = []

    def add(self, keys: Tensor, counts: Tensor) -> None:
        """`keys` [n], distinct and rising, and their `counts` [n]."""
        if self._keys and self._keys[0].device != keys.device:
            self._keys, self._counts = ([each.to(keys.device)] for each in self.totals())
        self._keys.append(keys)
        self._counts.append(counts)
        # Merging only when the size has doubled keeps the work in all proportional to the input.
        if sum(map(len, self._keys[1:])) > len(self._keys[0]):
            self._merge()

    def totals(self) -> tuple[Tensor, Tensor]:
        """The distinct keys so far, rising, and their counts. At least one batch must have come."""
        if len(self._keys) > 1:
            self._merge()
        return self._keys[0], self._counts[0]

    def _merge(self) -> None:
        keys, counts = summed(torch.cat(self._keys), torch.cat(self._counts))
        self._keys, self._counts = [keys], [counts]


def summed(keys: Tensor, counts: Tensor) -> tuple[Tensor, Tensor]:
    """The distinct `keys` [n], rising, and the sum of the `counts` [n] of each."""
    distinct, place = keys.unique(return_inverse=True)
    return distinct, counts.new_zeros(len(distinct)).index_add_(0, place, counts)
