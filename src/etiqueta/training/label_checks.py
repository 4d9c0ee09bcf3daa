"""Refusing labels that would train a useless model without a word of warning."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from etiqueta.errors import DataError, suggestion
from etiqueta.evaluation.harem import CATEGORIES
from etiqueta.text.document import LABEL, UNLABELLED, Document
from etiqueta.text.schemes import OUTSIDE, split_label


def label_kinds(documents: Iterable[Document]) -> set[str]:
    """The labels in use, or for spans their categories."""
    labels = set[str]().union(*(document.columns[LABEL] for document in documents))
    return {split_label(label)[1] for label in labels - {OUTSIDE, UNLABELLED}}


def check_categories(chosen: Collection[str], found: set[str], corpus: str | None) -> None:
    """A small corpus may lack some categories; lacking all, or one's exact spelling, is a slip."""
    others = found.difference(chosen)
    for name in chosen:
        is_misspelt = name not in found | CATEGORIES and get_close_matches(name, others, cutoff=0.8)
        if is_misspelt or found.isdisjoint(chosen):
            hint = suggestion(name, found) if found else "it has no spans"
            raise DataError(f"data.categories: the corpus has no {name!r}; {hint}", corpus)


def check_dev_labels(train: set[str], dev: set[str], corpus: str | None) -> None:
    if train and dev and train.isdisjoint(dev):
        raise DataError(
            f"the dev set has none of the training set's labels (it has {min(dev)!r}, and not "
            f"{min(train)!r}): is this the right corpus?",
            corpus,
        )
