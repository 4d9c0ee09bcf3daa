"""From a recipe's `trainer` section to a Lightning run."""

from __future__ import annotations

import inspect
import logging
import signal
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import torch
from pytorch_lightning import Trainer
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint, ProgressBar
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from pytorch_lightning.utilities.warnings import PossibleUserWarning

from etiqueta.errors import RecipeError, suggestion
from etiqueta.options import error_at, plain
from etiqueta.tagging.device import resolve_device
from etiqueta.training.distributed import SharedStatistics
from etiqueta.training.learner import Learner
from etiqueta.training.progress import progress_bar
from etiqueta.training.recipe import Recipe


def check_trainer_keys(recipe: Recipe) -> None:
    known = inspect.signature(Trainer.__init__).parameters.keys() - {"self"}
    for key in recipe.trainer:
        if key not in known:
            raise error_at(key, f"unknown recipe key 'trainer.{key}'; {suggestion(key, known)}")


def run(learner: Learner, recipe: Recipe, device: torch.device) -> None:
    resume_from = recipe.checkpoint / "last.ckpt" if recipe.checkpoint else None
    with _quiet():
        trainer = _trainer(learner, recipe, device)
        interrupt_handler = signal.getsignal(signal.SIGINT)
        try:
            trainer.fit(
                learner,
                datamodule=learner.data,
                ckpt_path=resume_from if resume_from and resume_from.exists() else None,
            )
        except SystemExit:
            # Lightning answers Ctrl-C by ignoring any further one and exiting.
            if not trainer.interrupted:
                raise
            signal.signal(signal.SIGINT, interrupt_handler)
            if not learner.keeps_work_when_interrupted:
                raise KeyboardInterrupt from None
        except MisconfigurationException as error:
            raise RecipeError(f"trainer: {_one_line(error)}") from error


def _trainer(learner: Learner, recipe: Recipe, device: torch.device) -> Trainer:
    given = _instantiate(plain(recipe.trainer))
    if given.get("accelerator") in ("gpu", "cuda"):
        device = resolve_device("cuda")
    callbacks = given.pop("callbacks", None) or []
    callbacks = list(callbacks) if isinstance(callbacks, list) else [callbacks]
    if recipe.patience and learner.data.dev is not None:
        callbacks.append(EarlyStopping("dev_score", mode="max", patience=recipe.patience))
    if recipe.checkpoint:
        callbacks.append(_LastEpoch(recipe.checkpoint))
    has_bar = any(isinstance(callback, ProgressBar) for callback in callbacks)
    if given.get("enable_progress_bar", True) and not has_bar:
        callbacks.append(progress_bar())
    arguments = {
        "accelerator": device.type,
        "devices": [device.index] if device.type == "cuda" else 1,
        "max_epochs": learner.epochs(),
        "callbacks": callbacks,
        "logger": False,
        "enable_checkpointing": any(isinstance(each, ModelCheckpoint) for each in callbacks),
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
        "limit_val_batches": 0 if learner.data.dev is None else 1.0,
        "use_distributed_sampler": False,
        "inference_mode": False,
        **given,
    }
    devices = arguments["devices"]
    is_alone = devices == 1 or (isinstance(devices, list) and len(devices) == 1)
    strategy = arguments.get(
        "strategy", "auto" if is_alone and arguments.get("num_nodes", 1) == 1 else "ddp"
    )
    arguments["strategy"] = SharedStatistics() if strategy == "ddp" else strategy
    try:
        return Trainer(**arguments)
    except (MisconfigurationException, TypeError, ValueError) as error:
        raise RecipeError(f"trainer: {_one_line(error)}") from error


def _instantiate(value: Any) -> Any:
    """Build the `{class_path, init_args}` entries, as Lightning's own configuration files do."""
    if isinstance(value, list):
        return [_instantiate(item) for item in value]
    if not isinstance(value, Mapping):
        return value
    if "class_path" not in value:
        return {key: _instantiate(item) for key, item in value.items()}
    module, _, name = str(value["class_path"]).rpartition(".")
    module = module.replace("lightning.pytorch", "pytorch_lightning")
    if not module:
        module = f"pytorch_lightning.{'loggers' if name.endswith('Logger') else 'callbacks'}"
    try:
        return getattr(import_module(module), name)(**_instantiate(value.get("init_args") or {}))
    except (ImportError, AttributeError, TypeError, MisconfigurationException) as error:
        raise RecipeError(f"cannot build {value['class_path']}: {_one_line(error)}") from error


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())


class _LastEpoch(ModelCheckpoint):
    def __init__(self, folder: Any) -> None:
        super().__init__(folder, "last", enable_version_counter=False, save_on_train_epoch_end=True)


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide Lightning's notices about hardware and data loaders, which do not apply here."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PossibleUserWarning)
        warnings.filterwarnings("ignore", ".*(LeafSpec|Checkpoint directory).*")
        for logger in loggers:
            logger.setLevel(logging.WARNING)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)
