"""Starting a chain's kernel."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor

_TILE = 4096
"""How many moves a program holds at once."""


def launch(kernel: Any, emissions: Tensor, moves: Tensor, offsets: Tensor, *others: Any) -> None:
    """A program for each sentence, which takes the moves in tiles of `ROWS` by `WIDTH`."""
    labels = emissions.shape[1]
    width = 1 << labels.bit_length()
    sizes = labels, max(1, min(width, _TILE // width)), width
    if len(emissions) and len(offsets) > 1:
        with torch.cuda.device_of(emissions):
            kernel[(len(offsets) - 1,)](emissions, moves, offsets.contiguous(), *others, *sizes)
