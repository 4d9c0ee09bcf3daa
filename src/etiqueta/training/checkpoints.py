"""Saving a training's progress, and resuming only from a checkpoint that belongs to it."""

from __future__ import annotations

import hashlib
import json
import time
from collections.abc import ValuesView
from dataclasses import asdict, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint, EarlyStopping

from etiqueta import __version__
from etiqueta.atomic import check_writable
from etiqueta.errors import RecipeError
from etiqueta.features.column import Column
from etiqueta.formats import expand_paths
from etiqueta.options import plain
from etiqueta.training.data import Split
from etiqueta.training.learner import Learner
from etiqueta.training.recipe import Recipe

SECONDS_BETWEEN_SAVES = 60.0

_KEY = "etiqueta"


def last_checkpoint(path: Path) -> Path:
    """The file that a recipe's `checkpoint`, a folder or a checkpoint in one, is saved to."""
    return (path.parent if _is_file_name(path) else path) / "last.ckpt"


def _is_file_name(path: Path) -> bool:
    return path.suffix == ".ckpt"


class Provenance(Callback):
    """Marks every checkpoint, whoever saves it, with what it was learned from."""

    def __init__(self, learner: Learner, recipe: Recipe) -> None:
        self._recipe, self._options = recipe, learner.options
        # Taken now: a learner adds columns to its frames.
        self._splits = [_columns(split) for split in (learner.data.train, learner.data.dev)]

    @cached_property
    def marks(self) -> dict[str, str]:
        """Under the names that a message uses. More epochs, or other devices, change nothing."""
        recipe = self._recipe
        model = {key: value for key, value in plain(recipe.model).items() if key != "epochs"}
        settings = [recipe.task, recipe.seed, asdict(recipe.data), model, plain(recipe.columns)]
        settings += [_hash(file.read_bytes()) for file in _named_files(self._options)]
        training, dev = map(_digest, self._splits)
        return {
            "version of etiqueta": __version__,
            "recipe": _hash(json.dumps(settings, sort_keys=True, default=str).encode()),
            "training corpus": training,
            "dev corpus": dev,
        }

    @property
    def number(self) -> int:
        return int(_hash(json.dumps(self.marks).encode())[:15], 16)

    def on_save_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        steps: Any = trainer.fit_loop.epoch_loop.batch_progress
        checkpoint[_KEY] = {
            "marks": self.marks,
            "is_within_step": steps.total.started != steps.total.processed,
            "is_before_scoring": steps.is_last_batch and steps.total.completed < steps.total.ready,
        }

    def on_load_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        # Lightning goes straight to the next epoch, so this one could never be found the best.
        assert isinstance(module, Learner)
        if checkpoint[_KEY]["is_before_scoring"] and module.data.dev is not None:
            with torch.no_grad():
                module.scored(float(module.score_dev()[1]))

    def on_fit_start(self, trainer: Trainer, module: LightningModule) -> None:
        """A training that had stopped early stays stopped."""
        for stopper in trainer.early_stopping_callbacks:
            assert isinstance(stopper, EarlyStopping)
            trainer.should_stop |= stopper.wait_count >= max(stopper.patience, 1)


def _named_files(option: Any) -> list[Path]:
    if isinstance(option, Path):
        return expand_paths(option)
    parts = vars(option).values() if is_dataclass(option) else option
    if not isinstance(parts, list | ValuesView):
        return []
    return [file for part in parts for file in _named_files(part)]


def _columns(split: Split | None) -> list[Column]:
    if split is None:
        return []
    frame = split.frame
    sentences = Column(frame.sentence + frame.document[frame.sentence], [])
    return [sentences, split.gold, *(frame.columns[name] for name in sorted(frame.columns))]


def _digest(columns: list[Column]) -> str:
    parts = []
    for column in columns:
        canonical = column.distinct() if column.values else column
        parts += [_hash(canonical.codes.cpu().numpy().tobytes()), *canonical.values]
    return _hash(json.dumps(parts).encode())


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def resume_point(recipe: Recipe, provenance: Provenance) -> str | None:
    """The checkpoint to resume from, if the recipe names one and it is there."""
    if recipe.checkpoint is None:
        return None
    check_writable(last := last_checkpoint(recipe.checkpoint))
    path = recipe.checkpoint if _is_file_name(recipe.checkpoint) else last
    if path == last and not path.exists():
        return None
    if problem := _problem(path, provenance):
        raise RecipeError(f"cannot resume: {problem}; name another folder to start over", path)
    return str(path)


def _problem(path: Path, provenance: Provenance) -> str | None:
    if not path.is_file():
        return "there is no such checkpoint"
    try:
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
    except Exception:  # What a damaged file raises depends on where it is damaged.
        return "the checkpoint is damaged, or is none"
    if not isinstance(checkpoint, dict) or _KEY not in checkpoint:
        return "the checkpoint is not etiqueta's, or holds weights only"
    for name, mark in provenance.marks.items():
        if checkpoint[_KEY]["marks"].get(name) != mark:
            return f"the checkpoint was made with another {name}"
    if checkpoint[_KEY]["is_within_step"]:
        return "the checkpoint was saved halfway through a step"
    return None


class SaveProgress(Checkpoint):
    """After each epoch, each minute of a long one, and wherever a limit stops the training."""

    def __init__(self, path: Path) -> None:
        self._path = last_checkpoint(path)
        self._saved = time.monotonic()

    def on_train_batch_end(self, trainer: Trainer, *_: Any) -> None:
        is_due = trainer.strategy.broadcast(time.monotonic() - self._saved > SECONDS_BETWEEN_SAVES)
        is_stopping = trainer.should_stop or trainer.global_step == trainer.max_steps
        if (is_due or is_stopping) and not trainer.is_last_batch:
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
