"""The bookkeeping of a training: its state, its best score, its loss and its progress bars."""

from __future__ import annotations

import math
import sys
import time
import warnings
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import ProgressBar, TQDMProgressBar
from torch import nn
from tqdm.auto import tqdm

from etiqueta.errors import RecipeError, SettingWarning
from etiqueta.training.data.batches import Batches


class TrainingState(nn.Module):
    """Where a training stands. It is a module, so that `state_dict` and checkpoints carry it."""

    is_fitted: bool = False
    is_within_step: bool = False
    is_score_due: bool = False
    epoch: int = 0  # That of the last step.
    score: float | None = None  # On the dev set, if it was scored since the last step.
    scored_epoch: int = -1
    best_score: float = -1.0
    stale_epochs: int = 0  # Those scored since the one with the best score.

    def get_extra_state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in TrainingState.__annotations__}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        vars(self).update(state)


class ModuleCallback(Callback):
    """One that a module configures for one `fit`. It runs before the user's own."""


class RestoreTrainer(ModuleCallback):
    """Takes the module's callbacks away and puts `settings` back, for the Trainer's next run."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings

    def teardown(self, trainer: Any, module: Any, stage: object) -> None:
        trainer.callbacks = [c for c in trainer.callbacks if not isinstance(c, ModuleCallback)]
        for name, value in self._settings.items():
            setattr(trainer, name, value)

    def on_exception(self, trainer: Trainer, module: Any, error: BaseException) -> None:
        self.teardown(trainer, module, "fit")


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

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self.on_train_epoch_start(trainer, module)  # Lightning skips it on resuming in an epoch.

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

    def on_exception(self, trainer: Trainer, module: Any, error: BaseException) -> None:
        if is_out_of_memory(error):
            error.add_note(f"training ran out of memory: {module.memory_advice}")


def is_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, torch.OutOfMemoryError) or "can't allocate memory" in str(error)


class SettingWarnings(ModuleCallback):
    """Tells of the Trainer's settings that do not do what they seem to."""

    def setup(self, trainer: Any, module: Any, stage: str) -> None:
        for setting, reason in module.unused_settings().items():
            warn(trainer, f"{setting} does nothing here: {reason}")
        if module.data.dev is None and trainer.val_check_interval != 1.0:
            warn(trainer, "val_check_interval does nothing here: there is no dev set")
        for callback in trainer.callbacks:
            name, score = type(callback).__name__, str(getattr(callback, "monitor", ""))
            if score.startswith("dev_") and module.data.dev is None:
                warn(trainer, f"{name} watches {score}, but there is no dev set")
            elif score.startswith("dev_") and getattr(callback, "mode", None) == "min":
                warn(trainer, f"{name} takes a lower {score} for a better one: give it mode='max'")

    def teardown(self, trainer: Trainer, module: Any, stage: str) -> None:
        is_unscored = module.data.dev is not None and module.state.scored_epoch < 0
        every = trainer.check_val_every_n_epoch or 1
        if not module.state.is_fitted:
            warn(trainer, f"{limits(trainer)} left no batch to learn from: the model is untrained")
        elif is_unscored and every > 1 and trainer.limit_val_batches:
            warn(trainer, f"training ended before check_val_every_n_epoch={every} scored anything")
        module.state.is_fitted = True


def warn(trainer: Trainer, message: str) -> None:
    if trainer.is_global_zero:  # No line of our source caused it, so none is shown.
        warnings.warn_explicit(message, SettingWarning, "etiqueta", 0, __name__)


def limits_batches(trainer: Trainer) -> bool:
    return type(trainer.limit_train_batches) is int or trainer.limit_train_batches < 1


def limits(trainer: Any) -> str:
    """The settings that can keep a Trainer from reading every batch, as they were given."""
    names = ["limit_train_batches"] * limits_batches(trainer)
    names += [name for name in ("max_steps", "max_epochs") if getattr(trainer, name) == 0]
    names = ["overfit_batches"] if trainer.overfit_batches else names
    return " and ".join(f"{name}={getattr(trainer, name)}" for name in names) or "an early stop"


class TerminalBar(TQDMProgressBar):
    def init_train_tqdm(self) -> Any:
        return tqdm(file=sys.stderr, disable=self.is_disabled, dynamic_ncols=True)

    def init_validation_tqdm(self) -> Any:
        return tqdm(disable=True)  # The dev set is soon done.


class EpochLines(ProgressBar):
    """A line for each epoch, which suits a log file."""

    is_enabled = True

    def disable(self) -> None:
        self.is_enabled = False

    def enable(self) -> None:
        self.is_enabled = True

    def print(self, *words: Any, **options: Any) -> None:
        if self.is_enabled:
            print(*words, **{**options, "file": sys.stderr, "flush": True})

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._start = time.monotonic()

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        limit = f"/{trainer.max_epochs}" if (trainer.max_epochs or 0) > 0 else ""
        scores = "".join(f"  {name} {v:.5g}" for name, v in trainer.progress_bar_metrics.items())
        seconds = time.monotonic() - self._start
        self.print(f"epoch {trainer.current_epoch + 1}{limit}  {seconds:.1f} s{scores}")
