"""What the operations on first-order chains share.

A batch of B sentences is flat. `emissions` [N, K] are log scores, and sentence `b` is the rows
`offsets[b] : offsets[b + 1]`; rows after the last sentence are ignored, and their results are zero.
`moves` [K + 1, K + 1] scores each label after each other, and its last row and column stand for
the sentence's edge. A forbidden label or move scores -inf.
"""

from __future__ import annotations

import torch
from torch import Tensor


def block_rows(row_size: int, device: torch.device) -> int:
    """How many rows of `row_size` numbers to work on at once: a CPU's cache, or a GPU's fill."""
    return max(1, (2**18 if device.type == "cpu" else 2**26) // row_size)


def widened(emissions: Tensor, moves: Tensor) -> tuple[Tensor, Tensor]:
    """Both contiguous, in one type. Half precision is too coarse for sums over paths."""
    dtype = torch.promote_types(emissions.dtype, torch.float32)
    return emissions.to(dtype).contiguous(), moves.to(dtype).contiguous()


def time_steps(offsets: Tensor, row_size: int) -> list[tuple[int, Tensor, Tensor]]:
    """For a reference's loop: a time, some sentences that have a word then, and those words."""
    lengths, order = offsets.diff().sort(descending=True, stable=True)
    alive = (len(lengths) - lengths.bincount().cumsum(0))[:-1].tolist()
    return [
        (time, sentences, offsets[sentences] + time)
        for time, count in enumerate(alive)
        for sentences in order[:count].split(block_rows(row_size, offsets.device))
    ]


def last_words(offsets: Tensor) -> tuple[Tensor, Tensor]:
    """The sentences that have words, and the last word of each."""
    filled = offsets.diff().nonzero()[:, 0]
    return filled, offsets[filled + 1] - 1


def example(device: torch.device) -> tuple[Tensor, Tensor, Tensor]:
    """A small batch with ties, forbidden labels, an empty sentence and a long one."""
    scores = (torch.arange(230, device=device) ** 2 % 23 - 9).float()
    scores[::13] = -torch.inf
    offsets = torch.tensor([0, 3, 3, 4, 40], device=device)
    return scores[25:].view(41, 5), scores[1:37].view(6, 6), offsets
