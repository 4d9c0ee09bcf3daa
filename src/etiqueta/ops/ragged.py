"""Ragged batches with no padding: flat rows plus lengths, and their time-major order."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, count, pairwise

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


@dataclass(frozen=True)
class Packing:
    """B sentences of N words, longest first and time-major.

    Step `t` is the contiguous rows `offsets[t] : offsets[t] + sizes[t]`, and the sentences alive
    at a step are a prefix of those alive at the step before. Sizes are kept on the host, so a
    loop over time never waits for the device.
    """

    sizes: list[int]  # [T]: sentences alive at each step
    offsets: list[int]  # [T + 1]
    order: Tensor  # [B]: the sentence at each rank; empty ones come last
    word: Tensor  # [N]: the flat index of each packed row
    rank: Tensor  # [N]: the rank of each packed row's sentence
    last: Tensor  # [sizes[0]]: the packed row of each rank's last word

    @classmethod
    def of(cls, lengths: Tensor, starts: Tensor | None = None) -> Packing:
        """`starts` [B] places the sentences among the words of a larger batch."""
        starts = lengths.cumsum(0) - lengths if starts is None else starts
        device = lengths.device
        ordered, order = lengths.sort(descending=True, stable=True)
        counts = torch.bincount(ordered, minlength=1)
        alive = (len(lengths) - counts.cumsum(0))[:-1]
        sizes = alive.tolist()
        offsets = list(accumulate(sizes, initial=0))
        size, width = offsets[-1], sizes[0] if sizes else 0
        step_start = alive.cumsum(0) - alive
        step = torch.repeat_interleave(alive, output_size=size)
        rank = torch.arange(size, device=device) - step_start.gather(0, step)
        word = starts.gather(0, order).gather(0, rank).add_(step)
        last = step_start.gather(0, ordered[:width] - 1).add_(rank[:width])
        return cls(sizes, offsets, order, word, rank, last)

    @cached_property
    def previous(self) -> Tensor:
        """[N - width]: the packed row before each row past the first step."""
        goes_on = torch.ones_like(self.rank, dtype=torch.bool).index_fill_(0, self.last, False)
        return goes_on.nonzero()[:, 0]

    @property
    def width(self) -> int:
        """The number of sentences that are not empty."""
        return len(self.last)

    def pack(self, flat: Tensor) -> Tensor:
        """[N, ...] in reading order to time-major order."""
        return flat.index_select(0, self.word)

    def unpack(self, packed: Tensor) -> Tensor:
        """[N, ...] in time-major order to reading order."""
        return torch.empty_like(packed).index_copy_(0, self.word, packed)

    def continuing(self, packed: Tensor) -> tuple[Tensor, ...]:
        """For each step but the last, a view of its rows whose sentence has another word."""
        parts = [part for now, after in pairwise(self.sizes) for part in (after, now - after)]
        return packed.split([*parts, sum(self.sizes[-1:])])[:-1:2]

    def per_sentence(self, by_rank: Tensor, empty: float = 0.0) -> Tensor:
        """[width, ...] by rank to [B, ...] in the batch's order, with `empty` for no words."""
        result = by_rank.new_full((len(self.order), *by_rank.shape[1:]), empty)
        return result.index_copy_(0, self.order[: self.width], by_rank)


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
