"""The LightningModule that learns a CRF by gradient descent."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import hardshrink

from etiqueta.errors import RecipeError
from etiqueta.features.collecting import collect_features
from etiqueta.features.column import Vocabulary
from etiqueta.features.feature_set import FeatureSet
from etiqueta.features.source import State
from etiqueta.models.crf import CRF
from etiqueta.ops.likelihood import negative_log_likelihood
from etiqueta.ops.ragged import offsets_of
from etiqueta.text.schemes import OUTSIDE
from etiqueta.training.data.batches import seeded
from etiqueta.training.data.training_data import Lesson
from etiqueta.training.learner import Learner
from etiqueta.training.modules.crf.adagrad import RowAdagrad, clip_gradients, merge_batches
from etiqueta.training.modules.crf.averaging import Averaging, Weights
from etiqueta.training.modules.crf.batches import POOL, FeatureBatch, FeatureBatches
from etiqueta.training.modules.crf.gradients import FeatureScores
from etiqueta.training.modules.crf.options import CRFOptions
from etiqueta.training.run.upgrade import another_corpus, count_as_automatic

MAX_WEIGHTS = 2**30

_ENOUGH_WORDS = 3_000_000
_DROPOUT_PATTERNS = 8191


class CRFLearner(Learner):
    """Every process takes its share of each batch, so their number does not change the result."""

    Options = CRFOptions
    options: CRFOptions
    batches: FeatureBatches
    takes_partial_labels = True
    pool = POOL
    # `FeatureScores` averages their gradient. DDP looks for both spellings of the name.
    _ddp_params_and_buffers_to_ignore = ("weights", ".weights")

    def __init__(self, lesson: Lesson) -> None:
        super().__init__(lesson)
        options, train, seed = self.options, lesson.train, lesson.recipe.seed
        frames = (block.frame for block in train.blocks())
        templates = options.parsed_templates()
        self.features, uses = collect_features(templates, train.types, frames, options.min_count)
        count = self.make_parameters()
        if self.features.size * count > MAX_WEIGHTS:
            raise RecipeError(
                f"{self.features.size} features by {count} labels is past the limit of "
                f"{MAX_WEIGHTS} weights: raise model.min_count, or use fewer templates"
            )
        self.batches = FeatureBatches(
            train, self.features, uses, options.batch_words, seed, self.pool
        )
        self.weights = nn.Parameter(torch.zeros(self.features.size, count))
        self.averaging = Averaging()
        width = self.features.rows(train.types).shape[1]
        chances = torch.rand(_DROPOUT_PATTERNS, width, generator=seeded(seed), device="cpu")
        self._kept = (chances >= options.dropout) / (1 - options.dropout)
        self._visits: list[tuple[Tensor, Tensor]] = []
        self._epoch_loss: Tensor | float = 0.0
        self._epoch_words = 0

    def make_parameters(self) -> int:
        """Make all but the features' weights, and say how many of those each feature has."""
        count = len(self.label_set.names)
        self.bias = nn.Parameter(torch.zeros(count))
        self.moves = nn.Parameter(torch.zeros(count + 1, count + 1))
        self._names, self._illegal = Vocabulary(self.label_set.names), ~self.label_set.legal()
        return count

    @classmethod
    def inputs(cls, options: CRFOptions) -> set[str]:
        read = {name for template in options.parsed_templates() for name in template.columns}
        return read.union(options.encoder.columns if options.encoder else ())

    @classmethod
    def of(cls, lesson: Lesson) -> Learner:
        if lesson.options.encoder is None:
            return cls(lesson)
        from etiqueta.training.modules.neural.learner import EncodedCRFLearner

        return EncodedCRFLearner(lesson)

    def epochs(self) -> int:
        enough = round(_ENOUGH_WORDS / self.lesson.train.size)
        return self.options.epochs or min(max(enough, 3), 10)

    def emissions(self, batch: FeatureBatch) -> Tensor:
        """[n, K], in reading order and with dropout."""
        return self.feature_scores(batch) + self.bias

    def feature_scores(self, batch: FeatureBatch) -> Tensor:
        random = seeded(self.lesson.recipe.seed, self.current_epoch + 1)
        torch.randperm(len(self.batches), generator=random, device="cpu")  # The epoch's order.
        shift = int(torch.randint(_DROPOUT_PATTERNS, (), generator=random, device="cpu"))
        self._kept = self._kept.to(self.device)
        kept = self._kept.index_select(0, (batch.words + shift) % _DROPOUT_PATTERNS)
        scores: Tensor = FeatureScores.apply(self.weights, batch, kept, self.team)
        return scores

    def summed_loss(self, batch: FeatureBatch) -> Tensor:
        emissions = self.emissions(batch)
        self._illegal = self._illegal.to(self.device)
        return negative_log_likelihood(
            emissions,
            self.moves.to(emissions.dtype).masked_fill(self._illegal, -torch.inf),
            offsets_of(batch.frame.lengths),
            batch.gold.ids(self._names),
            self.options.margin,
            self.lesson.train.is_partial,
        ).sum()

    def learn(self, batch: FeatureBatch) -> Tensor:
        """The negative log-likelihood for each word of a full batch, once DDP has averaged it."""
        words, count, (rank, size) = len(batch.words), len(batch.sentences), self.team
        self._visits.append((batch.rows, batch.share))
        if size > 1:  # A process that is left with no sentence repeats one, with no weight.
            batch = batch.select(torch.arange(rank % count, count, size, device=self.device))
        total = self.summed_loss(batch) * (size * (rank < count))
        summed = self.team.sum(total.detach() / size)
        self._epoch_loss, self._epoch_words = self._epoch_loss + summed, self._epoch_words + words
        self.log("train_loss", summed / words, prog_bar=True, batch_size=words)
        loss: Tensor = total / self.batches.words
        return loss

    def on_train_batch_end(self, outputs: Any, batch: FeatureBatch, batch_idx: int) -> None:
        """Under the same name, the epoch's mean; a short run may log no single step."""
        trainer = self.trainer
        if trainer.is_last_batch or trainer.global_step == trainer.max_steps:
            once: dict[str, Any] = {"on_step": False, "on_epoch": True, "batch_size": 1}
            mean = self._epoch_loss / self._epoch_words
            self.log("train_loss", mean, prog_bar=True, sync_dist=self.team.size > 1, **once)

    def on_train_epoch_start(self) -> None:
        self._epoch_loss, self._epoch_words = 0.0, 0

    def configure_optimizers(self) -> Any:
        options, dense = self.options, [self.bias, self.moves]
        return RowAdagrad(self.weights, dense, options.learning_rate, l1=options.l1, l2=options.l2)

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        shares, self._visits = merge_batches(self.weights, self._visits), []
        if isinstance(optimizer, RowAdagrad):
            optimizer.scale = self.batches.words * self.trainer.accumulate_grad_batches
            optimizer.shares = shares

    def configure_gradient_clipping(
        self,
        optimizer: torch.optim.Optimizer,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        if gradient_clip_val and gradient_clip_val > 0:
            by_value = gradient_clip_algorithm == "value"
            clip_gradients(self.parameters(), gradient_clip_val, by_value=by_value)

    def optimizer_step(self, *arguments: Any, **keywords: Any) -> None:
        """An epoch is averaged here, since callbacks save checkpoints before any later hook."""
        super().optimizer_step(*arguments, **keywords)
        self.averaging.stepped()
        if self.trainer.is_last_batch:
            self.averaging.end_epoch(self._latest_weights())
        self.standing.is_within_step = False

    def on_train_start(self) -> None:
        self._visits = []
        self.on_train_epoch_start()  # Lightning skips it when it resumes within an epoch.

    def idle_flags(self) -> dict[str, str]:
        precision = self.trainer.precision
        reason = "a CRF with no encoder multiplies no large matrices, and stays in single precision"
        return {f"precision={precision!r}": reason} if "mixed" in str(precision) else {}

    def latest(self) -> CRF:
        return self.model_of(self._latest_weights(), is_final=False)

    def scored(self, score: float) -> None:
        self.averaging.note(score, self._latest_weights())

    def finish(self) -> CRF:
        """The best weights on the dev set; or the latest, if there have been steps since."""
        best = self.averaging.best if self.averaging.is_scored else self._latest_weights()
        return self.model_of(best, is_final=True)

    def model_of(self, values: Weights, *, is_final: bool) -> CRF:
        """A final model also drops the features that have no weight left, which takes longer."""
        return CRF(self.label_set.names, *self.sparse_parts(values, is_final=is_final))

    def sparse_parts(
        self, values: Weights, *, is_final: bool
    ) -> tuple[FeatureSet, Tensor, Tensor, Tensor]:
        """A model's features, weights, bias and moves."""
        options, heat, device = self.options, self.options.temperature, self.device
        weights, bias, moves = (
            values[name].to(device).float() for name in ("weights", "bias", "moves")
        )
        weights = hardshrink(weights, options.prune).div_(heat).half()
        features = self.features = self.features.to(device)
        if is_final:
            kept = weights.any(1)
            kept[0] = True
            features, weights = features.keeping(kept), weights[kept]
        is_outside = bias.new_tensor([name == OUTSIDE for name in self.label_set.names])
        moves = moves.masked_fill(self._illegal.to(device), -torch.inf)
        return (
            features,
            weights.float(),
            (bias - options.recall_bias * is_outside) / heat,
            moves / heat,
        )

    def _latest_weights(self) -> Weights:
        learned: Weights = {
            name: each for name, each in self.named_parameters() if each.requires_grad
        }
        return self.averaging.latest(learned, self.options.averaging)

    def progress(self) -> State:
        return dict(vars(self.averaging))

    def resume(self, progress: State) -> None:
        self.averaging = Averaging(**progress)

    def upgrade(self, progress: State, checkpoint: dict[str, Any]) -> None:
        def apart(old: Weights) -> Weights:
            """Format 1 kept the bias as one more row of `moves`."""
            if not old:
                return {}
            return {
                "weights": old["weights"],
                "bias": old["moves"][-1, :-1],
                "moves": old["moves"][:-1],
            }

        values, squares, average, best = (
            apart(progress["tensors"][name]) for name in ("values", "squares", "average", "best")
        )
        if values["weights"].shape != self.weights.shape:
            raise another_corpus()
        for name, value in values.items():
            self.get_parameter(name).data.copy_(value)
        is_at_end = checkpoint["loops"]["fit_loop"]["epoch_loop.batch_progress"]["is_last_batch"]
        is_scored = is_at_end and bool(best) and not self.standing.is_score_due
        self.averaging = Averaging(average, best, progress["best_score"], is_at_end, is_scored)
        state = {number: {"squares": each} for number, each in enumerate(squares.values())}
        checkpoint["optimizer_states"] = [
            {**self.configure_optimizers().state_dict(), "state": state}
        ]
        count_as_automatic(checkpoint)
