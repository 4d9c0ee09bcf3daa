"""The bookkeeping of a training. It is kept in the module's `state`, where checkpoints find it."""

from __future__ import annotations

import math
from typing import Any

import torch
from pytorch_lightning import Callback, Trainer

from etiqueta.errors import RecipeError
from etiqueta.training.data.batches import Batches


class ModuleCallback(Callback):
    """One that a module configures for one `fit`. It runs before the user's own."""


def drop_module_callbacks(trainer: Any) -> None:
    """A Trainer keeps those of its earlier run, which may have been another module's."""
    trainer.callbacks = [c for c in trainer.callbacks if not isinstance(c, ModuleCallback)]


class TrackProgress(ModuleCallback):
    """Notes the last batch and the best dev score, so that a run can resume from any point."""

    def setup(self, trainer: Trainer, module: Any, stage: str) -> None:
        module.batches.position = (0, 0)
        module.state.stale_epochs, module.state.is_score_due = 0, False

    def on_fit_start(self, trainer: Trainer, module: Any) -> None:
        # Resuming from between a step and its scoring, Lightning goes straight to the next step.
        if module.state.is_score_due and module.data.dev is not None:
            module.on_validation_epoch_start()
            for batch in Batches.for_scoring(module.data.dev):
                module.validation_step(batch.to(module.device), 0)
            module.on_validation_epoch_end()
            self.on_validation_end(trainer, module)

    def on_train_batch_start(self, trainer: Trainer, module: Any, batch: Any, index: int) -> None:
        state = module.state
        module.batches.position = (trainer.current_epoch, index + 1)
        state.is_fitted, state.is_within_step, state.epoch = True, True, trainer.current_epoch
        state.score, state.is_score_due = None, _validates_after(trainer, index + 1)

    def on_train_batch_end(self, trainer: Trainer, module: Any, *_: Any) -> None:
        is_accumulating = module.batches.position[1] % trainer.accumulate_grad_batches > 0
        module.state.is_within_step = is_accumulating and not trainer.is_last_batch

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        """An epoch counts once, however often the dev set is scored in it."""
        state = module.state
        if state.score is None:
            return
        if state.score > state.best_score:
            state.best_score, state.stale_epochs = state.score, 0
        elif state.epoch != state.scored_epoch:
            state.stale_epochs += 1
        state.scored_epoch, state.is_score_due = state.epoch, False


def _validates_after(trainer: Trainer, batches: int) -> bool:
    """Whether the Trainer scores the dev set once so many of this epoch's batches are done."""
    every, interval = trainer.check_val_every_n_epoch, trainer.val_check_batch
    if not trainer.enable_validation or not interval:
        return False
    if every is None:
        return (trainer.current_epoch * trainer.num_training_batches + batches) % interval == 0
    return (trainer.current_epoch + 1) % every == 0 and batches % interval == 0


class Patience(Callback):
    """Stops after so many epochs with no better dev score; `EarlyStopping` counts checks."""

    def __init__(self, epochs: int) -> None:
        self._epochs = epochs

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        """A training that had stopped stays stopped."""
        if module.batches.position[1] in (0, trainer.num_training_batches):
            self.on_train_epoch_end(trainer, module)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        trainer.should_stop |= module.state.stale_epochs >= self._epochs


class LogLoss(ModuleCallback):
    """Logs `train_loss` from a step's `summed` loss, and stops the training if it is not finite."""

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        self._loss, self._words = 0.0, 0

    on_train_start = on_train_epoch_start  # Lightning skips that one when it resumes in an epoch.

    def on_train_batch_end(
        self, trainer: Trainer, module: Any, outputs: Any, batch: Any, index: int
    ) -> None:
        words = len(batch.words)
        loss = float(module.group.sum(outputs["summed"])) / module.group.size
        if not math.isfinite(loss):
            raise diverged(f"the loss in epoch {trainer.current_epoch + 1}")
        self._loss, self._words = self._loss + loss, self._words + words
        module.log("train_loss", loss / words, prog_bar=True)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        """Under the same name, the epoch's mean; a short run may log no single step."""
        if self._words:
            mean = self._loss / self._words
            module.log("train_loss", mean, prog_bar=True, sync_dist=module.group.size > 1)


def diverged(what: str) -> RecipeError:
    advice = "lower model.learning_rate, or the encoder's rates"
    return RecipeError(f"{what} is not a finite number, so there is no model: {advice}")


class ExplainOutOfMemory(ModuleCallback):
    """Adds to the error which of the recipe's keys to lower."""

    def __init__(self, advice: str) -> None:
        self._advice = advice

    def on_exception(self, trainer: Trainer, module: Any, error: BaseException) -> None:
        if is_out_of_memory(error):
            error.add_note(f"training ran out of memory: {self._advice}")


def is_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, torch.OutOfMemoryError) or "can't allocate memory" in str(error)
