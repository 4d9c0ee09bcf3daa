"""The CRF's loss with its gradient written out, so that autograd builds no graph through time."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn.functional import embedding_bag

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
