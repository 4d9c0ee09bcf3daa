"""Adagrad's step in one visit to each row, where the reference copies the rows many times."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops import adagrad
from etiqueta.ops.cpu.jit import kernel


def update_rows(weights: Tensor, *arguments: Any) -> None:
    if weights.dtype != torch.float32:
        return adagrad.update_rows.reference(weights, *arguments)
    arrays = (each.detach().numpy() for each in (weights, *arguments[:4]))
    return _update(*arrays, np.array(arguments[4:], np.float32))


@partial(kernel, fastmath={"reassoc", "nsz", "contract"})  # So that the sum is vectorised.
def _update(weights: Any, squares: Any, rows: Any, gradient: Any, shares: Any, rates: Any) -> None:
    scale, rate, l1, l2 = rates
    one, width = np.float32(1), weights.shape[1]
    for place, row in enumerate(rows):
        own, slope, total = weights[row], gradient[place], np.float32(0)
        for label in range(width):
            total += slope[label] * slope[label]
        squares[row] += total * scale * scale
        step = rate / np.sqrt(squares[row])
        penalty = step * shares[place]
        pull, limit, decay = step * scale, l1 * penalty, one / (one + (l2 + l2) * penalty)
        for label in range(width):
            weight = own[label] - pull * slope[label]
            own[label] = (weight - min(max(weight, -limit), limit)) * decay
