"""Ragged batches with no padding: flat rows plus lengths or offsets."""

from __future__ import annotations

import torch
from torch import Tensor


def ragged_range(starts: Tensor, lengths: Tensor) -> Tensor:
    """`range(start, start + length)` for each pair, joined: [B], [B] -> [sum(lengths)]."""
    shift = torch.repeat_interleave(starts - (lengths.cumsum(0) - lengths), lengths)
    return shift + torch.arange(len(shift), device=starts.device)


def offsets_of(lengths: Tensor) -> Tensor:
    """[B + 1]: where each run of `lengths` [B] starts, and where the last one stops."""
    return torch.constant_pad_nd(lengths.cumsum(0), (1, 0))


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


def split_alike(sizes: Tensor, budget: int, fill: float = 0.4) -> tuple[Tensor, ...]:
    """Groups of the indices of `sizes` [B], on the host, without those of size zero.

    Once padded, a group holds at most `budget` items, unless it is a single sequence.
    Its shortest sequence is about `fill` times its longest, or more.
    """
    ordered, order = sizes.sort(descending=True, stable=True)
    counts: list[int] = []
    done, total = 0, int(ordered.count_nonzero())
    while done < total:
        longest = int(ordered[done])
        fitting = ordered[done : min(total, done + max(1, budget // longest))]
        counts.append(int((fitting >= fill * longest - 2).sum()))
        done += counts[-1]
    return order[:total].split(counts) if counts else ()
