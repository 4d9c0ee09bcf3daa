"""From a recipe and a corpus to a tagger."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import torch

from etiqueta.corpus import Corpus, Labelling, corpus_name, label_documents, read_corpus
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions
from etiqueta.tagging.device import resolve_device
from etiqueta.tagging.pipeline import load
from etiqueta.tagging.tagger import Tagger
from etiqueta.tagging.upstream import UpstreamTagger
from etiqueta.text.document import BLANK, POS, WORD, Document
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.training.data import Split, dataset_split, draw, sentence_dataset
from etiqueta.training.fitting import fit
from etiqueta.training.label_checks import check_categories, check_dev_labels, label_kinds
from etiqueta.training.plan import Plan
from etiqueta.training.recipe import Recipe, RecipeSource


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
    wanted -= _blank_columns(documents)

    labelling = data.part(Labelling)

    def labelled(corpus: Corpus, read: list[Document], by: Labelling) -> list[Document]:
        return label_documents(read, recipe.task, by, tokenizer, corpus_name(corpus))

    gold = labelled(train, documents, labelling)
    if labelling.categories and not label_kinds(gold).issuperset(labelling.categories):
        found = label_kinds(labelled(train, documents, replace(labelling, categories=[])))
        check_categories(labelling.categories, found, corpus_name(train))
    training, validation = sentence_dataset(gold, wanted), None
    if dev is not None:
        held = labelled(dev, read_corpus(dev, data.part(ReadOptions)), labelling)
        check_dev_labels(label_kinds(gold), label_kinds(held), corpus_name(dev))
        validation = sentence_dataset(held, wanted - _blank_columns(held))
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


def _blank_columns(documents: list[Document]) -> set[str]:
    """`pos`, if a treebank leaves it unfilled: it is then predicted."""
    is_blank = all(set(each.columns.get(POS, ())) <= {BLANK} for each in documents)
    return {POS} if is_blank else set()
