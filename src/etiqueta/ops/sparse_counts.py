"""Counts over a large grid, of which few cells are filled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from etiqueta.ops.key_table import count_keys
from etiqueta.ops.ragged import ragged_range


def narrowest(numbers: Tensor) -> Tensor:
    """Numbers that are not negative, in the smallest type that holds them exactly."""
    if numbers.is_floating_point() and bool(numbers.frac().any()):
        return numbers.float() if torch.equal(numbers.float().to(numbers), numbers) else numbers
    highest = float(numbers.max()) if numbers.numel() else 0
    kinds = (torch.uint8, torch.int16, torch.int32, torch.int64)
    return numbers.to(next(kind for kind in kinds if highest <= torch.iinfo(kind).max))


class SparseCounts(nn.Module):
    """The filled cells of a tensor of `shape`, by rising row-major key."""

    keys: Tensor  # [n]
    values: Tensor  # [n], float64

    def __init__(self, shape: Sequence[int], keys: Tensor, values: Tensor) -> None:
        super().__init__()
        self.shape = tuple(shape)
        self.register_buffer("keys", keys)
        self.register_buffer("values", values.double())

    @classmethod
    def of(
        cls, shape: Sequence[int], cells: Sequence[Tensor], weights: Tensor | None = None
    ) -> SparseCounts:
        """Count `cells`, an index [m] for each axis, once each or by `weights` [m]."""
        keys = cells[0]
        for size, index in zip(shape[1:], cells[1:], strict=True):
            keys = torch.add(index, keys, alpha=size)
        if weights is None:
            return cls(shape, *count_keys(keys, math.prod(shape)))
        distinct, place = keys.unique(return_inverse=True)
        return cls(shape, distinct, weights.new_zeros(len(distinct)).index_add_(0, place, weights))

    @classmethod
    def from_dense(cls, dense: Tensor) -> SparseCounts:
        keys = dense.flatten().nonzero()[:, 0]
        return cls(dense.shape, keys, dense.flatten()[keys])

    def cells(self) -> list[Tensor]:
        """An index [n] for each axis."""
        rest, found = self.keys, []
        for size in self.shape[:0:-1]:
            outer = rest // size
            found.append(rest - outer * size)
            rest = outer
        return [rest, *found[::-1]]

    def totals(self, axis: int) -> Tensor:
        """[shape[axis]]: sums over the other axes."""
        sums = self.values.new_zeros(self.shape[axis])
        return sums.index_add_(0, self.cells()[axis], self.values)

    def dense(self) -> Tensor:
        flat = self.values.new_zeros(math.prod(self.shape))
        return flat.index_copy_(0, self.keys, self.values).view(self.shape)

    def plus(self, other: SparseCounts, places: Sequence[Tensor]) -> SparseCounts:
        """With `other` added, whose index `i` along an axis is `places[axis][i]` here."""
        moved = zip(self.cells(), places, other.cells(), strict=True)
        cells = [torch.cat([ours, place[theirs]]) for ours, place, theirs in moved]
        return SparseCounts.of(self.shape, cells, torch.cat([self.values, other.values]))

    def state(self) -> dict[str, Any]:
        gaps = self.keys.diff(prepend=self.keys.new_zeros(1))
        return {"shape": self.shape, "gaps": narrowest(gaps), "values": narrowest(self.values)}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> SparseCounts:
        return cls(state["shape"], state["gaps"].long().cumsum(0), state["values"])


class SparseRows(nn.Module):
    """A matrix of counts, arranged for reading whole rows."""

    starts: Tensor  # [R + 1]
    sizes: Tensor  # [R + 1]; the last row is empty, and is also row -1
    columns: Tensor  # [n]
    values: Tensor  # [n]

    def __init__(self, counts: SparseCounts) -> None:
        super().__init__()
        height, self.width = counts.shape
        rows, columns = counts.cells()
        sizes = torch.bincount(rows, minlength=height + 1)
        self.register_buffer("starts", sizes.cumsum(0) - sizes)
        self.register_buffer("sizes", sizes)
        self.register_buffer("columns", columns)
        self.register_buffer("values", counts.values.float())

    def add_to(self, dense: Tensor, rows: Tensor) -> Tensor:
        """Add `rows` [m] to the contiguous `dense` [m, width], in place."""
        sizes = self.sizes[rows]
        cells = ragged_range(self.starts[rows], sizes)
        places = torch.repeat_interleave(sizes, output_size=len(cells)) * self.width
        dense.view(-1).index_add_(0, places + self.columns[cells], self.values[cells])
        return dense
