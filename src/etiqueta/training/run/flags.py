"""Telling a user of the Trainer's settings that do not do what they seem to."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

from pytorch_lightning import Trainer

from etiqueta.errors import SettingWarning
from etiqueta.training.data.training_data import Lesson


def warn(trainer: Trainer, message: str) -> None:
    if trainer.is_global_zero:
        # No line of our source caused it, so none is shown.
        warnings.warn_explicit(message, SettingWarning, "etiqueta", 0, __name__)


def warn_of_idle_flags(trainer: Trainer, idle: Mapping[str, str], lesson: Lesson) -> None:
    for flag, reason in idle.items():
        warn(trainer, f"{flag} does nothing here: {reason}")
    if lesson.dev is None and trainer.val_check_interval != 1.0:
        warn(trainer, "val_check_interval does nothing here: there is no dev set")
    for callback in trainer.callbacks:  # type: ignore[attr-defined]
        name, monitor = type(callback).__name__, str(getattr(callback, "monitor", ""))
        if monitor.startswith("dev_") and lesson.dev is None:
            warn(trainer, f"{name} watches {monitor}, but there is no dev set")
        elif monitor.startswith("dev_") and getattr(callback, "mode", None) == "min":
            warn(trainer, f"{name} takes a lower {monitor} for a better one: give it mode='max'")


def limits_batches(trainer: Trainer) -> bool:
    return type(trainer.limit_train_batches) is int or trainer.limit_train_batches < 1


def limits(trainer: Trainer) -> str:
    """The settings that can keep a Trainer from reading every batch, as they were given."""
    given = {
        "limit_train_batches": limits_batches(trainer),
        "max_steps": trainer.max_steps == 0,
        "max_epochs": trainer.max_epochs == 0,
    }
    if trainer.overfit_batches:  # type: ignore[attr-defined]
        given = {"overfit_batches": True}
    named = [f"{name}={getattr(trainer, name)}" for name, is_set in given.items() if is_set]
    return " and ".join(named) or "an early stop"


def warn_of_no_training(trainer: Trainer) -> None:
    warn(trainer, f"{limits(trainer)} left no batch to learn from, so the model is untrained")


def warn_of_no_scoring(trainer: Trainer) -> None:
    """Counting and a search for rules may end sooner than `max_epochs` suggests."""
    if (every := trainer.check_val_every_n_epoch) and every > 1 and trainer.limit_val_batches:
        warn(trainer, f"training ended before check_val_every_n_epoch={every} scored the dev set")


def validates_after(trainer: Trainer, batch_idx: int) -> bool:
    """Whether the Trainer scores the dev set once this batch is done."""
    every, interval = trainer.check_val_every_n_epoch, trainer.val_check_batch
    if not trainer.enable_validation or not interval:
        return False
    if every is None:
        return (
            trainer.current_epoch * trainer.num_training_batches + batch_idx + 1
        ) % interval == 0
    return (trainer.current_epoch + 1) % every == 0 and (batch_idx + 1) % interval == 0
