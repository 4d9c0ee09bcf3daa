"""Sums over a lattice's paths, an arc at a time."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.cpu.jit import kernel


def sum_paths(start: Tensor, source: Tensor, target: Tensor, score: Tensor, time: Tensor) -> Tensor:
    top, mass = start.clone(), torch.ones_like(start)
    _sum_paths(*(each.contiguous().numpy() for each in (top, mass, source, target, score)))
    return top.add_(mass.log_())


@kernel
def _sum_paths(top, mass, sources, targets, scores):
    """A state's sum is exp(top) * mass."""
    for arc in range(len(scores)):
        source, target = sources[arc], targets[arc]
        if mass[source] != 1:
            top[source], mass[source] = top[source] + np.log(mass[source]), 1
        total = top[source] + scores[arc]
        if total > top[target]:
            top[target], mass[target] = total, 1 + mass[target] * np.exp(top[target] - total)
        elif total > -np.inf:
            mass[target] += np.exp(total - top[target])
