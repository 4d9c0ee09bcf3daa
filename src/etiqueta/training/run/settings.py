"""Telling a user of the Trainer's settings that do not do what they seem to."""

from __future__ import annotations

import warnings
from typing import Any

from pytorch_lightning import Trainer

from etiqueta.errors import SettingWarning
from etiqueta.training.run.callbacks import ModuleCallback


class SettingWarnings(ModuleCallback):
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
