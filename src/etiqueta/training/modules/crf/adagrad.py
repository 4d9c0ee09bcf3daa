"""Adagrad that touches only the rows in a sparse gradient, and clipping for such gradients."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import torch
from torch import Tensor

from etiqueta.ops.tally import summed
from etiqueta.training.modules.crf.gradients import working_type

FIRST_SQUARE = 0.01


class RowAdagrad(torch.optim.Optimizer):
    """Adagrad for `weights` [size, K], whose row 0 stays zero, and for some small `dense` tensors.

    A row's labels share one step size, which is as accurate and halves the memory traffic.
    Gradients are multiplied by `scale` first, which turns a mean loss back into a summed one.
    """

    def __init__(
        self,
        weights: Tensor,
        dense: Iterable[Tensor],
        lr: float,
        l1: float = 0.0,
        l2: float = 0.0,
    ) -> None:
        groups = [
            {"params": [weights], "name": "features", "by_row": True},
            {"params": list(dense), "name": "transitions", "by_row": False},
        ]
        super().__init__(groups, {"lr": lr, "l1": l1, "l2": l2})
        self.scale = 1.0
        self.shares: Tensor | float = 1.0
        """[U]: the share of its penalty that each of the gradient's rows pays in the next step."""

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        with torch.enable_grad():
            loss = closure() if closure else None
        with torch.no_grad():
            for group in self.param_groups:
                update = self._update_rows if group["by_row"] else self._update
                for parameter in group["params"]:
                    if parameter.grad is not None:
                        update(parameter, parameter.grad, group)
        return loss

    def _squares(self, parameter: Tensor, shape: Sequence[int]) -> Tensor:
        state = self.state[parameter]
        if not state:
            state["squares"] = parameter.new_full(
                shape, FIRST_SQUARE, dtype=working_type(parameter)
            )
        squares: Tensor = state["squares"]
        return squares

    def _update(self, parameter: Tensor, gradient: Tensor, group: dict[str, Any]) -> None:
        gradient = gradient.to(working_type(gradient)) * self.scale
        root = self._squares(parameter, parameter.shape).addcmul_(gradient, gradient).sqrt()
        parameter.addcdiv_(gradient, root, value=-group["lr"])

    def _update_rows(self, parameter: Tensor, sparse: Tensor, group: dict[str, Any]) -> None:
        """The gradient's rows must be distinct."""
        rows, gradient = sparse._indices()[0], sparse._values().to(working_type(parameter))
        every = self._squares(parameter, parameter.shape[:1])
        squares = every.index_select(0, rows)
        squares += torch.linalg.vector_norm(gradient, dim=1).mul_(self.scale).square_()
        every.index_copy_(0, rows, squares)
        step = squares.rsqrt_().mul_(group["lr"])
        weights = parameter.index_select(0, rows).to(gradient.dtype)
        weights.addcmul_(gradient, step[:, None], value=-self.scale)
        step = step.mul_(self.shares)[:, None]
        if l1 := group["l1"]:
            weights -= weights.clamp(-l1 * step, l1 * step)
        if l2 := group["l2"]:
            weights *= (1 + 2 * l2 * step).reciprocal_()
        parameter.index_copy_(0, rows, weights.to(parameter.dtype))[0] = 0

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        super().load_state_dict(state_dict)  # It rounds the sums to their parameters' type.
        parameters = [each for group in self.param_groups for each in group["params"]]
        for number, state in state_dict["state"].items():
            own = parameters[number]
            self.state[own] = {
                "squares": state["squares"].to(own.device, working_type(own), copy=True)
            }


def merge_batches(weights: Tensor, visits: Sequence[tuple[Tensor, Tensor]]) -> Tensor:
    """Make the rows of an accumulated gradient distinct, and add up the batches' (rows, shares)."""
    if len(visits) == 1:
        return visits[0][1]
    assert weights.grad is not None
    weights.grad = weights.grad.coalesce()
    return summed(*map(torch.cat, zip(*visits, strict=True)))[1]


def clip_gradients(parameters: Iterable[Tensor], limit: float, *, by_value: bool) -> None:
    """As `torch.nn.utils` does, which takes no sparse gradient."""
    found = (each.grad for each in parameters if each.grad is not None)
    gradients = [each._values() if each.is_sparse else each for each in found]
    if by_value:
        for gradient in gradients:
            gradient.clamp_(-limit, limit)
        return
    factor = (limit / (torch.nn.utils.get_total_norm(gradients) + 1e-6)).clamp(max=1)
    for gradient in gradients:
        gradient.mul_(factor)
