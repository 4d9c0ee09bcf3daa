"""Saving a training's progress, and checking a checkpoint before it is resumed."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint

from etiqueta.atomic import writing
from etiqueta.errors import ModelError, RecipeError
from etiqueta.tagging.storage import (
    CHECKPOINT_FORMAT,
    CHECKPOINT_KEY,
    check_intact,
    read_checkpoint,
    state_bytes,
)
from etiqueta.training.run.settings import warn
from etiqueta.training.run.upgrade import upgrade_checkpoint

SECONDS_BETWEEN_SAVES = 60.0


def add_tagger(checkpoint: dict[str, Any], module: Any) -> None:
    """So that `load` can open it with no corpus."""
    entry: dict[str, Any] = {"format": CHECKPOINT_FORMAT, "model": None}
    if module.state.is_fitted and module.group.rank == 0:
        content = bytearray(state_bytes(module.to_tagger().state()))
        entry["model"] = torch.frombuffer(content, dtype=torch.uint8)
    checkpoint[CHECKPOINT_KEY] = {**entry, "fingerprints": module.data.fingerprints}


def check_checkpoint(checkpoint: dict[str, Any], module: Any) -> None:
    """Bring it up to date, or refuse it if it is damaged or belongs to another training."""
    path, is_fitting = module.trainer.ckpt_path, module.trainer.state.fn == "fit"
    try:
        check_intact(Path(path))
        upgrade_checkpoint(checkpoint, module)
        for name, fingerprint in module.data.fingerprints.items():
            is_other = checkpoint[CHECKPOINT_KEY]["fingerprints"][name] != fingerprint
            if is_other and (is_fitting or name != "dev corpus"):
                raise ModelError(f"was made with another {name}")
        if is_fitting and "optimizer_states" not in checkpoint:
            raise ModelError("holds weights only")
    except ModelError as error:
        raise RecipeError(f"cannot resume: the checkpoint {error.cause}", path) from error
    if is_fitting and checkpoint["state_dict"]["state._extra_state"]["is_within_step"]:
        warn(module.trainer, f"{path} was saved halfway through a step, which is lost")


def last_checkpoint(path: Path) -> Path:
    """The file that a recipe's `checkpoint`, a folder or a checkpoint in one, is saved to."""
    return (path.parent if path.suffix == ".ckpt" else path) / "last.ckpt"


def resume_point(given: Path) -> str | None:
    """The checkpoint that a recipe's `checkpoint` resumes from, unless the training is new."""
    last = last_checkpoint(given)
    path = given if given.suffix == ".ckpt" else last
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
        is_between = not (trainer.is_last_batch or module.state.is_within_step)
        if (is_due or is_stopping) and is_between:
            self._save(trainer)

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if trainer.is_last_batch:
            self._save(trainer)

    def _save(self, trainer: Trainer) -> None:
        # Lightning writes to the temporary folder first, and a move from there may be a copy.
        draft = self._path.with_name(f".{self._path.name}.part")
        with writing(self._path):
            trainer.save_checkpoint(draft, weights_only=False)
        if trainer.is_global_zero:
            draft.replace(self._path)
        self._saved = time.monotonic()
