"""Grouping sequences so that padding them wastes little."""

from __future__ import annotations

from torch import Tensor


def split_alike(sizes: Tensor, budget: int) -> tuple[Tensor, ...]:
    """Groups of the indices of `sizes` [B], on the host, without those of size zero.

    Once padded, a group holds at most `budget` items, unless it is a single sequence.
    """
    ordered, order = sizes.sort(descending=True, stable=True)
    counts: list[int] = []
    done, total = 0, int(ordered.count_nonzero())
    while done < total:
        longest = int(ordered[done])
        fitting = ordered[done : min(total, done + max(1, budget // longest))]
        # A few very long sequences must not pad out many short ones.
        counts.append(int((2 * fitting + 16 >= longest).sum()))
        done += counts[-1]
    return order[:total].split(counts) if counts else ()
