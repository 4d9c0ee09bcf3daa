"""From a recipe and its corpora to a LightningModule and a LightningDataModule."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from typing import Any

import torch

from etiqueta.corpus import Corpus
from etiqueta.encoders.cache import keeping_vectors
from etiqueta.errors import DataError, SettingWarning, suggestion
from etiqueta.features.frame import Frame
from etiqueta.features.spelling import SPELLINGS, spelling_function
from etiqueta.options import error_at
from etiqueta.tagging.device import resolve_device
from etiqueta.tagging.tagger import Tagger
from etiqueta.training.data.corpora import Splits, read_splits
from etiqueta.training.data.expansion import widened
from etiqueta.training.data.labels import choose_labels
from etiqueta.training.data.module import TaggingData
from etiqueta.training.data.sources import fit_sources
from etiqueta.training.data.split import Split
from etiqueta.training.data.training_data import Lesson
from etiqueta.training.learner import Learner
from etiqueta.training.plan import Plan
from etiqueta.training.run import trainer as recipe_trainer
from etiqueta.training.run.recipe import Recipe, RecipeSource


@keeping_vectors()
def prepare(
    recipe: RecipeSource,
    train: Corpus,
    dev: Corpus | None = None,
    test: Corpus | None = None,
    *,
    device: str | torch.device = "auto",
    **overrides: Any,
) -> tuple[Learner, TaggingData]:
    """A LightningModule and a LightningDataModule, for a `Trainer` of your own.

    The corpora are read and the recipe's columns are fitted here; `device` is where any tagger
    behind a column is trained. After `trainer.fit(module, data)`, call `module.to_tagger()`.
    """
    plan, target = Plan.of(Recipe.load(recipe, overrides)), resolve_device(device)
    unused = [f"trainer.{key}" for key in plan.recipe.trainer if key != "enable_progress_bar"]
    unused += ["checkpoint"] * bool(plan.recipe.checkpoint)
    unused += ["patience"] * bool(overrides.get("patience"))
    if unused:
        message = f"`prepare` does not apply {', '.join(unused)}: your own Trainer decides that"
        warnings.warn(message, SettingWarning, stacklevel=2)
    return _prepare(plan, read_splits(plan, train, dev, test), target)


@keeping_vectors()
def train(
    recipe: RecipeSource,
    train: Corpus,
    dev: Corpus | None = None,
    *,
    device: str | torch.device = "auto",
    **overrides: Any,
) -> Tagger:
    """Train a tagger. Keywords change the recipe: `seed=1`, `trainer={"max_epochs": 3}`."""
    plan, target = Plan.of(Recipe.load(recipe, overrides)), resolve_device(device)
    return _train(plan, read_splits(plan, train, dev, None), target)


def _train(plan: Plan, splits: Splits, device: torch.device) -> Tagger:
    return recipe_trainer.run(*_prepare(plan, splits, device), device)


def _prepare(plan: Plan, splits: Splits, device: torch.device) -> tuple[Learner, TaggingData]:
    def learn(inner: Plan, split: Split) -> Tagger:
        return _train(inner, Splits(split, None, None, splits.tokenizer), device)

    recipe = plan.recipe
    splits = replace(splits, train=widened(splits.train, recipe, splits.tokenizer, device))
    if splits.train.is_partial and not plan.learner.takes_partial_labels:
        raise DataError("some words have no label, and only a CRF learns from partly labelled text")
    label_set = choose_labels(
        splits.train, recipe.task, recipe.data.scheme, edits=recipe.data.edits
    )
    public = label_set.scheme and "iob2"
    train = fit_sources(plan, splits.train.in_scheme(public), learn)
    if label_set.scheme != public:
        train = train.in_scheme(label_set.scheme)
    _check_inputs(plan, train.types)
    dev, test = (
        split and split.in_scheme(public).with_sources(train.sources)
        for split in (splits.dev, splits.test)
    )
    for split in filter(None, (train, dev, test)):
        split.spell(plan.learner.inputs(plan.options))
    learner = plan.learner.of(Lesson(recipe, plan.options, train, dev, label_set, splits.tokenizer))
    return learner, TaggingData(learner.batches, train, dev, test)


def _check_inputs(plan: Plan, frame: Frame) -> None:
    for name in sorted(plan.learner.inputs(plan.options)):
        if name not in frame.columns and spelling_function(name) is None:
            known = {*frame.columns, *SPELLINGS, "prefix3", "suffix3"}
            raise error_at(
                _mention(name, plan.recipe.model),
                f"the recipe reads a column {name!r} that neither the corpus nor its `columns` "
                f"section gives; {suggestion(name, known)}",
            )


def _mention(column: str, value: object) -> str | None:
    """The first text in a recipe's section that names `column`; it knows its file and line."""
    if isinstance(value, str):
        named = re.search(rf"(?<![\w.]){re.escape(column)}(_[-+0-9[]|(?![\w.]))", value)
        return value if named else None
    if isinstance(value, dict):
        value = [*value.values(), *value]
    parts = value if isinstance(value, list) else []
    return next(filter(None, (_mention(column, part) for part in parts)), None)
