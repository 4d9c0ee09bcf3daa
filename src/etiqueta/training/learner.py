"""The LightningModule that every way of learning builds on: scoring, checkpoints, the tagger."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, NoReturn

from pytorch_lightning import LightningModule
from torch import Tensor

from etiqueta.corpus import Labelling
from etiqueta.errors import DataError, ModelError, RecipeError
from etiqueta.features.column import Vocabulary
from etiqueta.features.source import State
from etiqueta.models.base import Model
from etiqueta.tagging.checkpoint import CHECKPOINT_KEY, tagger_entry
from etiqueta.tagging.stage import Stage
from etiqueta.tagging.tagger import Tagger
from etiqueta.tagging.upstream import build_tagger
from etiqueta.text.document import Document
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.module import SCORING_WORDS, TaggingData
from etiqueta.training.data.split import Batch
from etiqueta.training.data.training_data import Lesson, split_mark
from etiqueta.training.precision import full_precision
from etiqueta.training.prediction import tag_batch
from etiqueta.training.process_group import Team
from etiqueta.training.run import flags
from etiqueta.training.run.upgrade import upgrade_checkpoint
from etiqueta.training.scoring import Scores
from etiqueta.training.standing import Standing


class Learner(LightningModule, ABC):
    """Learns a tagger under any `Trainer`. Get one from `prepare`.

    Validation logs `dev_accuracy`, `dev_known`, `dev_unknown`, `dev_f1` for spans, and
    `dev_score`, which is F1 for spans or else accuracy. Testing logs the same under `test_`.
    """

    Options: ClassVar[type]
    """The dataclass that the recipe's `model` section fills."""
    takes_partial_labels: ClassVar[bool] = False
    keeps_work_when_interrupted: ClassVar[bool] = False
    """Whether Ctrl-C should end training and still give a tagger."""

    batches: Batches
    """The training batches, which a subclass sets."""

    def __init__(self, lesson: Lesson) -> None:
        super().__init__()
        self.lesson, self.options, self.label_set = lesson, lesson.options, lesson.label_set
        self.save_hyperparameters(lesson.hyperparameters())
        self.known_words = Vocabulary(lesson.train.known_words)
        self.scores = Scores(lesson.label_set, self.known_words)
        self.standing, self.team = Standing(), Team()
        self._in_use: list[Any] = []  # In a list, a model stays out of `state_dict`.

    @classmethod
    def of(cls, lesson: Lesson) -> Learner:
        return cls(lesson)

    @classmethod
    @abstractmethod
    def inputs(cls, options: Any) -> set[str]:
        """The columns that a model with these options reads."""

    def epochs(self) -> int:
        """How many epochs `train` runs when the recipe does not say; -1 for no limit."""
        return 1

    @abstractmethod
    def learn(self, batch: Any) -> Tensor | None:
        """Learn from this process's share of a batch, and give its loss if there is one."""

    @abstractmethod
    def finish(self) -> Model:
        """The model learned so far. One process may call it alone, so it uses no collectives."""

    @abstractmethod
    def progress(self) -> State:
        """All that was learned beside the parameters, the same in every process."""

    @abstractmethod
    def resume(self, progress: State) -> None:
        """Continue from `progress`, whose tensors may be on any device."""

    def upgrade(self, progress: State, checkpoint: dict[str, Any]) -> None:
        """Take what a checkpoint of format 1 had learned, or refuse it as another corpus's."""

    def latest(self) -> Model:
        """The model that is scored during training, if `finish` may prefer an earlier one."""
        return self.finish()

    def scored(self, score: float) -> None:
        """Hear the dev score of `latest()`."""

    def idle_flags(self) -> dict[str, str]:
        """The Trainer's settings that do nothing here, each with the reason."""
        return {}

    def complete(self, tagger: Tagger) -> Tagger:
        """The finished tagger, for a learner that builds on an earlier one to amend."""
        return tagger

    def to_tagger(self) -> Tagger:
        """The tagger learned so far, on this module's device. Later training does not change it."""
        if not self.standing.is_fitted:
            raise ModelError("the module has learned nothing yet: call Trainer.fit first")
        recipe, train = self.lesson.recipe, self.lesson.train
        with full_precision(self.device):
            model = self.finish()
        stage = Stage(
            recipe.task,
            model,
            replace(self.label_set, names=model.labels),
            self.known_words,
            recipe.data.part(Labelling),
            {"recipe": recipe.name, "sentences": len(train.lengths), "words": train.size},
        )
        tagger = build_tagger(self.lesson.tokenizer, [stage], train.sources)
        return self.complete(tagger).to(self.device)

    def setup(self, stage: str) -> None:
        self.team = Team(self.trainer.global_rank, self.trainer.world_size)
        data, train = getattr(self.trainer, "datamodule", None), self.lesson.train
        theirs = data.train if isinstance(data, TaggingData) else train
        if theirs is not train and split_mark(theirs) != split_mark(train):
            raise DataError("the module and the data were prepared from different training sets")
        if stage == "fit":
            self.batches.position = (0, 0)
            self.standing = replace(self.standing, stale_epochs=0, is_score_due=False)
            flags.warn_of_idle_flags(self.trainer, self.idle_flags(), self.lesson)

    def on_fit_start(self) -> None:
        # Resuming from between a step and its scoring, Lightning goes straight to the next step.
        if self.standing.is_score_due and self.lesson.dev is not None:
            self._start_scoring(self.latest)
            batches = Batches.in_order(self.lesson.dev, words=SCORING_WORDS)
            for number in range(len(batches)):
                self._score(batches[number].to(self.device))
            self._note_score(self._end_scoring(), self.standing.epoch)

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor | None:
        standing = self.standing
        self.batches.position = (self.current_epoch, batch_idx + 1)
        standing.is_fitted, standing.is_within_step, standing.epoch = True, True, self.current_epoch
        standing.is_score_due = flags.validates_after(self.trainer, batch_idx)
        loss = self.learn(batch)
        standing.is_within_step = self.automatic_optimization
        return loss

    def on_train_end(self) -> None:
        self.zero_grad()  # Or Lightning would copy the last gradients to the host.

    def on_fit_end(self) -> None:
        if not self.standing.is_fitted:
            flags.warn_of_no_training(self.trainer)
        elif self.lesson.dev is not None and self.standing.scored_epoch < 0:
            flags.warn_of_no_scoring(self.trainer)
        self.standing.is_fitted = True

    def on_validation_epoch_start(self) -> None:
        if not self.trainer.sanity_checking or self.standing.is_fitted:
            self._start_scoring(self.latest if self.trainer.state.fn == "fit" else self.finish)

    def validation_step(self, batch: Batch, batch_idx: int) -> None:
        if self._in_use:
            self._score(batch)

    def on_validation_epoch_end(self) -> None:
        if self._in_use:
            self._log_scores("dev", scores := self._end_scoring())
            if self.trainer.state.fn == "fit" and not self.trainer.sanity_checking:
                self._note_score(scores, self.current_epoch)

    def on_test_epoch_start(self) -> None:
        self._start_scoring(self.finish)

    def test_step(self, batch: Batch, batch_idx: int) -> None:
        self._score(batch)

    def on_test_epoch_end(self) -> None:
        self._log_scores("test", self._end_scoring())

    def on_predict_start(self) -> None:
        self._in_use = [self.to_tagger()]

    def predict_step(
        self, batch: Any, batch_idx: int = 0, dataloader_idx: int = 0
    ) -> list[Document]:
        """Tagged documents, from a batch of texts, records or tokenised documents."""
        with full_precision(self.device):
            return tag_batch(self._in_use[0], batch)

    def on_predict_end(self) -> None:
        self._in_use = []

    def _start_scoring(self, model: Any) -> None:
        with full_precision(self.device):
            self._in_use = [model().to(self.device)]
            self.scores.start(self.device)

    def _score(self, batch: Batch) -> None:
        if self.team.size > 1:
            batch = batch.select(self.team.share(batch.sentences - batch.sentences[0]))
        if batch.frame.size:
            with full_precision(self.device):
                self.scores.add(batch, self.decode(self._in_use[0], batch))

    def decode(self, model: Any, batch: Batch) -> Tensor:
        """[n]: the labels of a batch of the dev or the test set."""
        path: Tensor = model.decode(batch.frame)
        return path

    def _end_scoring(self) -> dict[str, Tensor]:
        self._in_use = []
        with full_precision(self.device):
            return self.scores.totals(self.team)

    def _log_scores(self, role: str, scores: dict[str, Tensor]) -> None:
        # Every process has the same totals, and their maximum is exactly that.
        shared: dict[str, Any] = {"sync_dist": self.team.size > 1, "reduce_fx": "max"}
        for name, value in scores.items():
            is_shown = name != "score" and not self.scores.is_empty(name)
            self.log(f"{role}_{name}", value, prog_bar=is_shown, **shared)

    def _note_score(self, scores: dict[str, Tensor], epoch: int) -> None:
        self.standing.note(score := float(scores["score"]), epoch)
        self.scored(score)

    def get_extra_state(self) -> State:
        return {"standing": dict(vars(self.standing)), "progress": self.progress()}

    def set_extra_state(self, state: State) -> None:
        self.standing = Standing(**state["standing"])
        self.resume(state["progress"])

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        is_written = self.standing.is_fitted and self.team.rank == 0
        entry = tagger_entry(self.to_tagger() if is_written else None)
        checkpoint[CHECKPOINT_KEY] = {**entry, "marks": self.lesson.marks}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        path, is_fitting = self.trainer.ckpt_path, self.trainer.state.fn == "fit"
        try:
            upgrade_checkpoint(checkpoint, self)
            for name, mark in self.lesson.marks.items():
                is_other = checkpoint[CHECKPOINT_KEY]["marks"][name] != mark
                if is_other and (is_fitting or name != "dev corpus"):
                    raise RecipeError(f"the checkpoint was made with another {name}")
            if is_fitting and "optimizer_states" not in checkpoint:
                raise RecipeError("the checkpoint holds weights only")
        except RecipeError as error:
            raise RecipeError(f"cannot resume: {error.cause}", path) from error
        if is_fitting and checkpoint["state_dict"]["_extra_state"]["standing"]["is_within_step"]:
            flags.warn(self.trainer, f"{path} was saved halfway through a step, which is lost")

    @classmethod
    def load_from_checkpoint(cls, *_: Any, **__: Any) -> NoReturn:
        raise ModelError(
            "open a checkpoint with etiqueta.load, or give it to Trainer.fit as ckpt_path"
        )
