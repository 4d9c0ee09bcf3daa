"""Learning a tagger from frames: its columns, any upstream taggers, then its model."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import torch

from etiqueta.corpus import Labelling
from etiqueta.errors import DataError, RecipeError, suggestion
from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource
from etiqueta.features.spelling import SPELLINGS, spelling_function
from etiqueta.options import error_at
from etiqueta.tagging.kinds import SOURCES, find_class
from etiqueta.tagging.pipeline import load
from etiqueta.tagging.tagger import Tagger
from etiqueta.tagging.upstream import UpstreamOptions, UpstreamTagger, nested_frame, predict_column
from etiqueta.text.document import LABEL, WORD
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.training import lightning
from etiqueta.training.data import Split, TaggingData, choose_labels
from etiqueta.training.plan import Plan
from etiqueta.training.recipe import Recipe

Learn = Callable[[Plan, Split], Tagger]


def fit(
    plan: Plan, train: Split, dev: Split | None, tokenizer: Tokenizer, device: torch.device
) -> Tagger:
    recipe = plan.recipe
    if train.is_partial and not plan.learner.takes_partial_labels:
        raise DataError("some words have no label, and only a CRF learns from partly labelled text")
    label_set = choose_labels(train, recipe.task, recipe.data.scheme)
    frame = train.frame.with_sources(train.frame.sources)  # A copy, since columns are added to it.
    train = Split(frame, train.gold).in_scheme(label_set.scheme and "iob2")
    for name, (kind, options) in plan.columns.items():
        if name in train.frame.sources:
            continue  # An upstream tagger inherited from the recipe that this one serves.
        if kind == UpstreamTagger.kind:
            learn = partial(fit, dev=None, tokenizer=tokenizer, device=device)
            train.frame.sources[name] = _fit_upstream(name, options, train, recipe, learn)
        else:
            train.frame.sources[name] = _fit_source(kind, name, options, train)
    sources = train.frame.sources
    _check_inputs(plan, train.frame)
    dev = dev and replace(dev, frame=dev.frame.with_sources(sources))
    learner = plan.learner(plan.options, TaggingData(train, dev, label_set, tokenizer), recipe.seed)
    model = lightning.run(learner, recipe, device)
    about = {
        "recipe": recipe.name,
        "sentences": len(train.frame.lengths),
        "words": train.frame.size,
    }
    known = Vocabulary(train.frame[WORD].distinct().values)
    label_set = replace(label_set, names=model.labels)
    labelling = recipe.data.part(Labelling)
    tagger = Tagger(recipe.task, model, label_set, sources, tokenizer, known, labelling, about)
    return learner.complete(tagger).to(learner.trainer.strategy.root_device)


def _check_inputs(plan: Plan, frame: Frame) -> None:
    for name in sorted(plan.learner.inputs(plan.options)):
        if name not in frame.columns and spelling_function(name) is None:
            known = {*frame.columns, *SPELLINGS, "prefix3", "suffix3"} - {LABEL}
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


def _fit_source(kind: str, name: str, options: Any, train: Split) -> ColumnSource:
    """Build a source, and add its columns to the training frame."""
    source = find_class(SOURCES[kind]).fit(options, train.frame, train.gold)
    train.frame.add(name, source.compute_for_training(train.frame, train.gold))
    return source


def _fit_upstream(
    name: str, options: UpstreamOptions, train: Split, recipe: Recipe, learn: Learn
) -> ColumnSource:
    """Load or train the tagger behind a column. Training reads the corpus's own column, if any."""
    frame, is_given = train.frame, name in train.frame.columns
    if trained := options.model or (None if is_given and options.recipe else options.fallback):
        taggers = load(trained, "cpu").taggers
        source = UpstreamTagger.of(
            taggers.get(name) or taggers.get(recipe.task) or next(iter(taggers.values()))
        )
        if not is_given:
            frame.add(name, source.compute(frame))
        return source
    if options.recipe is None:
        raise RecipeError(f"columns.{name} needs a `model` or a `recipe`")
    settings = {
        "extends": options.recipe,
        "task": name if is_given else recipe.task,
        "seed": recipe.seed,
        "trainer": {
            key: value for key, value in recipe.trainer.items() if key == "enable_progress_bar"
        },
    }
    plan = Plan.of(Recipe.load(settings, options.settings))
    inner = nested_frame(frame, {key: kind for key, (kind, _) in plan.columns.items()})
    inner.columns.pop(name, None)
    task = Split(inner, frame[name] if is_given else train.gold)
    if not is_given:
        frame.add(name, {"": _out_of_fold(plan, task, options.folds, learn)})
    return UpstreamTagger.of(learn(plan, task))


def _out_of_fold(plan: Plan, task: Split, folds: int, learn: Learn) -> Column:
    """Each training word's label from a tagger that did not learn from its sentence."""
    frame = task.frame
    codes, values = torch.zeros(frame.size, dtype=torch.long), list[str]()
    for held, rest in frame.held_out(folds):
        tagger = learn(plan, task.select(rest if len(rest) else held))
        predicted = predict_column(tagger, frame.select(held).to(tagger.device))
        codes[frame.words_of(held)] = predicted.codes.cpu() + len(values)
        values += predicted.values
    return Column(codes, values).distinct()
