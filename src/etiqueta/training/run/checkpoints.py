"""Saving a training's progress, and checking and upgrading a checkpoint that is resumed."""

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
from etiqueta.training.run.callbacks import warn

SECONDS_BETWEEN_SAVES = 60.0
Entries = dict[str, Any]

_DATA_KEYS = "format encoding columns delimiter text_field label cut rename categories".split()
_DATA_KEYS += "unlabelled scheme tokenizer holdout share".split()
_PATIENCE = "EarlyStopping{'monitor': 'dev_score', 'mode': 'max'}"
_IN_THE_HEAD = {"weights": "head.weights", "bias": "head.bias", "moves": "head.transitions"}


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
        if CHECKPOINT_KEY not in checkpoint:
            raise ModelError("is not etiqueta's, or holds weights only")
        if (version := checkpoint[CHECKPOINT_KEY].get("format", 1)) > CHECKPOINT_FORMAT:
            raise ModelError("is of a later release: upgrade etiqueta")
        for upgrade in (_format_1_to_2, _format_2_to_3)[version - 1 :]:
            upgrade(checkpoint, module)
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


def _format_2_to_3(checkpoint: Entries, module: Any) -> None:
    def renamed(weights: Entries) -> Entries:
        return {_IN_THE_HEAD.get(name, name): each for name, each in weights.items()}

    checkpoint[CHECKPOINT_KEY]["fingerprints"] = checkpoint[CHECKPOINT_KEY]["marks"]
    checkpoint["state_dict"] = new = renamed(checkpoint["state_dict"])
    old = new.pop("_extra_state")
    state, learned = old["standing"], old["progress"]
    if "head.weights" in new:
        state["best_score"] = learned["best_score"]
        state["score"] = -1 if learned["is_scored"] else None
        averages = {name: renamed(learned[name]) for name in ("average", "best")}
        new["average._extra_state"] = {**averages, "is_current": learned["is_averaged"]}
    else:
        if counts := learned.get("counts"):  # Baum-Welch, within an epoch.
            learned["sums"] = [counts[0][0], *counts[0][1], counts[1]]
        new["_extra_state"] = learned
    new["state._extra_state"] = state


def _format_1_to_2(checkpoint: Entries, module: Any) -> None:
    """Its corpus had another kind of fingerprint, so what was learned is checked to fit."""
    entry, loop = checkpoint[CHECKPOINT_KEY], checkpoint["loops"]["fit_loop"]
    if entry["marks"]["recipe"] != module.data.recipe_fingerprint(_DATA_KEYS):
        raise ModelError("was made with another recipe")
    epoch, learned = loop["epoch_progress"]["current"]["started"] - 1, checkpoint.pop("progress")
    state = {"is_fitted": True, "epoch": epoch, "is_within_step": entry["is_within_step"]}
    state["is_score_due"] = entry["is_before_scoring"]
    if stopper := checkpoint["callbacks"].get(_PATIENCE):
        state |= {"best_score": float(stopper["best_score"]), "stale_epochs": stopper["wait_count"]}
        if all(each.state_key != _PATIENCE for each in module.trainer.early_stopping_callbacks):
            del checkpoint["callbacks"][_PATIENCE]
    weights, batches = dict(module.named_parameters()), loop["epoch_loop.batch_progress"]
    family, fits = module.data.recipe.model["family"], True
    if family == "crf":
        weights, learned = _crf_of_format_1(checkpoint, module, learned)
        fits = weights["weights"].shape == module.head.weights.shape
    elif family == "tbl":
        module.set_extra_state(learned)
        counts = [(rule.fixed, rule.broken) for rule in module.recounted(module.rules)]
        fits = counts == [(rule.fixed, rule.broken) for rule in module.rules]
    else:  # An epoch of counting was one batch, and only Baum-Welch kept its counts.
        epochs, more = batches["total"]["processed"], len(module.batches) - 1
        for progress, done in [(batches["total"], epochs), (batches["current"], min(epochs, 1))]:
            progress.update({name: value + done * more for name, value in progress.items()})
        module.count_all()
        if learned:
            shapes = [each.shape for each in module.baum_welch().no_counts().emitted]
            fits = shapes == [each.shape for each in learned["emitted"]]
            learned |= {"expected": (learned["moves"], learned["emitted"])}
        learned = learned or module.get_extra_state()
    if not fits:
        raise ModelError("was made with another training corpus")
    loop["state_dict"]["combined_loader"] = [{"position": (epoch, batches["current"]["processed"])}]
    checkpoint["state_dict"] = {**weights, "_extra_state": {"standing": state, "progress": learned}}
    checkpoint[CHECKPOINT_KEY] = {"format": 2, "marks": module.data.fingerprints}


def _crf_of_format_1(checkpoint: Entries, module: Any, learned: Entries) -> tuple[Entries, Entries]:
    """Its bias was one more row of the transitions, and it optimised manually."""

    def apart(name: str) -> Entries:
        if not (old := learned["tensors"][name]):
            return {}
        moves = old["moves"]
        return {"weights": old["weights"], "bias": moves[-1, :-1], "moves": moves[:-1]}

    squares = {number: {"squares": each} for number, each in enumerate(apart("squares").values())}
    checkpoint["optimizer_states"] = [{**module.head.optimizer().state_dict(), "state": squares}]
    loop, best = checkpoint["loops"]["fit_loop"], apart("best")
    steps = loop["epoch_loop.manual_optimization.optim_step_progress"]
    loop["epoch_loop.automatic_optimization.optim_progress"]["optimizer"]["step"] = steps
    is_at_end = loop["epoch_loop.batch_progress"]["is_last_batch"]
    is_scored = is_at_end and bool(best) and not checkpoint[CHECKPOINT_KEY]["is_before_scoring"]
    averages = {"average": apart("average"), "best": best, "is_averaged": is_at_end}
    return apart("values"), {**learned, **averages, "is_scored": is_scored}
