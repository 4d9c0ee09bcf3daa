"""Two optimisers stepped as one, which is what Lightning's automatic optimisation takes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import torch
from torch.optim import Optimizer


class JointOptimizer(Optimizer):
    """Its groups are those of its parts, so that schedules and gradient scalers reach them."""

    def __init__(self, sparse: Optimizer, dense: Optimizer) -> None:
        self.sparse, self.dense = sparse, dense
        super().__init__([*sparse.param_groups, *dense.param_groups], {})

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        with torch.enable_grad():
            loss = closure() if closure else None
        self.sparse.step()
        self.dense.step()
        return loss

    def state_dict(self) -> dict[str, Any]:
        return {"sparse": self.sparse.state_dict(), "dense": self.dense.state_dict()}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.sparse.load_state_dict(state_dict["sparse"])
        self.dense.load_state_dict(state_dict["dense"])
        self.param_groups[:] = [*self.sparse.param_groups, *self.dense.param_groups]


def rate_factor(epochs: float, warmup: float, decay: float) -> float:
    """A rise from zero over `warmup` epochs, and then a fall by `decay` each epoch.

    It does not depend on when training will end, so a run can be stopped early or made longer.
    """
    return epochs / warmup if epochs < warmup else decay ** (epochs - warmup)
