"""Building a recipe's `columns`, upstream taggers among them, and adding them to its splits."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import cast

from etiqueta.errors import RecipeError
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource
from etiqueta.formats.log import LOGGER
from etiqueta.processes import is_main_process
from etiqueta.tagging.pipeline import load
from etiqueta.tagging.registry import SOURCES, find_class
from etiqueta.tagging.tagger import Tagger
from etiqueta.tagging.upstream import UpstreamOptions, UpstreamTagger, nested_frame, predict_column
from etiqueta.training.data.split import Split
from etiqueta.training.plan import Plan
from etiqueta.training.run.recipe import Recipe

Learn = Callable[[Plan, Split], Tagger]


def fit_sources(plan: Plan, train: Split, learn: Learn) -> Split:
    """The training set with the recipe's sources and their columns. `learn` trains a tagger."""
    for name, (kind, options) in plan.columns.items():
        if name in train.sources:
            continue  # An upstream tagger inherited from the recipe that this one serves.
        if kind == UpstreamTagger.kind:
            source, pieces = _fit_upstream(name, options, train, plan.recipe, learn)
        else:
            source, pieces = find_class(SOURCES, kind).learn(options, _TrainingSet(train))
        if pieces is not None:
            train = train.with_columns(
                {f"{name}.{part}" if part else name: column for part, column in piece.items()}
                for piece in pieces
            )
        train = replace(train, sources={**train.sources, name: source})
    return train


@dataclass(frozen=True)
class _TrainingSet:
    split: Split

    @property
    def size(self) -> int:
        return self.split.size

    def whole(self) -> tuple[Frame, Column]:
        batch = self.split.batch(self.split.sentences)
        return batch.frame, batch.gold

    def blocks(self) -> Iterator[tuple[Frame, Column]]:
        return ((batch.frame, batch.gold) for batch in self.split.blocks())


def _fit_upstream(
    name: str, options: UpstreamOptions, train: Split, recipe: Recipe, learn: Learn
) -> tuple[ColumnSource, Iterator[Mapping[str, Column]] | None]:
    """Load or train the tagger behind a column. Training reads the corpus's own column, if any."""
    is_given = name in train.columns
    if trained := options.model or (None if is_given and options.recipe else options.fallback):
        taggers = load(trained, "cpu").taggers
        source = UpstreamTagger.of(
            taggers.get(name) or taggers.get(recipe.task) or next(iter(taggers.values()))
        )
        return source, None if is_given else (source.compute(b.frame) for b in train.blocks())
    if options.recipe is None:
        raise RecipeError(f"columns.{name} needs a `model` or a `recipe`")
    settings = {
        "extends": options.recipe,
        "task": name if is_given else recipe.task,
        "seed": recipe.seed,
        "trainer": recipe.progress_setting,
    }
    plan = Plan.of(Recipe.load(settings, options.settings))
    kinds = {key: kind for key, (kind, _) in plan.columns.items()}
    inner = nested_frame(train.types.with_sources(train.sources), kinds)
    columns = {key: each for key, each in train.columns.items() if key in inner.columns}
    sources = cast(dict[str, ColumnSource], inner.sources)
    task = replace(train, columns=columns, gold=columns.pop(name, train.gold), sources=sources)
    if is_main_process():
        more = "" if is_given else f", and once for each of {options.folds} folds"
        LOGGER.info("first, %s is trained for the column %r%s", plan.recipe.name, name, more)
    pieces = None if is_given else _out_of_fold(plan, task, options.folds, learn)
    return UpstreamTagger.of(learn(plan, task)), pieces


def _out_of_fold(plan: Plan, task: Split, folds: int, learn: Learn) -> Iterator[dict[str, Column]]:
    """Each training word's label from a tagger that did not learn from its run of sentences."""
    fold = task.starts * folds // task.size
    for number in fold.unique().tolist():
        held, rest = task.sentences[fold == number], task.sentences[fold != number]
        tagger = learn(plan, task.select(rest if len(rest) else held))
        for batch in task.select(held).blocks():
            yield {"": predict_column(tagger, batch.frame.to(tagger.device))}
