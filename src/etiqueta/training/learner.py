"""What every way of learning shares: stepping, validation and checkpoints."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import torch
from pytorch_lightning import LightningModule
from torch import Tensor

from etiqueta.evaluation.metrics import SpanF1, WordAccuracy
from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.models.base import Model
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.document import WORD
from etiqueta.training.data import TaggingData


class Learner(LightningModule, ABC):
    """Learns a model from `data`, with no autograd.

    The dev set is scored after each epoch, and logged as `dev_accuracy`, `dev_known`,
    `dev_unknown`, `dev_f1` for spans, and `dev_score`, which is F1 for spans or else accuracy.
    """

    Options: ClassVar[type]
    """The dataclass that the recipe's `model` section fills."""
    takes_partial_labels: ClassVar[bool] = False
    keeps_work_when_interrupted: ClassVar[bool] = False
    """Whether Ctrl-C should end training and still give `finish()`."""

    def __init__(self, options: Any, data: TaggingData, seed: int) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.options = options
        self.data = data
        self.seed = seed
        self.accuracy = WordAccuracy(sync_on_compute=False)
        self.span_f1 = SpanF1(sync_on_compute=False)

    @classmethod
    @abstractmethod
    def inputs(cls, options: Any) -> set[str]:
        """The columns that a model with these options reads."""

    @abstractmethod
    def prepare(self) -> int:
        """Encode `data.train`, by now on its device, and return the steps in an epoch."""

    def epochs(self) -> int:
        """How many epochs to run when the recipe does not say; -1 for no limit."""
        return 1

    @abstractmethod
    def learn(self, step: int) -> None:
        """Take one step of the current epoch. Set `trainer.should_stop` to end early."""

    @abstractmethod
    def finish(self) -> Model:
        """The model learned so far. Every process calls it, so it may use collectives."""

    @abstractmethod
    def progress(self) -> State:
        """All that `resume` needs, the same in every process."""

    @abstractmethod
    def resume(self, progress: State) -> None:
        """Continue from a checkpoint, whose tensors are on the host. Called after `prepare`."""

    def predict_dev(self, frame: Frame) -> Tensor:
        """[N]: the current labels of the dev set. Override when `finish` is too dear per epoch."""
        return self.finish().decode(frame)

    def scored(self, score: float) -> None:
        """Hear the dev score of the epoch that just ended."""

    def complete(self, tagger: Tagger) -> Tagger:
        """The finished tagger, for a learner that builds on an earlier one to amend."""
        return tagger

    def setup(self, stage: str) -> None:
        self.data.move_to(self.trainer.strategy.root_device)
        with torch.no_grad():
            self.data.steps = self.prepare()
        if (dev := self.data.dev) is not None:
            known = Vocabulary(self.data.train.frame[WORD].distinct().values)
            self._dev_is_known = dev.frame[WORD].ids(known) >= 0

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return _StepCounter()

    @torch.no_grad()
    def training_step(self, _: int, batch_idx: int) -> None:
        self.learn(batch_idx)  # Unlike the batches, it goes on counting in a resumed epoch.
        self.optimizers().step()  # type: ignore[union-attr]

    def validation_step(self, _: int) -> None:
        scores, score = self.score_dev()
        self.log_dict(
            {f"dev_{name}": value for name, value in scores.items()}, prog_bar=True, batch_size=1
        )
        self.log("dev_score", score, batch_size=1)
        if not self.trainer.sanity_checking:
            self.scored(float(score))

    def score_dev(self) -> tuple[dict[str, Tensor], Tensor]:
        """Every measure, and the one that decides."""
        dev, label_set = self.data.dev, self.data.label_set
        assert dev is not None
        predicted = label_set.publish(self.predict_dev(dev.frame), dev.frame)
        scores = self._score(predicted, dev.in_scheme(label_set.scheme and "iob2").gold, dev.frame)
        return scores, scores.get("f1", scores["accuracy"])

    def _score(self, predicted: Column, gold: Column, frame: Frame) -> dict[str, Tensor]:
        names = Vocabulary(dict.fromkeys(filter(None, predicted.values + gold.values)))
        ours, theirs = predicted.ids(names), gold.ids(names)
        self.accuracy.reset()
        scores: dict[str, Tensor] = self.accuracy(ours, theirs, self._dev_is_known)
        if self.data.label_set.scheme is not None:
            self.span_f1.reset()
            scores["f1"] = self.span_f1(ours, theirs, frame.lengths, names.strings)
        return scores

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["progress"] = self.progress()

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.resume(checkpoint["progress"])


class _StepCounter(torch.optim.Optimizer):
    """Lightning advances `global_step`, and so saves checkpoints, only when an optimiser steps.

    It skips `Optimizer`'s own methods, whose first call spends a second importing the compiler.
    """

    def __init__(self) -> None:
        self.defaults, self.param_groups = {}, []
        self.state = {}  # type: ignore[assignment]

    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        if closure is not None:
            closure()

    def state_dict(self) -> dict[str, Any]:
        return {}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        pass
