"""Adagrad for sparse gradients, their clipping, and several optimisers stepped as one."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor
from torch.optim import Optimizer

from etiqueta.ops.adagrad import update_rows
from etiqueta.ops.tally import summed

FIRST_SQUARE = 0.01


class RowAdagrad(Optimizer):
    """Adagrad for `weights` [size, K], a row at a time, and for some small `dense` tensors.

    `visits` has, for each batch in the gradient, its rows [U] and their shares [U] of the
    penalties. Gradients are multiplied by `scale`, which turns a mean loss back into a summed one.
    """

    def __init__(
        self, weights: Tensor, dense: list[Tensor], visits: list[Any], scale: float, **rates: float
    ) -> None:
        named = {"features": [weights], "transitions": dense}
        groups = [{"params": own, "name": name} for name, own in named.items()]
        super().__init__(groups, {"l1": 0.0, "l2": 0.0, **rates})
        self.visits, self.scale = visits, scale

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        for group in self.param_groups:
            for parameter in (each for each in group["params"] if each.grad is not None):
                update = self._update_rows if group["name"] == "features" else self._update
                update(parameter.data, parameter.grad, self.state[parameter], group)
        return loss

    def _update(self, weights: Tensor, gradient: Tensor, state: Any, group: Any) -> None:
        squares = _squares(state, weights)
        gradient = gradient.to(squares.dtype) * self.scale
        weights.addcdiv_(gradient, squares.addcmul_(gradient, gradient).sqrt(), value=-group["lr"])

    def _update_rows(self, weights: Tensor, gradient: Tensor, state: Any, group: Any) -> None:
        rows, shares = self.visits[0]
        if len(self.visits) > 1:
            rows, shares = summed(*map(torch.cat, zip(*self.visits, strict=True)))
            gradient = gradient.coalesce()
        rates = self.scale, group["lr"], group["l1"], group["l2"]
        squares = _squares(state, weights[:, 0])
        update_rows(weights, squares, rows, gradient._values(), shares, *rates)

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        super().load_state_dict(state_dict)  # It rounds the sums to their parameters' type.
        parameters = [each for group in self.param_groups for each in group["params"]]
        for number, state in state_dict["state"].items():
            self.state[parameters[number]] = {"squares": state["squares"].clone()}


def _squares(state: dict[str, Tensor], like: Tensor) -> Tensor:
    """The summed squares of past gradients, in at least single precision."""
    if not state:
        state["squares"] = torch.full(like.shape, FIRST_SQUARE, dtype=torch.float64)
    dtype = torch.promote_types(like.dtype, torch.float32)
    state["squares"] = state["squares"].to(dtype).to(like.device)
    return state["squares"]


def clip_gradients(parameters: Iterable[Tensor], limit: float, *, by_value: bool) -> None:
    """As `torch.nn.utils` does, which takes no sparse gradient."""
    gradients = []
    for each in parameters:
        if each.grad is not None:
            each.grad = each.grad.coalesce() if each.grad.is_sparse else each.grad
            gradients.append(each.grad.values() if each.grad.is_sparse else each.grad)
    factor = (limit / (torch.nn.utils.get_total_norm(gradients) + 1e-6)).clamp(max=1)
    for gradient in gradients:
        gradient.clamp_(-limit, limit) if by_value else gradient.mul_(factor)


class JointOptimizer(Optimizer):
    """Lightning steps one optimiser. Schedules and scalers reach the parts through its groups."""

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
