"""Bringing a checkpoint of format 1 up to date, as it is loaded."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from etiqueta.errors import RecipeError
from etiqueta.tagging.checkpoint import CHECKPOINT_FORMAT, CHECKPOINT_KEY
from etiqueta.training.standing import Standing

if TYPE_CHECKING:
    from etiqueta.training.learner import Learner

_DATA_KEYS = (
    *("format", "encoding", "columns", "delimiter", "text_field"),
    *("label", "cut", "rename", "categories", "unlabelled"),
    *("scheme", "tokenizer", "holdout", "share"),
)
_PATIENCE = "EarlyStopping{'monitor': 'dev_score', 'mode': 'max'}"


def upgrade_checkpoint(checkpoint: dict[str, Any], learner: Learner) -> None:
    """Format 1 marked its corpus in another way, so each learner checks that what it takes fits."""
    if CHECKPOINT_KEY not in checkpoint:
        raise RecipeError("the checkpoint is not etiqueta's, or holds weights only")
    entry, lesson = checkpoint[CHECKPOINT_KEY], learner.lesson
    if entry.get("format", 1) > CHECKPOINT_FORMAT:
        raise RecipeError("the checkpoint is of a later release: upgrade etiqueta")
    if "format" in entry:
        return
    if entry["marks"]["recipe"] != lesson.recipe_mark(_DATA_KEYS):
        raise RecipeError("the checkpoint was made with another recipe")
    loop = checkpoint["loops"]["fit_loop"]
    epoch = loop["epoch_progress"]["current"]["started"] - 1
    done = loop["epoch_loop.batch_progress"]["current"]["processed"]
    loop["state_dict"]["combined_loader"] = [{"position": (epoch, done)}]
    standing = Standing(True, entry["is_within_step"], entry["is_before_scoring"], epoch)
    if stopper := checkpoint["callbacks"].get(_PATIENCE):
        standing.best_score, standing.stale_epochs = (
            float(stopper["best_score"]),
            stopper["wait_count"],
        )
        if all(each.state_key != _PATIENCE for each in learner.trainer.early_stopping_callbacks):
            del checkpoint["callbacks"][_PATIENCE]
    learner.standing = standing
    learner.upgrade(checkpoint.pop("progress"), checkpoint)
    checkpoint["state_dict"] = learner.state_dict()
    checkpoint[CHECKPOINT_KEY] = {"format": CHECKPOINT_FORMAT, "marks": lesson.marks}


def another_corpus() -> RecipeError:
    return RecipeError("the checkpoint was made with another training corpus")


def count_as_automatic(checkpoint: dict[str, Any]) -> None:
    """Lightning keeps two counts of steps, and format 1 had all its steps under `manual`."""
    loop = checkpoint["loops"]["fit_loop"]
    steps = loop["epoch_loop.manual_optimization.optim_step_progress"]
    loop["epoch_loop.automatic_optimization.optim_progress"]["optimizer"]["step"] = steps


def count_as_whole_epochs(checkpoint: dict[str, Any], batches: int) -> None:
    """In format 1 an epoch of counting was one batch, and it is now so many `batches`."""
    loop = checkpoint["loops"]["fit_loop"]
    progress = loop["epoch_loop.batch_progress"]
    epochs = progress["total"]["processed"]
    for counts, more in [(progress["total"], epochs), (progress["current"], min(epochs, 1))]:
        counts.update({name: value + more * (batches - 1) for name, value in counts.items()})
    (loader,) = loop["state_dict"]["combined_loader"]
    loader["position"] = (loader["position"][0], progress["current"]["processed"])
