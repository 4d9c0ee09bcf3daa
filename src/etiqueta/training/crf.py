"""Learning a CRF by Adagrad on the rows that each batch touches."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag, hardshrink

from etiqueta.errors import RecipeError
from etiqueta.features.feature_set import FeatureSet
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.features.templates import Template
from etiqueta.models.crf import CRF, as_chain
from etiqueta.ops.chain import viterbi
from etiqueta.ops.forward_backward import forward_backward
from etiqueta.ops.ragged import Packing, split_by_budget
from etiqueta.options import at_least, error_at
from etiqueta.text.schemes import OUTSIDE
from etiqueta.training.crf_batch import FeatureBatch
from etiqueta.training.distributed import sum_across
from etiqueta.training.learner import Learner

MAX_WEIGHTS = 2**30

_ENOUGH_WORDS = 3_000_000
_FEWEST_STEPS = 50
_FIRST_SQUARE = 0.01
_DROPOUT_PATTERNS = 8191


@dataclass(frozen=True)
class CRFOptions:
    templates: list[Any]
    epochs: int | None = at_least(1, None)
    """By default 10, falling to 3 as the corpus grows to a million words."""
    batch_words: int = at_least(1, 8000)
    """Fewer in a small corpus, so that an epoch still has many steps."""
    learning_rate: float = at_least(0, 0.5)
    dropout: float = at_least(0, 0.3, at_most=0.95)
    """The chance that a word's feature is hidden for one step."""
    l1: float = at_least(0, 0.0)
    l2: float = at_least(0, 0.0)
    """The loss is the summed negative log-likelihood + l1 * |w| + l2 * w ** 2."""
    margin: float = at_least(0, 0.0)
    """In training, wrong labels get this head start (softmax-margin)."""
    averaging: float = at_least(0, 0.5, at_most=0.99)
    """The model is a running average of the weights after each epoch; this is the past's share."""
    recall_bias: float = 0.0
    """Taken from the score of `O` after training: more spans, at some cost in precision."""
    temperature: float = at_least(0.01, 1.0)
    """Divides every score after training. The best path stays; its probability is calibrated."""
    min_count: int = at_least(1, 2)
    """A conjunction needs this many occurrences to be a feature."""
    prune: float = at_least(0, 0.03)
    """Weights smaller than this are dropped from the model."""

    def parsed_templates(self) -> list[Template]:
        if not self.templates:
            raise RecipeError("model.templates is empty")
        parsed = []
        for text in self.templates:
            try:
                parsed.append(Template.parse(str(text)))
            except RecipeError as error:
                raise error_at(text, error.cause) from error
        return list(dict.fromkeys(parsed))


