"""What a recipe adds to its corpora: a teacher's text, altered copies, edits and kept spans."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import torch

from etiqueta.corpus import Labelling
from etiqueta.errors import ModelError, RecipeError, suggestion
from etiqueta.formats.log import LOGGER
from etiqueta.processes import is_main_process
from etiqueta.tagging.pipeline import load
from etiqueta.text.document import ENTITIES, LABEL, LEMMA, WORD, Document
from etiqueta.text.lemmas.edits import edit_labels
from etiqueta.text.schemes import OUTSIDE, label_chunks
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.training.data.augmentation import Augmentation, augmented
from etiqueta.training.data.distillation import Teacher, taught
from etiqueta.training.data.split import Split, label_kinds
from etiqueta.training.run.recipe import DataOptions, Recipe

ALL = "all"

_Found = tuple[list[str], int, int, str, bool]
"""A document's labels; a span's first word, stop and category; whether its words are unmarked."""


def expanded(train: Split, recipe: Recipe, tokenizer: Tokenizer, device: torch.device) -> Split:
    """Call it after any dev set has been drawn, so that no copy of that is learned from."""
    data = recipe.data
    if data.teacher is None and data.augment == Augmentation() and not data.edits:
        return train
    documents = train.documents()
    if data.teacher is not None:
        documents = chain(documents, _labelled(data.teacher, recipe, train, tokenizer, device))
    has_lemmas = data.edits or recipe.task == LEMMA
    documents = augmented(documents, data.augment, recipe.seed, lemmas=has_lemmas)
    larger = Split.of(map(_with_edits, documents) if data.edits else documents)
    if larger.size > train.size and is_main_process():
        given = {"data.teacher": data.teacher, "data.augment": data.augment != Augmentation()}
        added = f"{larger.size - train.size:,}"
        LOGGER.info("%s words were added by %s", added, " and ".join(filter(given.get, given)))
    return larger


def _with_edits(document: Document) -> Document:
    columns = document.columns
    return replace(document, columns={**columns, LABEL: edit_labels(columns[WORD], columns[LABEL])})


def _labelled(
    teacher: Teacher, recipe: Recipe, train: Split, tokenizer: Tokenizer, device: torch.device
) -> Iterator[Document]:
    """The teacher's labels are cut, renamed and narrowed as the corpus's are."""
    try:
        tagger = load(teacher.model, device, tasks=[recipe.task])
    except ModelError as error:
        raise RecipeError(f"data.teacher: {error}") from error
    stage, labelling = tagger.taggers[recipe.task], recipe.data.part(Labelling)
    final = {} if stage.label_set.edits else {label: labelling(label) for label in stage.labels}
    ours, theirs = label_kinds(train.labels), label_kinds(final.values())
    if ours and theirs and 2 * len(ours & theirs) < min(len(ours), len(theirs)):
        raise RecipeError(
            f"the teacher {teacher.model} has other labels than the corpus, such as "
            f"{min(theirs - ours)!r} and not {min(ours - theirs)!r}; data.rename can map them"
        )
    for document in taught(tagger, teacher.documents(tokenizer)):
        labels = document.columns.pop(recipe.task)
        document.columns[LABEL] = [final.get(label, label) for label in labels]
        yield document


def keep_categories(data: DataOptions, device: Any, train: Split, *held: Split | None) -> list[Any]:
    """The splits with a model's spans, wherever the corpus marks none of a span's words."""
    model = load(data.keep_from, device, tasks=[ENTITIES])
    known = label_kinds(model.taggers[ENTITIES].labels)
    for name in set(data.keep) - known - {ALL}:
        raise RecipeError(f"data.keep: {data.keep_from} has no {name!r}; {suggestion(name, known)}")

    def tagged(split: Split) -> tuple[list[Document], list[_Found]]:
        documents, found = list(split.in_scheme("iob2").documents()), []
        for document, answer in zip(documents, taught(model, documents), strict=True):
            labels, theirs = document.columns[LABEL], answer.columns[ENTITIES]
            for first, stop, name in label_chunks(theirs, answer.lengths).triples():
                found.append((labels, first, stop, name, set(labels[first:stop]) == {OUTSIDE}))
        return documents, found

    def merged(documents: list[Document], found: list[_Found]) -> Split:
        for labels, first, stop, category, is_free in found:
            if category in kept and is_free:
                labels[first:stop] = [f"B-{category}", *[f"I-{category}"] * (stop - first - 1)]
        return Split.of(documents)

    (documents, found), kept = tagged(train), set(data.keep)
    if ALL in kept:
        # A category that the corpus mostly marks already, under any name, is the corpus's own.
        lead = Counter[str]()
        for _, _, _, category, is_free in found:
            lead[category] += 1 if is_free else -1
        kept |= set(+lead) - label_kinds(train.labels)
        LOGGER.info("kept from %s: %s", data.keep_from, ", ".join(sorted(kept - {ALL})) or "none")
    return [merged(documents, found), *(each and merged(*tagged(each)) for each in held)]
