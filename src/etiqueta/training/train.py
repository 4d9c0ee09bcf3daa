"""From a recipe and a corpus to a tagger."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import torch

from etiqueta.corpus import Corpus, Labelling, corpus_name, label_documents, read_corpus
from etiqueta.errors import DataError, RecipeError, suggestion
from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource
from etiqueta.features.spelling import SPELLINGS, spelling_function
from etiqueta.formats import ReadOptions
from etiqueta.options import convert, error_at, fill, is_null
from etiqueta.tagging.device import resolve_device
from etiqueta.tagging.kinds import SOURCES, find_class
from etiqueta.tagging.pipeline import load
from etiqueta.tagging.tagger import Tagger
from etiqueta.tagging.upstream import UpstreamOptions, UpstreamTagger, predict_column
from etiqueta.text.document import LABEL, WORD
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.training import lightning
from etiqueta.training.data import (
    Split,
    TaggingData,
    choose_labels,
    dataset_split,
    draw,
    sentence_dataset,
)
from etiqueta.training.learner import Learner
from etiqueta.training.recipe import Recipe, RecipeSource

LEARNERS = {
    "crf": "training.crf:CRFLearner",
    "hmm": "training.hmm:HMMLearner",
    "vlmc": "training.vlmc:VLMCLearner",
    "tbl": "training.tbl:TBLLearner",
    "rule": "training.column_rule:ColumnRuleLearner",
}


@dataclass(frozen=True)
class Plan:
    """A recipe whose every key has been checked, before any corpus is read."""

    recipe: Recipe
    learner: type[Learner]
    options: Any
    columns: dict[str, tuple[str, Any]]

    @classmethod
    def of(cls, recipe: Recipe) -> Plan:
        lightning.check_trainer_keys(recipe)
        family, section = _named_section(recipe.model, "model", "family", LEARNERS)
        learner = find_class(LEARNERS[family])
        columns = {}
        for name, entry in recipe.columns.items():
            if not is_null(entry):
                kind, values = _named_section(entry, f"columns.{name}", "kind", SOURCES)
                is_tagger = kind == UpstreamTagger.kind
                options = UpstreamOptions if is_tagger else find_class(SOURCES[kind]).Options
                columns[str(name)] = kind, fill(options, values, f"columns.{name}", name)
        return cls(recipe, learner, fill(learner.Options, section, "model"), columns)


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
    training, validation, tokenizer = _read_splits(plan, train, dev)
    return fit(plan, training, validation, tokenizer, target)


def fit(
    plan: Plan, train: Split, dev: Split | None, tokenizer: Tokenizer, device: torch.device
) -> Tagger:
    recipe = plan.recipe
    if train.is_partial and not plan.learner.takes_partial_labels:
        raise DataError("some words have no label, and only a CRF learns from partly labelled text")
    label_set = choose_labels(train, recipe.task, recipe.data.scheme)
    train = replace(train, frame=train.frame.with_sources({})).in_scheme(
        label_set.scheme and "iob2"
    )
    for name, (kind, options) in plan.columns.items():
        train.frame.sources[name] = _fit_source(name, kind, options, train, plan, tokenizer, device)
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


def _named_section(
    section: Any, name: str, key: str, known: Mapping[str, str]
) -> tuple[str, dict[str, Any]]:
    """A section's `family` or `kind`, and its other keys."""
    convert(dict[str, Any], section, name, section)
    rest = dict(section)
    chosen = rest.pop(key, None)
    if not isinstance(chosen, str) or chosen not in known:
        problem = (
            f"the recipe needs {name}.{key}"
            if chosen is None
            else f"unknown {name}.{key} {chosen!r}"
        )
        raise error_at(
            chosen or next(iter(rest), None), f"{problem}; {suggestion(str(chosen), known)}"
        )
    return str(chosen), rest


