"""Grouping sequences so that padding them wastes little."""

from __future__ import annotations

from torch import Tensor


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
