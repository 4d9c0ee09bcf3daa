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


def locate(term: Term, frame: Frame, at: Tensor, passes: Tensor | None = None) -> Tensor:
    """The flat positions that `term` reads from the words `at` [M], or EDGE, or NOWHERE.

    Returns [M, W] for a range of W offsets and [M, 1] otherwise. `passes` [N] overrides the
    frame's answer to the term's test.
    """
    offsets = torch.tensor(term.offsets, device=at.device)
    inside = (offsets >= -frame.before[at, None]) & (offsets <= frame.after[at, None])
    positions = torch.where(inside, at[:, None] + offsets, EDGE)
    if term.test is None:
        return positions
    passes = passing(term.test, frame) if passes is None else passes
    found, nearest = (inside & passes[positions]).max(dim=1, keepdim=True)
    missing = torch.where(inside.all(dim=1, keepdim=True), NOWHERE, EDGE)
    return torch.where(found, positions.gather(1, nearest), missing)
