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
    if term.test is not None and term.near * term.far >= 0:
        return _nearest_on_one_side(term, passing(term.test, frame), frame, at)
    offsets = torch.tensor(term.offsets, device=at.device)
    positions = window(offsets, at, frame.before, frame.after)
    if term.test is None:
        return positions
    return nearest(positions, passing(term.test, frame)[positions])


def _nearest_on_one_side(term: Term, passes: Tensor, frame: Frame, at: Tensor) -> Tensor:
    """As `nearest`, by counting the words that pass, so the range's width costs nothing."""
    is_left, size = term.far < 0, frame.size
    beyond = at.new_tensor([size + abs(term.far) + 1])
    passed = torch.cat([-beyond, passes.nonzero()[:, 0], beyond])
    earlier = torch.cat([at.new_zeros(1), passes.cumsum(0)])
    count = earlier.gather(0, (at + (term.near + is_left)).clamp_(0, size))
    found = passed[1 - is_left :].gather(0, count)
    room = (frame.before if is_left else frame.after).gather(0, at)
    missing = (room < abs(term.far)) * (EDGE - NOWHERE) + NOWHERE
    return found.where((found - at).abs_() <= room.clamp(max=abs(term.far)), missing)[:, None]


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
