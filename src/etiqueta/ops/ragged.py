"""Ragged batches with no padding: flat rows plus lengths, and their time-major order."""

from __future__ import annotations

from collections import defaultdict
from itertools import count

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.transfer import Integers

_CACHED_CELLS = 2**16


def ragged_range(starts: Tensor, lengths: Tensor) -> Tensor:
    """`range(start, start + length)` for each pair, joined: [B], [B] -> [sum(lengths)]."""
    shift = torch.repeat_interleave(starts - (lengths.cumsum(0) - lengths), lengths)
    return shift + torch.arange(len(shift), device=starts.device)


def offsets_of(lengths: Tensor) -> Tensor:
    """[B + 1]: where each run of `lengths` [B] starts, and where the last one stops."""
    return torch.constant_pad_nd(lengths.cumsum(0), (1, 0))


def transposed(matrix: Tensor) -> Tensor:
    """A contiguous copy of `matrix.T`. The extra axis avoids a slow path for thin matrices."""
    rows = max(1, _CACHED_CELLS // max(1, matrix.shape[1]))
    if len(matrix) <= max(rows, matrix.shape[1]) or not matrix.is_cpu:
        return matrix.T[:, None].clone(memory_format=torch.contiguous_format)[:, 0]
    # Each column is a pass over a tall matrix, so take it in blocks that stay in the cache.
    result = matrix.new_empty(matrix.shape[1], 1, len(matrix))
    for into, block in zip(result.split(rows, 2), matrix.split(rows), strict=True):
        into.copy_(block.T[:, None])
    return result[:, 0]


def split_by_budget(items: Tensor, sizes: Tensor, budget: int) -> tuple[Tensor, ...]:
    """Runs of `items` [n] whose `sizes` [n] add up to about `budget`."""
    _, counts = ((sizes.cumsum(0) - sizes) // budget).unique_consecutive(return_counts=True)
    return items.split(counts.tolist()) if len(items) else ()


def leftmost(first: Tensor, stop: Tensor) -> Tensor:
    """[M], bool: the sorted spans that a left-to-right scan keeps, found by pointer doubling."""
    size = len(first)
    following = torch.cat([torch.searchsorted(first, stop), first.new_full((1,), size)])
    kept = first.new_zeros(1)
    for _ in range(size.bit_length()):
        kept = torch.cat([kept, following.index_select(0, kept)])
        following = following.index_select(0, following)
    return first.new_zeros(size + 1, dtype=torch.bool).index_fill_(0, kept, True)[:size]


def number_runs(values: Integers, first: Integers, size: Integers) -> tuple[Integers, list[bytes]]:
    """On the host: a number for each run of `values`, and each distinct run as int32 bytes."""
    joined, index = values.astype(np.int32).tobytes(), defaultdict[bytes, int](count().__next__)
    runs = map(joined.__getitem__, map(slice, (4 * first).tolist(), (4 * (first + size)).tolist()))
    return np.fromiter(map(index.__getitem__, runs), np.int64, len(first)), list(index)
