"""From a recipe's `trainer` section to a Trainer, and running it."""

from __future__ import annotations

import inspect
import logging
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from typing import Any

import torch
from lightning_fabric.plugins.environments.lightning import LightningEnvironment
from lightning_fabric.utilities.exceptions import MisconfigurationException
from lightning_fabric.utilities.warnings import PossibleUserWarning
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.accelerators import CUDAAccelerator
from pytorch_lightning.callbacks import Checkpoint, EarlyStopping, ProgressBar
from pytorch_lightning.strategies import DDPStrategy
from pytorch_lightning.utilities.exceptions import SIGTERMException

from etiqueta.errors import DataError, DeviceError, RecipeError, suggestion
from etiqueta.options import convert, error_at, plain
from etiqueta.processes import Place, launched_place
from etiqueta.tagging.device import resolve_device
from etiqueta.tagging.tagger import Tagger
from etiqueta.training.data.training_data import TaggingData
from etiqueta.training.learner import Learner
from etiqueta.training.run.callbacks import EpochLines, Patience, TerminalBar, is_out_of_memory
from etiqueta.training.run.checkpoints import SaveProgress, resume_point
from etiqueta.training.run.launch import ProcessGroup, run_on
from etiqueta.training.run.recipe import Recipe

MAX_PROCESSES = 256

_PLACING = ("accelerator", "devices", "num_nodes", "strategy")
# Lightning takes these unchecked, and fails only once it is training.
_COUNTS = "max_epochs min_epochs max_steps min_steps check_val_every_n_epoch".split()
_COUNTS += ["log_every_n_steps", "num_sanity_val_steps"]
# And it refuses these with a plain exception, once it has seen the data.
_CHECKED_LATE = ("`val_check_interval`", "Early stopping conditioned on")


def check_trainer_keys(recipe: Recipe) -> None:
    known = inspect.signature(Trainer.__init__).parameters.keys() - {"self"}
    for key in recipe.trainer:
        if key not in known:
            raise error_at(key, f"unknown recipe key 'trainer.{key}'; {suggestion(key, known)}")
        if key in _COUNTS:
            convert(int | None, recipe.trainer[key], f"trainer.{key}", key)
    strategy = plain(recipe.trainer.get("strategy", "auto"))
    if not isinstance(strategy, str) or not (strategy == "auto" or strategy.startswith("ddp")):
        raise RecipeError(f"trainer.strategy must be auto or ddp, got {strategy!r}")


def fit(learner: Learner, device: torch.device) -> Tagger:
    """The tagger that `learner` learns, on as many devices as its recipe asks for."""
    recipe = learner.data.recipe
    devices, is_shared = _devices(plain(recipe.trainer), device)
    checkpoint = resume_point(recipe.checkpoint) if recipe.checkpoint else None
    work = partial(_learn, learner, devices, checkpoint)
    return run_on(devices, work) if is_shared else work(None)


