"""The few array operations that let one piece of code run on tensors or on NumPy's arrays.

A batch runs on tensors, on its device. On a single sentence the time goes on calls and not on
arithmetic, and a NumPy call costs a fraction of an operator and never waits for a device.
Indexing with slices, `reshape` and Python's operators mean the same for both.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, DTypeLike

from etiqueta.ops.ragged import transposed
from etiqueta.ops.transfer import Mirrored

Array = Any
"""A tensor or a NumPy array, as the `Arrays` in use decides."""


class Arrays:
    """On the host, with NumPy."""

    def constant(self, values: ArrayLike, dtype: DTypeLike = np.int64) -> Array:
        return np.asarray(values, dtype)

    def of(self, values: Mirrored) -> Array:
        return values.host

    def arange(self, start: int, stop: int) -> Array:
        return np.arange(start, stop)

    def int64(self, values: Array) -> Array:
        return values.astype(np.int64, copy=False)

    def int32(self, values: Array) -> Array:
        return values.astype(np.int32, copy=False)

    def cat(self, parts: Sequence[Array]) -> Array:
        return np.concatenate(parts)

    def rows(self, values: Array, index: Array) -> Array:
        """`values[index]`, for a vector `index`."""
        return values.take(index, 0)

    def columns(self, values: Array, index: Array) -> Array:
        """`values[:, index]`, for a vector `index`."""
        return values.take(index, 1)

    def windows(self, values: Array, starts: Array, size: int) -> Array:
        """[len(starts), size]: the run of the vector `values` from each start."""
        shape, step = (len(values) - size + 1, size), values.itemsize
        return np.ndarray(shape, values.dtype, values, 0, (step, step))[starts]

    def transposed(self, matrix: Array) -> Array:
        return matrix.T.copy()

    def add_product(self, total: Array, left: Array, right: Array) -> None:
        total += left * right

    def at_least(self, values: Array, low: int) -> Array:
        """In place, and so is `at_most`."""
        return np.maximum(values, low, out=values)

    def at_most(self, values: Array, high: int) -> Array:
        return np.minimum(values, high, out=values)

    def where(self, condition: Array, values: Array, other: Array) -> Array:
        return np.where(condition, values, other)

    def highest(self, values: Array, axis: int) -> Array:
        return np.maximum.reduce(values, axis)

    def running_highest(self, values: Array) -> Array:
        return np.maximum.accumulate(values)

    def reversed(self, values: Array) -> Array:
        return values[::-1]

    def sorted(self, values: Array, axis: int) -> Array:
        return np.sort(values, axis)

    def order(self, values: Array) -> Array:
        return values.argsort(kind="stable")

    def nonzero(self, flags: Array) -> Array:
        return flags.nonzero()[0]

    def search(self, rising: Array, values: Array) -> Array:
        return rising.searchsorted(values)

    def owners(self, lengths: Array, size: int) -> Array:
        """[size]: for runs of `lengths`, the run that each place is in."""
        return np.arange(len(lengths)).repeat(lengths)

    def groups(self, keys: Array) -> Array:
        """[n]: a number below n that equal `keys` share."""
        return np.sort(keys).searchsorted(keys)

    def group_sums(self, groups: Array, values: Array) -> Array:
        """[n]: the sum of `values` [n] over each place's group."""
        return np.bincount(groups, values).take(groups)


@dataclass(frozen=True)
class DeviceArrays(Arrays):
    device: torch.device

    def constant(self, values: ArrayLike, dtype: DTypeLike = np.int64) -> Array:
        return torch.from_numpy(np.asarray(values, dtype)).to(self.device)

    def of(self, values: Mirrored) -> Array:
        return values.tensor

    def arange(self, start: int, stop: int) -> Array:
        return torch.arange(start, stop, device=self.device)

    def int64(self, values: Array) -> Array:
        return values.long()

    def int32(self, values: Array) -> Array:
        return values.int()

    def cat(self, parts: Sequence[Array]) -> Array:
        return torch.cat(list(parts))

    def rows(self, values: Array, index: Array) -> Array:
        return values.index_select(0, index)

    def columns(self, values: Array, index: Array) -> Array:
        return values.gather(1, index.expand(len(values), -1))

    def windows(self, values: Array, starts: Array, size: int) -> Array:
        return values.unfold(0, size, 1).index_select(0, starts)

    def transposed(self, matrix: Array) -> Array:
        return transposed(matrix)

    def add_product(self, total: Array, left: Array, right: Array) -> None:
        total.addcmul_(left, right)

    def at_least(self, values: Array, low: int) -> Array:
        return values.clamp_(min=low)

    def at_most(self, values: Array, high: int) -> Array:
        return values.clamp_(max=high)

    def where(self, condition: Array, values: Array, other: Array) -> Array:
        return torch.where(condition, values, other)

    def highest(self, values: Array, axis: int) -> Array:
        return values.amax(axis)

    def running_highest(self, values: Array) -> Array:
        return values.cummax(0).values

    def reversed(self, values: Array) -> Array:
        return values.flip(0)

    def sorted(self, values: Array, axis: int) -> Array:
        return values.sort(axis).values

    def order(self, values: Array) -> Array:
        return values.argsort(stable=True)

    def nonzero(self, flags: Array) -> Array:
        return flags.nonzero()[:, 0]

    def search(self, rising: Array, values: Array) -> Array:
        return torch.searchsorted(rising, values)

    def owners(self, lengths: Array, size: int) -> Array:
        return torch.repeat_interleave(lengths, output_size=size)

    def groups(self, keys: Array) -> Array:
        return keys.unique(return_inverse=True)[1]

    def group_sums(self, groups: Array, values: Array) -> Array:
        values = values.long()
        return torch.zeros_like(values).scatter_add_(0, groups, values).index_select(0, groups)


ON_HOST = Arrays()
