"""Bringing a checkpoint of an earlier format up to date, as it is loaded."""

from __future__ import annotations

from typing import Any

from etiqueta.errors import ModelError
from etiqueta.tagging.storage import CHECKPOINT_FORMAT, CHECKPOINT_KEY

Entries = dict[str, Any]

_DATA_KEYS = "format encoding columns delimiter text_field label cut rename categories".split()
_DATA_KEYS += "unlabelled scheme tokenizer holdout share".split()
_PATIENCE = "EarlyStopping{'monitor': 'dev_score', 'mode': 'max'}"
_IN_THE_HEAD = {"weights": "head.weights", "bias": "head.bias", "moves": "head.transitions"}


def upgrade_checkpoint(checkpoint: Entries, module: Any) -> None:
    if CHECKPOINT_KEY not in checkpoint:
        raise ModelError("is not etiqueta's, or holds weights only")
    if checkpoint[CHECKPOINT_KEY].get("format", 1) > CHECKPOINT_FORMAT:
        raise ModelError("is of a later release: upgrade etiqueta")
    if "format" not in checkpoint[CHECKPOINT_KEY]:
        _format_1_to_2(checkpoint, module)
    if checkpoint[CHECKPOINT_KEY]["format"] == 2:
        _format_2_to_3(checkpoint)


def _format_2_to_3(checkpoint: Entries) -> None:
    def renamed(weights: Entries) -> Entries:
        return {_IN_THE_HEAD.get(name, name): each for name, each in weights.items()}

    checkpoint[CHECKPOINT_KEY]["fingerprints"] = checkpoint[CHECKPOINT_KEY]["marks"]
    checkpoint["state_dict"] = new = renamed(checkpoint["state_dict"])
    old = new.pop("_extra_state")
    state, learned = old["standing"], old["progress"]
    if "head.weights" in new:
        state |= {
            "best_score": learned["best_score"],
            "score": -1 if learned["is_scored"] else None,
        }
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
        return {
            "weights": old["weights"],
            "bias": old["moves"][-1, :-1],
            "moves": old["moves"][:-1],
        }

    squares = {number: {"squares": each} for number, each in enumerate(apart("squares").values())}
    checkpoint["optimizer_states"] = [{**module.head.optimizer().state_dict(), "state": squares}]
    loop, best = checkpoint["loops"]["fit_loop"], apart("best")
    steps = loop["epoch_loop.manual_optimization.optim_step_progress"]
    loop["epoch_loop.automatic_optimization.optim_progress"]["optimizer"]["step"] = steps
    is_at_end = loop["epoch_loop.batch_progress"]["is_last_batch"]
    is_scored = is_at_end and bool(best) and not checkpoint[CHECKPOINT_KEY]["is_before_scoring"]
    averages = {"average": apart("average"), "best": best, "is_averaged": is_at_end}
    return apart("values"), {**learned, **averages, "is_scored": is_scored}