def _devices(given: Mapping[str, Any], device: torch.device) -> tuple[list[torch.device], bool]:
    """This machine's devices, and whether several processes train together."""
    accelerator = given.get("accelerator", "auto")
    if accelerator not in ("auto", "cpu", "gpu", "cuda"):
        raise RecipeError(f"trainer.accelerator must be auto, cpu or cuda, got {accelerator!r}")
    if accelerator != "auto" and (kind := accelerator.replace("gpu", "cuda")) != device.type:
        device = resolve_device(kind)
    place = launched_place()
    wanted = given.get("devices", place.local_size if place else 1)
    nodes = given.get("num_nodes", place.size // place.local_size if place else 1)
    if wanted == 1 or (device.type == "cpu" and wanted == "auto"):
        devices = [device]
    elif device.type == "cuda":
        with _as_recipe_error(TypeError, ValueError):
            indices = CUDAAccelerator.parse_devices(wanted) or []
        devices = [torch.device("cuda", index) for index in indices]
    else:
        devices = [device] * wanted if type(wanted) is int and wanted <= MAX_PROCESSES else []
    if not devices:
        raise RecipeError(f"trainer.devices must be from 1 to {MAX_PROCESSES}, got {wanted!r}")
    is_shared = len(devices) > 1 or nodes != 1
    if place is None and nodes != 1:
        raise RecipeError("trainer.num_nodes needs each machine's processes started by torchrun")
    asked = len(devices), len(devices) * nodes
    if place and is_shared and asked != (place.local_size, place.size):
        raise RecipeError(
            f"torchrun started {place.size} processes, {place.local_size} a machine; "
            "leave out trainer.devices and trainer.num_nodes"
        )
    return devices, is_shared


def _learn(
    learner: Learner, devices: list[torch.device], checkpoint: str | None, place: Place | None
) -> Tagger:
    device = devices[place.local_rank if place else 0]
    if place and launched_place():  # Each rank has read a corpus for itself.
        own = [int(each[:15], 16) for each in learner.data.fingerprints.values()]
        everyone = ProcessGroup(place.rank, place.size).gather(torch.tensor([own], device=device))
        if bool((everyone != everyone[0]).any()):
            raise DataError("every rank must be given the same recipe and the whole corpus")
    with _quiet():
        trainer = _trainer(learner, devices, place)
        data = TaggingData(learner.batches, learner.data)
        interrupt_handler = signal.getsignal(signal.SIGINT)
        try:
            with _as_recipe_error():
                trainer.fit(learner, datamodule=data, ckpt_path=checkpoint, weights_only=True)
        except SIGTERMException:  # Lightning's would exit as if all had gone well.
            raise SystemExit(128 + signal.SIGTERM) from None
        except SystemExit as exit:
            if not isinstance(exit.__context__, KeyboardInterrupt):
                raise
            # Lightning answers Ctrl-C by ignoring any further one and exiting.
            signal.signal(signal.SIGINT, interrupt_handler)
            if not learner.keeps_work_when_interrupted or place is not None:
                raise KeyboardInterrupt from None
            learner.state.is_fitted = True
        except (ValueError, RuntimeError) as error:
            if is_out_of_memory(error) and hasattr(error, "__notes__"):
                raise DeviceError(error.__notes__[-1]) from error
            if not any(setting in str(error) for setting in _CHECKED_LATE):
                raise
            raise RecipeError(f"trainer: {' '.join(str(error).split())}") from error
    return learner.to_tagger().to(device)


def _trainer(learner: Learner, devices: list[torch.device], place: Place | None) -> Trainer:
    recipe, has_dev = learner.data.recipe, learner.data.dev is not None
    given = _instantiate(plain({k: v for k, v in recipe.trainer.items() if k not in _PLACING}))
    callbacks = given.pop("callbacks", None) or []
    callbacks = [*callbacks] if isinstance(callbacks, list) else [callbacks]
    if not all(isinstance(callback, Callback) for callback in callbacks):
        raise RecipeError("each of trainer.callbacks must be a callback's {class_path, init_args}")
    stoppers = [each for each in callbacks if isinstance(each, EarlyStopping)]
    if recipe.patience and has_dev and all(each.monitor != "dev_score" for each in stoppers):
        callbacks.append(Patience(recipe.patience))
    if recipe.checkpoint:
        callbacks.append(SaveProgress(recipe.checkpoint))
    if place is not None:
        callbacks.append(_PlainTermination())
    has_bar = any(isinstance(callback, ProgressBar) for callback in callbacks)
    if given.get("enable_progress_bar", True) and not has_bar:
        is_watched = sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
        callbacks.append(TerminalBar() if is_watched else EpochLines())
    is_cuda = devices[0].type == "cuda"
    arguments = {
        "accelerator": devices[0].type,
        "devices": [device.index for device in devices] if is_cuda else len(devices),
        "num_nodes": place.size // place.local_size if place else 1,
        "strategy": DDPStrategy(cluster_environment=_Connected(place)) if place else "auto",
        "max_epochs": learner.epochs(),
        "callbacks": callbacks,
        "logger": False,
        "enable_checkpointing": any(isinstance(each, Checkpoint) for each in callbacks),
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
        **given,
    }
    with _as_recipe_error(TypeError, ValueError):
        return Trainer(**arguments)


class _Connected(LightningEnvironment):
    """Processes that are started and connected already."""

    creates_processes_externally = True

    def __init__(self, place: Place) -> None:
        super().__init__()
        self._place = place

    def local_rank(self) -> int:
        return self._place.local_rank

    def node_rank(self) -> int:
        return self._place.rank // self._place.local_size

    def teardown(self) -> None:
        """Keep torchrun's variables, which the parent class deletes."""


class _PlainTermination(Callback):
    """Undo Lightning's SIGTERM handler, whose broadcast would land among a step's collectives."""

    def __init__(self) -> None:
        self._handler = signal.getsignal(signal.SIGTERM)

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, self._handler or signal.SIG_DFL)


@contextmanager
def _as_recipe_error(*others: type[Exception], start: str = "trainer") -> Iterator[None]:
    caught: tuple[type[Exception], ...] = (MisconfigurationException, *others)
    try:
        yield
    except caught as error:
        raise RecipeError(f"{start}: {' '.join(str(error).split())}") from error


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
    start = f"cannot build {value['class_path']}"
    with _as_recipe_error(ImportError, AttributeError, TypeError, start=start):
        return getattr(import_module(module), name)(**_instantiate(value.get("init_args") or {}))


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide Lightning's notices about hardware and data loaders, which do not apply here."""
    with warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("ignore", PossibleUserWarning)
        warnings.filterwarnings("ignore", ".*(LeafSpec|Checkpoint directory|pre-optimization).*")
        for logger in map(logging.getLogger, ("pytorch_lightning", "lightning_fabric")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.WARNING)
        yield
