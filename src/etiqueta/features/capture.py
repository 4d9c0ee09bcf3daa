"""Where a template's term looks, for many words at once."""

from __future__ import annotations

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Term, Test

EDGE = -1
"""The position past the sentence's edge."""
NOWHERE = -2
"""The position of a constrained term that no word in its range satisfies."""


def passing(test: Test, frame: Frame) -> Tensor:
    """[N], bool: the words that pass."""
    return frame[test.column].ids(Vocabulary(test.values)) >= 0


def locate(term: Term, frame: Frame, at: Tensor) -> Tensor:
    """The flat positions that `term` reads from the words `at` [M], or EDGE, or NOWHERE.

    Returns [M, W] for a range of W offsets and [M, 1] otherwise.
    """
    offsets = torch.tensor(term.offsets, device=at.device)
    positions = window(offsets, at, frame.before, frame.after)
    if term.test is None:
        return positions
    return nearest(positions, passing(term.test, frame)[positions])


def window(offsets: Tensor, at: Tensor, before: Tensor, after: Tensor) -> Tensor:
    """[M, W]: the positions at `offsets` [W] from the words `at` [M], or EDGE.

    `before` and `after` [N] say how far each word's sentence goes on either side.
    """
    at = at[:, None]
    inside = (offsets >= -before.take(at)) & (offsets <= after.take(at))
    return (at + offsets).where(inside, EDGE)


def nearest(positions: Tensor, passes: Tensor) -> Tensor:
    """[M, 1]: the first of each window's `positions` [M, W] whose word `passes` [M, W].

    Where none does: EDGE if the window crosses the sentence's edge, and otherwise NOWHERE.
    """
    outside = positions == EDGE
    rank, first = (passes & ~outside).to(torch.int8).mul_(2).add_(outside).max(1, keepdim=True)
    return positions.gather(1, first).masked_fill_(rank == 0, NOWHERE)