def _read_splits(
    plan: Plan, train: Corpus, dev: Corpus | None
) -> tuple[Split, Split | None, Tokenizer]:
    recipe, data = plan.recipe, plan.recipe.data
    documents = read_corpus(train, data.part(ReadOptions))
    if tokenized := [document for document in documents if document.is_tokenized]:
        tokenizer = Tokenizer.fit(tokenized)
    else:
        tokenizer = load(data.tokenizer, "cpu").tokenizer if data.tokenizer else Tokenizer()
    # The task's own column would give the answer away.
    wanted = {name for document in documents[:1] for name in document.columns} | {WORD}
    wanted -= {recipe.task, *(data.label or "").split("+")}
    wanted -= {name for name, (kind, _) in plan.columns.items() if kind != UpstreamTagger.kind}

    def table(corpus: Corpus, read: Any) -> Any:
        labelled = label_documents(
            read, recipe.task, data.part(Labelling), tokenizer, corpus_name(corpus)
        )
        return sentence_dataset(labelled, wanted)

    training = table(train, documents)
    validation = None if dev is None else table(dev, read_corpus(dev, data.part(ReadOptions)))
    if validation is None and data.holdout:
        validation, training = draw(training, data.holdout, recipe.seed)
        if not len(training):
            raise DataError("data.holdout leaves no sentence to train on", corpus_name(train))
    if data.share < 1:
        training, _ = draw(training, data.share, recipe.seed)
    return (
        dataset_split(training),
        None if validation is None else dataset_split(validation),
        tokenizer,
    )


def _check_inputs(plan: Plan, frame: Frame) -> None:
    for name in sorted(plan.learner.inputs(plan.options)):
        if name not in frame.columns and spelling_function(name) is None:
            known = {*frame.columns, *SPELLINGS, "prefix3", "suffix3"} - {LABEL}
            raise RecipeError(
                f"the recipe reads a column {name!r} that neither the corpus nor its `columns` "
                f"section gives; {suggestion(name, known)}"
            )


def _fit_source(
    name: str,
    kind: str,
    options: Any,
    train: Split,
    plan: Plan,
    tokenizer: Tokenizer,
    device: torch.device,
) -> ColumnSource:
    """Build a source, and add its columns to the training frame."""
    frame = train.frame
    source: ColumnSource
    if kind != UpstreamTagger.kind:
        source = find_class(SOURCES[kind]).fit(options, frame, train.gold)
        frame.add(name, source.compute_for_training(frame, train.gold))
        return source
    is_given = name in frame.columns
    trained = options.model or (None if is_given and options.recipe else options.fallback)
    if trained:
        taggers = load(trained, "cpu").taggers
        source = UpstreamTagger.of(
            taggers.get(name) or taggers.get(plan.recipe.task) or next(iter(taggers.values()))
        )
        if not is_given:
            frame.add(name, source.compute(frame))
        return source
    if options.recipe is None:
        raise RecipeError(f"columns.{name} needs a `model` or a `recipe`")
    quiet = {
        key: value for key, value in plan.recipe.trainer.items() if key == "enable_progress_bar"
    }
    settings = {
        "seed": plan.recipe.seed,
        "trainer": {**quiet, "devices": 1, "num_nodes": 1},
        "task": name if is_given else plan.recipe.task,
    }
    inner = Plan.of(Recipe.load({"extends": options.recipe, **settings}, options.settings))
    hidden = {name, *frame.sources} - {n for n, s in frame.sources.items() if s.kind == kind}
    visible = {
        n: column for n, column in frame.columns.items() if n.partition(".")[0] not in hidden
    }
    task = Split(
        Frame(visible, frame.lengths, frame.document), frame[name] if is_given else train.gold
    )
    source = UpstreamTagger.of(fit(inner, task, None, tokenizer, device))
    if not is_given:
        frame.add(name, {"": _out_of_fold(inner, task, options.folds, tokenizer, device)})
    return source


def _out_of_fold(
    plan: Plan, task: Split, folds: int, tokenizer: Tokenizer, device: torch.device
) -> Column:
    """Each training word's label from a tagger that did not learn from its sentence."""
    frame = task.frame
    fold = frame.folds(folds)
    codes, values = torch.zeros(frame.size, dtype=torch.long), list[str]()
    for number in fold.unique().tolist():
        held, rest = (fold == number).nonzero()[:, 0], (fold != number).nonzero()[:, 0]
        tagger = fit(plan, task.select(rest if len(rest) else held), None, tokenizer, device)
        predicted = predict_column(tagger, frame.select(held).to(tagger.device))
        codes[frame.words_of(held)] = predicted.codes.cpu() + len(values)
        values += predicted.values
    return Column(codes, values).distinct()
