"""From a recipe and its corpora to a LightningModule, a tagger or a whole pipeline."""

from __future__ import annotations

import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import torch

from etiqueta.atomic import check_writable
from etiqueta.corpus import Corpus, Labelling, corpus_name, iter_corpus
from etiqueta.corpus.summary import CorpusSummary
from etiqueta.encoders.cache import keeping_vectors
from etiqueta.errors import DataError, RecipeError, SettingWarning, suggestion
from etiqueta.features.spelling import SPELLINGS, spelling_function
from etiqueta.formats import ReadOptions, expand_paths
from etiqueta.formats.log import LOGGER
from etiqueta.options import error_at
from etiqueta.tagging.device import resolve_device
from etiqueta.tagging.tagger import Pipeline, Tagger
from etiqueta.text.document import BLANK, ENTITIES, FEATS, LABEL, LEMMA, NOUN_PHRASES, POS
from etiqueta.text.schemes import OUTSIDE
from etiqueta.training.data.corpora import Splits, choose_labels, read_splits
from etiqueta.training.data.expansion import expanded
from etiqueta.training.data.sources import fit_sources
from etiqueta.training.data.split import Split
from etiqueta.training.data.training_data import TaggingData, TrainingData
from etiqueta.training.learner import Learner
from etiqueta.training.plan import Plan
from etiqueta.training.run.checkpoints import last_checkpoint
from etiqueta.training.run.recipe import Recipe, RecipeSource
from etiqueta.training.run.trainer import fit

RECIPES = {
    POS: "pos-crf",
    FEATS: "feats-crf",
    LEMMA: "lemma-crf",
    ENTITIES: "ner-crf",
    NOUN_PHRASES: "np-crf",
}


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
    if recipe == "pipeline" and not Path("pipeline").is_file():
        return _train_pipeline(train, dev, device, overrides)
    return _train(recipe, train, dev, device, overrides)


def _train(recipe: RecipeSource, train: Corpus, dev: Any, device: Any, overrides: Any) -> Tagger:
    plan, target = Plan.of(Recipe.load(recipe, overrides)), resolve_device(device)
    if plan.recipe.checkpoint:
        check_writable(last_checkpoint(plan.recipe.checkpoint))
    if not plan.recipe.distil:
        return fit(plan.learner(training_data(plan, train, dev, None, target)), target)
    with tempfile.TemporaryDirectory(prefix="etiqueta-") as folder:
        student = _student(plan.recipe, teacher := Path(folder, "teacher.safetensors"))
        splits = read_splits(plan, train, dev, None, target)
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
    return _with_columns(plan, read_splits(plan, train, dev, test, device), device)


def _with_columns(plan: Plan, splits: Splits, device: torch.device) -> TrainingData:
    def learn(inner: Plan, split: Split) -> Tagger:
        data = _with_columns(inner, Splits(split, None, None, splits.tokenizer), device)
        return fit(inner.learner(data), device)

    recipe = plan.recipe
    train = expanded(splits.train, recipe, splits.tokenizer, device)
    if train.is_partial and not plan.learner.takes_partial_labels:
        raise DataError("some words have no label, and only a CRF learns from partly labelled text")
    label_set = choose_labels(train, recipe)
    public = label_set.scheme and "iob2"
    train = fit_sources(plan, train.in_scheme(public), learn)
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


def _train_pipeline(train: Any, dev: Any, device: Any, overrides: Mapping[str, Any]) -> Pipeline:
    """`pos=RECIPE` and `pos.KEY=VALUE` are for that task alone."""
    train, dev = (list(each) if isinstance(each, Iterator) else each for each in (train, dev))
    recipes, taggers = {task: _recipe(task, overrides) for task in RECIPES}, list[Tagger]()
    checked = {task: Plan.of(Recipe.load(*each)).recipe for task, each in recipes.items()}
    reading = checked[POS].data.part(ReadOptions)
    labelled = _labelled_columns(train, reading, "train")
    scored = set() if dev is None else _labelled_columns(dev, reading, "dev")
    if LABEL in labelled or labelled.isdisjoint(RECIPES):
        problem = f"a pipeline learns the columns {', '.join(RECIPES)}, and the corpus has"
        advice = "name its columns with data.columns, or train one recipe"
        raise DataError(f"{problem} {', '.join(sorted(labelled))}: {advice}", corpus_name(train))
    with tempfile.TemporaryDirectory(prefix="etiqueta-") as temporary:
        tags = (checked[POS].checkpoint or Path(temporary)) / "pos.safetensors"
        for task in filter(labelled.__contains__, RECIPES):
            (source, changes), recipe = recipes[task], checked[task]
            changes["checkpoint"] = recipe.checkpoint and recipe.checkpoint / task
            if POS in labelled and "recipe" in (recipe.columns.get(POS) or ()):
                changes["columns.pos.model"] = str(tags)  # It is not trained again.
            LOGGER.info("%s: training %s", task, recipe.name)
            taggers.append(_train(source, train, dev if task in scored else None, device, changes))
            if task == POS:
                taggers[0].save(tags)
    return Pipeline(taggers)


def _recipe(task: str, overrides: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    changes = {key: value for key, value in overrides.items() if key.split(".")[0] not in RECIPES}
    own = (key for key in overrides if key.startswith(f"{task}."))
    changes |= {key.partition(".")[2]: overrides[key] for key in own}
    return overrides.get(task, RECIPES[task]), {**changes, "task": task}


def _labelled_columns(corpus: Corpus, options: ReadOptions, role: str) -> set[str]:
    found, nothing = set[str](), {"", BLANK, OUTSIDE}
    for document in iter_corpus(corpus, options, CorpusSummary(role), role):
        found.update(name for name, spans in document.spans.items() if spans)
        found.update(name for name, each in document.columns.items() if not nothing >= {*each})
    return found
