"""From a recipe and its corpora to a LightningModule and a LightningDataModule."""

from __future__ import annotations

import re
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import torch

from etiqueta.atomic import check_writable
from etiqueta.corpus import Corpus, Labelling
from etiqueta.encoders.cache import keeping_vectors
from etiqueta.errors import DataError, RecipeError, SettingWarning, suggestion
from etiqueta.features.spelling import SPELLINGS, spelling_function
from etiqueta.formats import expand_paths
from etiqueta.formats.log import LOGGER
from etiqueta.options import error_at
from etiqueta.tagging.device import resolve_device
from etiqueta.tagging.tagger import Tagger
from etiqueta.training.data.corpora import Splits, read_splits
from etiqueta.training.data.expansion import expanded
from etiqueta.training.data.kept_categories import with_kept_categories
from etiqueta.training.data.labels import choose_labels
from etiqueta.training.data.module import TaggingData
from etiqueta.training.data.sources import fit_sources
from etiqueta.training.data.split import Split
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.learner import Learner
from etiqueta.training.pipeline import PIPELINE, train_pipeline
from etiqueta.training.plan import Plan
from etiqueta.training.run.checkpoints import last_checkpoint
from etiqueta.training.run.recipe import Recipe, RecipeSource
from etiqueta.training.run.trainer import fit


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
    unused += [key for key in ("checkpoint", "distil") if getattr(plan.recipe, key)]
    unused += ["patience"] * bool(overrides.get("patience"))
    if unused:
        message = f"`prepare` does not apply {', '.join(unused)}: your own Trainer decides that"
        warnings.warn(message, SettingWarning, stacklevel=2)
    data = training_data(plan, train, dev, test, target)
    module = plan.learner(data)
    return module, TaggingData(module.batches, data)


@keeping_vectors()
def train(
    recipe: RecipeSource,
    train: Corpus,
    dev: Corpus | None = None,
    *,
    device: str | torch.device = "auto",
    **overrides: Any,
) -> Tagger:
    """Train a tagger. Keywords change the recipe: `seed=1`, `trainer={"max_epochs": 3}`.

    The recipe `pipeline` trains one for each task that the corpus has labels for.
    """
    if recipe == PIPELINE and not Path(PIPELINE).is_file():
        return train_pipeline(partial(_train, device=device), train, dev, overrides)
    return _train(recipe, train, dev, device=device, **overrides)


def _train(recipe: RecipeSource, train: Corpus, dev: Any, device: Any, **overrides: Any) -> Tagger:
    plan, target = Plan.of(Recipe.load(recipe, overrides)), resolve_device(device)
    if plan.recipe.checkpoint:
        check_writable(last_checkpoint(plan.recipe.checkpoint))
    if not plan.recipe.distil:
        return fit(plan.learner(training_data(plan, train, dev, None, target)), target)
    with tempfile.TemporaryDirectory(prefix="etiqueta-") as folder:
        student = _student(plan.recipe, teacher := Path(folder, "teacher.safetensors"))
        splits = _splits(plan, train, dev, None, target)
        fit(plan.learner(_with_columns(plan, splits, target)), target).save(teacher)
        LOGGER.info("next, %s learns from the texts that this model labels", student.recipe.name)
        tagger = fit(student.learner(_with_columns(student, splits, target)), target)
    tagger.labelling = plan.recipe.data.part(Labelling)
    return tagger


def _student(recipe: Recipe, teacher: Path) -> Plan:
    """It is checked, and so are its texts, before the teacher is trained."""
    if recipe.student is None:
        raise RecipeError("`distil` needs `student`: the recipe of the faster model")
    for path in recipe.distil:
        expand_paths(path)
    changes = {"task": recipe.task, "seed": recipe.seed, "data.teacher.model": str(teacher)}
    changes |= {"data.teacher.texts": recipe.distil, "trainer": recipe.progress_setting}
    return Plan.of(Recipe.load(recipe.student, changes))


def training_data(
    plan: Plan, train: Corpus, dev: Corpus | None, test: Corpus | None, device: torch.device
) -> TrainingData:
    """Read the corpora, and add the columns that the recipe computes."""
    return _with_columns(plan, _splits(plan, train, dev, test, device), device)


def _splits(plan: Plan, train: Corpus, dev: Any, test: Any, device: torch.device) -> Splits:
    splits, data = read_splits(plan, train, dev, test), plan.recipe.data
    return with_kept_categories(splits, data, device) if data.keep else splits


def _with_columns(plan: Plan, splits: Splits, device: torch.device) -> TrainingData:
    def learn(inner: Plan, split: Split) -> Tagger:
        data = _with_columns(inner, Splits(split, None, None, splits.tokenizer), device)
        return fit(inner.learner(data), device)

    recipe = plan.recipe
    splits = replace(splits, train=expanded(splits.train, recipe, splits.tokenizer, device))
    if splits.train.is_partial and not plan.learner.takes_partial_labels:
        raise DataError("some words have no label, and only a CRF learns from partly labelled text")
    label_set = choose_labels(
        splits.train, recipe.task, recipe.data.scheme, edits=recipe.data.edits
    )
    public = label_set.scheme and "iob2"
    train = fit_sources(plan, splits.train.in_scheme(public), learn)
    if label_set.scheme != public:
        train = train.in_scheme(label_set.scheme)
    dev, test = (
        split and split.in_scheme(public).with_sources(train.sources)
        for split in (splits.dev, splits.test)
    )
    for name in sorted(plan.options.inputs()):
        if spelling_function(name) is not None:
            for split in filter(None, (train, dev, test)):
                split.types[name]  # Computed once, for all batches to share.
        elif name not in train.types.columns:
            known = {*train.types.columns, *SPELLINGS, "prefix3", "suffix3"}
            raise error_at(
                _mention(name, recipe.model),
                f"the recipe reads a column {name!r} that neither the corpus nor its `columns` "
                f"section gives; {suggestion(name, known)}",
            )
    return TrainingData(recipe, plan.options, train, dev, test, label_set, splits.tokenizer)


def _mention(column: str, value: object) -> str | None:
    """The first text in a recipe's section that names `column`; it knows its file and line."""
    if isinstance(value, str):
        named = re.search(rf"(?<![\w.]){re.escape(column)}(_[-+0-9[]|(?![\w.]))", value)
        return value if named else None
    if isinstance(value, dict):
        value = [*value.values(), *value]
    parts = value if isinstance(value, list) else []
    return next(filter(None, (_mention(column, part) for part in parts)), None)
