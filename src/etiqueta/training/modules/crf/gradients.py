"""The CRF's loss with its gradient written out, so that autograd builds no graph through time."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn.functional import embedding_bag, hardshrink

from etiqueta.models.crf import as_chain
from etiqueta.ops.chain import path_scores
from etiqueta.ops.forward_backward import forward_backward
from etiqueta.ops.ragged import Packing
from etiqueta.training.modules.crf.batches import FeatureBatch
from etiqueta.training.process_group import Team


def working_type(tensor: Tensor) -> torch.dtype:
    """Half precision is too coarse for sums over features and paths."""
    return torch.promote_types(tensor.dtype, torch.float32)


class FeatureScores(torch.autograd.Function):
    """[n, K]: the sum of each word's rows of `weights` [size, K], each times its `kept` [n, F].

    The gradient is sparse, and has the batch's rows in order. Every process knows those rows,
    so the processes average one dense block here; DDP would send the whole matrix.
    """

    @staticmethod
    def forward(ctx: Any, weights: Tensor, batch: FeatureBatch, kept: Tensor, team: Team) -> Tensor:
        touched = weights.index_select(0, batch.rows).to(working_type(weights))
        ctx.batch, ctx.kept, ctx.team = batch, kept.to(touched.dtype), team
        ctx.shape, ctx.dtype = weights.shape, weights.dtype
        return embedding_bag(batch.features(), touched, mode="sum", per_sample_weights=ctx.kept)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None, None]:
        batch, team = ctx.batch, ctx.team
        word = batch.by_row.div(ctx.kept.shape[1], rounding_mode="trunc")
        factors = ctx.kept.flatten().index_select(0, batch.by_row)
        starts = batch.row_sizes.cumsum(0, dtype=torch.int32).sub_(batch.row_sizes)
        values = embedding_bag(word, gradient, starts, mode="sum", per_sample_weights=factors)
        if team.size > 1:
            team.sum(values).div_(team.size)
        sparse = torch.sparse_coo_tensor(
            batch.rows[None], values.to(ctx.dtype), ctx.shape, check_invariants=False
        )
        return sparse, None, None, None


class ChainLoss(torch.autograd.Function):
    """The summed negative log-likelihood of `gold` [n], in which -1 is any label.

    `emissions` [n, K] are in reading order, and `moves` [K + 1, K + 1] as `as_chain` takes them.
    Wrong labels get a head start of `margin`. The gradient is expected minus gold counts.
    """

    @staticmethod
    def forward(
        ctx: Any,
        emissions: Tensor,
        moves: Tensor,
        gold: Tensor,
        packing: Packing,
        margin: float,
        is_partial: bool,
    ) -> Tensor:
        with torch.autocast(emissions.device.type, enabled=False):
            emissions, gold, chain = packing.pack(emissions), packing.pack(gold), as_chain(moves)
            labels = torch.zeros_like(emissions).scatter_(1, gold.clamp(min=0)[:, None], 1)
            if is_partial:
                labels.masked_fill_((gold < 0)[:, None], 1)
            emissions.sub_(labels, alpha=margin)
            posterior = forward_backward(emissions, chain, packing)
            if is_partial:  # The gold counts are expected too, over the paths that fit the labels.
                fitting = forward_backward(emissions + labels.log(), chain, packing)
                labels, steps = fitting.marginals(), fitting.transition_counts()
                gold_scores = fitting.log_partition
            else:
                steps = labels.index_select(0, packing.previous).T @ labels[packing.width :]
                gold_scores = path_scores(emissions, gold, chain, packing)
            excess, move_excess = posterior.marginals().sub_(labels), torch.zeros_like(moves)
            transitions, start, end = as_chain(move_excess)
            transitions.copy_(posterior.transition_counts() - steps)
            start.copy_(excess[: packing.width].sum(0))
            end.copy_(excess[packing.last].sum(0))
        # Smaller values change nothing, and their squares would be slow denormal numbers.
        ctx.save_for_backward(packing.unpack(hardshrink(excess, 1e-8)), move_excess)
        return (posterior.log_partition - gold_scores).sum()

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        labels, moves = ctx.saved_tensors
        return labels * gradient, moves * gradient, None, None, None, None