class CRFLearner(Learner):
    """Every process takes its share of each batch, so their number does not change the result."""

    Options = CRFOptions
    options: CRFOptions
    takes_partial_labels = True

    @classmethod
    def inputs(cls, options: CRFOptions) -> set[str]:
        return {name for template in options.parsed_templates() for name in template.columns}

    def epochs(self) -> int:
        enough = round(_ENOUGH_WORDS / self.data.train.frame.size)
        return self.options.epochs or min(max(enough, 3), 10)

    def prepare(self) -> int:
        frame, count = self.data.train.frame, len(self.data.label_set.names)
        self.features = FeatureSet.collect(
            self.options.parsed_templates(), frame, self.options.min_count
        )
        if self.features.size * count > MAX_WEIGHTS:
            raise RecipeError(
                f"{self.features.size} features by {count} labels is past the limit of "
                f"{MAX_WEIGHTS} weights: raise model.min_count, or use fewer templates"
            )
        rows = self.features.rows(frame)
        uses = torch.bincount(rows.flatten())
        self.batches = [
            FeatureBatch.of(frame, each, rows, uses) for each in self._group_sentences(frame)
        ]
        self.targets, self.is_partial = self.data.targets, self.data.train.is_partial
        self.illegal = ~self.data.label_set.legal().to(frame.device)
        chances = torch.rand(
            _DROPOUT_PATTERNS, rows.shape[1], generator=self._random(), device="cpu"
        )
        self.kept = ((chances >= self.options.dropout) / (1 - self.options.dropout)).to(
            frame.device
        )

        # `moves` has one more row than a chain needs: the labels' bias.
        shapes = {"weights": (self.features.size, count), "moves": (count + 2, count + 1)}
        self.values = {
            name: torch.zeros(shape, device=frame.device) for name, shape in shapes.items()
        }
        self.squares = {
            "weights": torch.full((self.features.size,), _FIRST_SQUARE, device=frame.device),
            "moves": torch.full_like(self.values["moves"], _FIRST_SQUARE),
        }
        self.average: dict[str, Tensor] = {}
        self.best: dict[str, Tensor] = {}
        self.best_score = -1.0
        self._dev: tuple[Tensor, Packing] | None = None
        return len(self.batches)

    def learn(self, step: int) -> None:
        random = self._random(self.current_epoch + 1)
        batch = self.batches[
            int(torch.randperm(len(self.batches), generator=random, device="cpu")[step])
        ]
        shift = int(torch.randint(_DROPOUT_PATTERNS, (), generator=random, device="cpu"))
        kept = self.kept.index_select(0, (batch.words + shift) % _DROPOUT_PATTERNS)

        weights = self.values["weights"].index_select(0, batch.rows)
        bias, moves = self._bias_and_moves(self.values["moves"])
        emission_gradient, move_gradient = self._gradients(
            batch.emissions(weights, kept).add_(bias), moves, batch
        )
        gradient = sum_across(batch.weight_gradient(emission_gradient, kept))
        self._update_rows(batch, weights, gradient)
        sum_across(move_gradient)
        root = self.squares["moves"].addcmul_(move_gradient, move_gradient).sqrt()
        self.values["moves"].addcdiv_(move_gradient, root, value=-self.options.learning_rate)
        if step == self.trainer.num_training_batches - 1:
            self._update_average()

    def _gradients(
        self, emissions: Tensor, moves: Tensor, batch: FeatureBatch
    ) -> tuple[Tensor, Tensor]:
        """Expected minus gold counts: of labels [n, K], and of what `values["moves"]` holds."""
        packing, gold, chain = batch.packing, self.targets[batch.words], as_chain(moves)
        gold_labels = torch.zeros_like(emissions).scatter_(1, gold.clamp(min=0)[:, None], 1)
        if self.is_partial:  # The gold counts are expected too, over the paths that fit the labels.
            gold_labels.masked_fill_((gold < 0)[:, None], 1)
        emissions.sub_(gold_labels, alpha=self.options.margin)
        posterior = forward_backward(emissions, chain, packing)
        if self.is_partial:
            fitting = forward_backward(emissions + gold_labels.log(), chain, packing)
            gold_labels, gold_moves = fitting.marginals(), fitting.transition_counts()
        else:
            gold_moves = (
                gold_labels.index_select(0, packing.previous).T @ gold_labels[packing.width :]
            )
        labels = posterior.marginals().sub_(gold_labels)
        gradient = torch.zeros_like(self.values["moves"])
        transitions, start, end = as_chain(gradient[:-1])
        transitions.copy_(posterior.transition_counts() - gold_moves)
        start.copy_(labels[: packing.width].sum(0))
        end.copy_(labels[packing.last].sum(0))
        gradient[-1, :-1] = labels.sum(0)
        # Smaller values change nothing, and their squares would be slow denormal numbers.
        return hardshrink(labels, 1e-8), gradient

    def _update_rows(self, batch: FeatureBatch, weights: Tensor, gradient: Tensor) -> None:
        """Adagrad on `weights` [U, K]. A batch pays for its share of each feature's penalty.

        A feature's labels share one step size, which is as accurate and halves the memory traffic.
        """
        options = self.options
        squares = self.squares["weights"].index_select(0, batch.rows)
        squares += torch.linalg.vector_norm(gradient, dim=1).square_()
        self.squares["weights"].index_copy_(0, batch.rows, squares)
        step = squares.rsqrt_().mul_(options.learning_rate)[:, None]
        weights.addcmul_(gradient, step, value=-1)
        step *= batch.share[:, None]
        if options.l1:
            weights -= weights.clamp(-options.l1 * step, options.l1 * step)
        if options.l2:
            weights *= (1 + 2 * options.l2 * step).reciprocal_()
        self.values["weights"].index_copy_(0, batch.rows, weights)[0] = 0

    def _update_average(self) -> None:
        share = 1 - self.options.averaging
        self.average = {
            name: self.average[name].lerp(value, share) if self.average else value.clone()
            for name, value in self.values.items()
        }

    def predict_dev(self, frame: Frame) -> Tensor:
        if self._dev is None:
            packing = Packing.of(frame.lengths)
            self._dev = packing.pack(self.features.rows(frame)), packing
        (rows, packing), values = self._dev, self.average or self.values
        bias, moves = self._bias_and_moves(values["moves"])
        emissions = embedding_bag(rows, values["weights"], mode="sum") + self._for_recall(bias)
        return packing.unpack(viterbi(emissions, as_chain(moves), packing))

    def scored(self, score: float) -> None:
        if score >= self.best_score:
            self.best, self.best_score = self.average, score

    def finish(self) -> CRF:
        values = self.best or self.average or self.values
        heat = self.options.temperature
        weights = hardshrink(values["weights"], self.options.prune).div_(heat).half()
        kept = weights.any(1)
        kept[0] = True
        bias, moves = self._bias_and_moves(values["moves"])
        labels, features = self.data.label_set.names, self.features.keeping(kept)
        return CRF(
            labels, features, weights[kept].float(), self._for_recall(bias) / heat, moves / heat
        )

    def progress(self) -> State:
        names = ("values", "squares", "average", "best")
        return {
            "tensors": {name: getattr(self, name) for name in names},
            "best_score": self.best_score,
        }

    def resume(self, progress: State) -> None:
        self.best_score = progress["best_score"]
        for name, tensors in progress["tensors"].items():
            setattr(
                self, name, {key: each.to(self.illegal.device) for key, each in tensors.items()}
            )

    def _random(self, stream: int = 0) -> torch.Generator:
        """On the host and made anew from the seed, so that devices and resumed runs agree."""
        return torch.Generator().manual_seed((self.seed * 1_000_003 + stream) % 2**32)

    def _group_sentences(self, frame: Frame) -> tuple[Tensor, ...]:
        budget = max(1, min(self.options.batch_words, frame.size // _FEWEST_STEPS))
        order = torch.randperm(len(frame.lengths), generator=self._random(), device="cpu").to(
            frame.device
        )
        return split_by_budget(order, frame.lengths[order], budget)

    def _bias_and_moves(self, values: Tensor) -> tuple[Tensor, Tensor]:
        return values[-1, :-1], values[:-1].masked_fill(self.illegal, -torch.inf)

    def _for_recall(self, bias: Tensor) -> Tensor:
        is_outside = [name == OUTSIDE for name in self.data.label_set.names]
        return bias - self.options.recall_bias * bias.new_tensor(is_outside)
