"""One step of Adagrad on some rows of a weight matrix. Unlike other operations, it is in place."""

from __future__ import annotations

import torch
from torch import Tensor

from etiqueta.ops.backend import operation


@operation()
def update_rows(
    weights: Tensor,
    squares: Tensor,
    rows: Tensor,
    gradient: Tensor,
    shares: Tensor,
    scale: float,
    rate: float,
    l1: float,
    l2: float,
) -> None:
    """Change the distinct `rows` [U] of `weights` [size, K] by `scale` times `gradient` [U, K].

    A row's K weights have one step size, from its summed `squares` [size]. Each row then pays its
    share, `shares` [U], of the two penalties.
    """
    gradient = gradient.to(squares.dtype) * scale
    summed = squares.index_select(0, rows) + gradient.square().sum(1)
    step = rate * summed.rsqrt()[:, None]
    own, penalty = weights.index_select(0, rows) - step * gradient, step * shares[:, None]
    own = (own - torch.clamp(own, -l1 * penalty, l1 * penalty)) / (1 + 2 * l2 * penalty)
    squares.index_copy_(0, rows, summed)
    weights.index_copy_(0, rows, own.to(weights.dtype))
