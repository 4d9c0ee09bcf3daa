"""The chain's operations as PyTorch operators, which autograd and the compiler see as one node.

`torch.library.custom_op` would be shorter, but imports the compiler at its first call.
"""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn.functional import hardshrink, pad

from etiqueta.ops.chain import widened
from etiqueta.ops.forward_backward import Posterior, forward_backward
from etiqueta.ops.viterbi import viterbi


def negative_log_likelihood(
    emissions: Tensor,
    moves: Tensor,
    offsets: Tensor,
    labels: Tensor,
    margin: float = 0.0,
    is_partial: bool = False,
) -> Tensor:
    """[B], differentiable, for `labels` [N]. Wrong labels get a head start of `margin`.

    If `is_partial`, -1 is any label, and the likelihood sums over the paths that fit the others.
    """
    emissions, moves = widened(emissions, moves)
    if margin:
        handicap = (labels >= 0).to(emissions.dtype).mul_(-margin)
        emissions = emissions.scatter_add(1, labels.clamp(min=0)[:, None], handicap[:, None])
    if not is_partial:
        return torch.ops.etiqueta.forward_backward(emissions, moves, offsets, True, labels)[0]
    is_other = labels[:, None] != torch.arange(len(moves) - 1, device=labels.device)
    fitting = emissions.masked_fill(is_other & (labels >= 0)[:, None], -torch.inf)
    return log_partition(emissions, moves, offsets) - log_partition(fitting, moves, offsets)


def log_partition(emissions: Tensor, moves: Tensor, offsets: Tensor) -> Tensor:
    """[B], differentiable."""
    return torch.ops.etiqueta.forward_backward(emissions, moves, offsets, True, None)[0]


def _shapes(emissions: Tensor, moves: Tensor, offsets: Tensor, counts: bool, _: Any) -> Posterior:
    size, new = offsets.shape[0] - 1, widened(emissions, moves)[0].new_empty
    return new(size), new(emissions.shape), new(size if counts else 0, *moves.shape)


def _save(ctx: Any, inputs: tuple[Any, ...], output: Posterior) -> None:
    ctx.mark_non_differentiable(*output[1:])
    ctx.set_materialize_grads(False)
    ctx.save_for_backward(inputs[2], *output[1:])


@once_differentiable
def _backward(ctx: Any, gradient: Tensor | None, *_: Any) -> tuple[Tensor | None, ...]:
    if gradient is None:
        return (None,) * 5
    offsets, marginals, moved = ctx.saved_tensors
    words = torch.arange(marginals.shape[0], device=offsets.device)
    sentence = torch.searchsorted(offsets[1:], words, right=True)
    # Smaller values change nothing, and their squares would be slow denormal numbers.
    labels = hardshrink(marginals, 1e-10) * pad(gradient, (0, 1))[sentence, None]
    return labels, (moved * gradient.view(-1, 1, 1)).sum(0), None, None, None


_BATCH = "Tensor emissions, Tensor moves, Tensor offsets"
torch.library.define("etiqueta::viterbi", f"({_BATCH}) -> Tensor")
torch.library.impl("etiqueta::viterbi", "default", viterbi)
torch.library.register_fake(
    "etiqueta::viterbi", lambda e, _, offsets: offsets.new_empty(e.shape[0])
)
torch.library.define(
    "etiqueta::forward_backward",
    f"({_BATCH}, bool counts, Tensor? gold) -> (Tensor, Tensor, Tensor)",
)
torch.library.impl("etiqueta::forward_backward", "default", forward_backward)
torch.library.register_fake("etiqueta::forward_backward", _shapes)
torch.library.register_autograd("etiqueta::forward_backward", _backward, setup_context=_save)
