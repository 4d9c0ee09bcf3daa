"""The recipe's `checkpoint` and `patience`: saving progress, resuming it, and stopping early."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint

from etiqueta.atomic import check_writable
from etiqueta.errors import ModelError, RecipeError
from etiqueta.tagging.checkpoint import read_checkpoint
from etiqueta.training.run.recipe import Recipe

SECONDS_BETWEEN_SAVES = 60.0


def last_checkpoint(path: Path) -> Path:
    """The file that a recipe's `checkpoint`, a folder or a checkpoint in one, is saved to."""
    return (path.parent if _is_file_name(path) else path) / "last.ckpt"


def _is_file_name(path: Path) -> bool:
    return path.suffix == ".ckpt"


def resume_point(recipe: Recipe) -> str | None:
    """The checkpoint to resume from, if the recipe names one and it is there."""
    if recipe.checkpoint is None:
        return None
    check_writable(last := last_checkpoint(recipe.checkpoint))
    path = recipe.checkpoint if _is_file_name(recipe.checkpoint) else last
    if path == last and not path.exists():
        return None
    if not path.is_file():
        raise RecipeError("cannot resume: there is no such checkpoint", path)
    try:
        read_checkpoint(path)
    except ModelError as error:
        raise RecipeError(f"cannot resume: the file {error.cause}", path) from error
    return str(path)


class SaveProgress(Checkpoint):
    """After each epoch, each minute of a long one, and wherever a limit stops the training."""

    def __init__(self, path: Path) -> None:
        self._path = last_checkpoint(path)
        self._saved = time.monotonic()

    def on_train_batch_end(self, trainer: Trainer, module: Any, *_: Any) -> None:
        is_due = trainer.strategy.broadcast(time.monotonic() - self._saved > SECONDS_BETWEEN_SAVES)
        is_stopping = trainer.should_stop or trainer.global_step == trainer.max_steps
        is_between = not (trainer.is_last_batch or module.standing.is_within_step)
        if (is_due or is_stopping) and is_between:
            self._save(trainer)

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if trainer.is_last_batch:
            self._save(trainer)

    def _save(self, trainer: Trainer) -> None:
        # Lightning writes to the temporary folder first, and a move from there may be a copy.
        draft = self._path.with_name(f".{self._path.name}.part")
        trainer.save_checkpoint(draft, weights_only=False)
        if trainer.is_global_zero:
            draft.replace(self._path)
        self._saved = time.monotonic()


class Patience(Callback):
    """Stops after so many epochs with no better dev score; `EarlyStopping` counts checks."""

    def __init__(self, epochs: int) -> None:
        self._epochs = epochs

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        """A training that had stopped stays stopped."""
        if module.batches.position[1] in (0, trainer.num_training_batches):
            self.on_train_epoch_end(trainer, module)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        trainer.should_stop |= module.standing.stale_epochs >= self._epochs
