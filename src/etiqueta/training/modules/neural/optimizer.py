"""Several optimisers stepped as one, which is what Lightning's automatic optimisation takes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from torch.optim import Optimizer


class JointOptimizer(Optimizer):
    """Its groups are those of its parts, so that schedules and gradient scalers reach them."""

    def __init__(self, **parts: Optimizer) -> None:
        self.parts = parts
        super().__init__([group for each in parts.values() for group in each.param_groups], {})

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        for each in self.parts.values():
            each.step()
        return loss

    def state_dict(self) -> dict[str, Any]:
        return {name: each.state_dict() for name, each in self.parts.items()}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        for name, each in self.parts.items():
            each.load_state_dict(state_dict[name])
        self.param_groups[:] = [g for each in self.parts.values() for g in each.param_groups]


def rate_factor(epochs: float, warmup: float, decay: float) -> float:
    """A rise from zero over `warmup` epochs, and then a fall by `decay` each epoch.

    It does not depend on when training will end, so a run can be stopped early or made longer.
    """
    return epochs / warmup if epochs < warmup else decay ** (epochs - warmup)
