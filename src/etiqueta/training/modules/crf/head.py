"""A linear model over template features while it learns: its parameters and its loss."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import embedding_bag, hardshrink

from etiqueta.errors import RecipeError
from etiqueta.features.collecting import collect_features
from etiqueta.features.column import Vocabulary
from etiqueta.features.feature_set import FeatureSet
from etiqueta.features.frame import Frame
from etiqueta.models.base import Model
from etiqueta.models.crf import CRF
from etiqueta.ops.likelihood import negative_log_likelihood
from etiqueta.ops.ragged import offsets_of
from etiqueta.text.schemes import OUTSIDE
from etiqueta.training.data.batches import seeded
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.modules.crf.batches import FeatureBatch, FeatureBatches
from etiqueta.training.modules.crf.optimizers import RowAdagrad
from etiqueta.training.run.averaging import Weights

MAX_WEIGHTS = 2**30

_DROPOUT_PATTERNS = 8191
_ROWS_IN_CACHE = 2**12


class Head(nn.Module, ABC):
    """Has `width` weights for each feature of the training set, and the batches to learn them.

    `groups` are the sentences of each batch, which by default are drawn at random.
    """

    def __init__(self, data: TrainingData, width: int, groups: list[Tensor] | None) -> None:
        super().__init__()
        options, train = data.options, data.train
        self.options, self.label_set, self.width = options, data.label_set, width
        templates, frames = options.parsed_templates(), (block.frame for block in train.blocks())
        self.features = collect_features(templates, train.types, frames, options.min_count)[0]
        if self.features.size * width > MAX_WEIGHTS:
            raise RecipeError(
                f"{self.features.size} features by {width} labels is past the limit of "
                f"{MAX_WEIGHTS} weights: raise model.min_count, or use fewer templates"
            )
        self.batches = FeatureBatches(data, self.look_up, self.features.size, groups)
        self.weights = nn.Parameter(torch.zeros(self.features.size, width))
        shape = _DROPOUT_PATTERNS, self.batches.width
        chances = torch.rand(shape, generator=seeded(data.recipe.seed), device="cpu")
        self._dropout = (chances >= options.dropout) / (1 - options.dropout)
        self.visits: list[tuple[Tensor, Tensor]] = []

    def look_up(self, frame: Frame) -> Tensor:
        """[N, F]: the features that each word learns from."""
        return self.features.rows(frame)

    def loss(
        self, batch: FeatureBatch, epoch: int, dense: Any = None, hidden: Any = None
    ) -> Tensor:
        """The batch's summed negative log-likelihood, with dropout.

        An encoder's scores, `dense` [n, width], add to the features'. The words where `hidden` [n]
        is true have no features.
        """
        random = self.batches.order(epoch)[1]
        shift = int(torch.randint(_DROPOUT_PATTERNS, (), generator=random, device="cpu"))
        self._dropout = self._dropout.to(self.weights.device)
        kept = self._dropout.index_select(0, (batch.words + shift) % _DROPOUT_PATTERNS)
        kept = kept if hidden is None else kept * ~hidden[:, None]
        scores = FeatureScores.apply(self.weights, batch, kept, self.visits)
        return self.loss_of(scores if dense is None else scores + dense, batch) * batch.weight

    @abstractmethod
    def loss_of(self, scores: Tensor, batch: FeatureBatch) -> Tensor:
        """From the words' `scores` [n, width]."""

    @abstractmethod
    def to_model(self, weights: Weights | None = None, *, compact: bool = True) -> Model:
        """With `weights` in the place of the parameters. `compact` drops the unused features."""

    def optimizer(self) -> RowAdagrad:
        """It expects the gradient of `loss` divided by `batches.words`."""
        dense: list[Tensor] = [each for each in self.parameters() if each is not self.weights]
        rates = {"lr": self.options.learning_rate, "l1": self.options.l1, "l2": self.options.l2}
        return RowAdagrad(self.weights, dense, self.visits, self.batches.words, **rates)

    def pruned(self, weights: Tensor, compact: bool) -> tuple[FeatureSet, Tensor]:
        """A model's features and their weights, rounded to the half precision of its file."""
        options, device = self.options, self.weights.device
        pruned = torch.empty(weights.shape, dtype=torch.float32, device=device)
        for own, given in zip(*(w.split(_ROWS_IN_CACHE) for w in (pruned, weights)), strict=True):
            own.copy_(hardshrink(given.to(own), options.prune).div_(options.temperature).half())
        if not compact:
            return self.features, pruned
        kept = pruned.any(1)
        kept[0] = True
        return self.features.keeping(kept), pruned[kept]


class CRFHead(Head):
    def __init__(self, data: TrainingData, groups: list[Tensor] | None = None) -> None:
        super().__init__(data, len(data.label_set.names), groups)
        self.bias = nn.Parameter(torch.zeros(self.width))
        # The last row and column stand for the sentence's edge.
        self.transitions = nn.Parameter(torch.zeros(self.width + 1, self.width + 1))
        self._labels, self._illegal = Vocabulary(self.label_set.names), ~self.label_set.legal()
        self._is_partial = data.train.is_partial

    def loss_of(self, scores: Tensor, batch: FeatureBatch) -> Tensor:
        chain = scores + self.bias, self._legal(self.transitions), offsets_of(batch.frame.lengths)
        gold = batch.gold.ids(self._labels)
        return negative_log_likelihood(*chain, gold, self.options.margin, self._is_partial).sum()

    def to_model(self, weights: Weights | None = None, *, compact: bool = True) -> CRF:
        weights, names, options = weights or self.state_dict(), self.label_set.names, self.options
        bias, moves = (weights[n].to(self.bias.device).float() for n in ("bias", "transitions"))
        bias = bias - options.recall_bias * bias.new_tensor([name == OUTSIDE for name in names])
        cooled = (each / options.temperature for each in (bias, self._legal(moves)))
        return CRF(names, *self.pruned(weights["weights"], compact), *cooled)

    def _legal(self, transitions: Tensor) -> Tensor:
        self._illegal = self._illegal.to(transitions.device)
        return transitions.masked_fill(self._illegal, -torch.inf)


class FeatureScores(torch.autograd.Function):
    """[n, K]: the sum of each word's rows of `weights` [size, K], each times its `kept` [n, F].

    The gradient is sparse, and has the whole batch's rows. Every process knows those rows, so the
    processes average one dense block here; DDP would send the whole matrix.
    """

    @staticmethod
    def forward(
        ctx: Any, weights: Tensor, batch: FeatureBatch, kept: Tensor, visits: Any
    ) -> Tensor:
        ctx.given = weights, batch, kept, visits
        rows, factors = batch.features, kept.to(weights.dtype)
        scores = embedding_bag(rows, weights.data, mode="sum", per_sample_weights=factors)
        return scores.to(torch.promote_types(scores.dtype, torch.float32))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None, None]:
        weights, batch, kept, visits = ctx.given
        word = batch.places.div(kept.shape[1], rounding_mode="trunc")
        factors = kept.flatten().index_select(0, batch.places).to(gradient.dtype)
        starts = batch.counts.cumsum(0, dtype=torch.int32).sub_(batch.counts)
        values = embedding_bag(word, gradient, starts, mode="sum", per_sample_weights=factors)
        if batch.group.size > 1:
            batch.group.sum(values).div_(batch.group.size)
        earlier = [] if weights.grad is None else visits
        visits[:] = [*earlier, (batch.rows, batch.shares)]
        arguments = batch.rows[None], values.to(weights.dtype), weights.shape
        return torch.sparse_coo_tensor(*arguments, check_invariants=False), None, None, None
