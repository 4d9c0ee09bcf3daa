"""What a recipe makes of its training set: a teacher's text, altered copies, and edits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import torch

from etiqueta.corpus import Labelling
from etiqueta.errors import RecipeError
from etiqueta.formats.log import LOGGER
from etiqueta.processes import is_main_process
from etiqueta.text.document import LABEL, LEMMA, WORD, Document
from etiqueta.text.lemmas.edits import edit_labels
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.training.data.augmentation import Augmentation, augmented
from etiqueta.training.data.distillation import Teacher, taught
from etiqueta.training.data.labels import label_kinds
from etiqueta.training.data.split import Split
from etiqueta.training.run.recipe import Recipe


def expanded(train: Split, recipe: Recipe, tokenizer: Tokenizer, device: torch.device) -> Split:
    """Call it after any dev set has been drawn, so that no copy of that is learned from."""
    data = recipe.data
    if data.teacher is None and data.augment == Augmentation() and not data.edits:
        return train
    names = [*train.columns, LABEL]
    documents = chain.from_iterable(block.documents(names) for block in train.blocks())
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
    tagger = teacher.tagger(recipe.task, device)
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
