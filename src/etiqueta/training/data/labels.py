"""Choosing a model's labels, and refusing those that would train a useless one in silence."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from etiqueta.errors import DataError, suggestion
from etiqueta.features.column import Vocabulary
from etiqueta.formats.spans.harem import CATEGORIES
from etiqueta.tagging.labels import MAX_LABELS, LabelSet
from etiqueta.text.document import SPAN_TASKS, UNLABELLED
from etiqueta.text.schemes import OUTSIDE, Scheme, are_span_labels, complete_labels, split_label
from etiqueta.training.data.split import Batch, Split


def choose_labels(train: Split, task: str, scheme: Scheme, *, edits: bool = False) -> LabelSet:
    names = [name for name in train.labels if name != UNLABELLED]
    if edits:  # A large treebank has thousands, nearly all of one irregular word.
        return LabelSet(names, edits=True)
    label_set = LabelSet(names)
    if are_span_labels(names, bare=task in SPAN_TASKS):
        # Next to an unlabelled word a span's end is unknown, so no other scheme can be derived.
        scheme = "iob2" if train.is_partial else scheme
        label_set = LabelSet(complete_labels(names, scheme), scheme)
        if train.is_partial and not all(_could_be_legal(b, label_set) for b in train.blocks()):
            raise DataError("partly labelled spans must be in IOB2: each span opens with B")
    if len(label_set.names) > MAX_LABELS:
        raise DataError(
            f"the corpus has {len(label_set.names)} different labels, and the limit is "
            f"{MAX_LABELS}: is the label in the right column?"
        )
    return label_set


def _could_be_legal(batch: Batch, label_set: LabelSet) -> bool:
    """Whether the labels that are given are the set's own, and each may follow the one before."""
    own = batch.gold.ids(Vocabulary(label_set.names))
    before = own.roll(1).masked_fill(batch.frame.before == 0, len(label_set.names))
    is_legal = label_set.legal()[before, own] | (before < 0)
    return bool((batch.gold.equals(UNLABELLED) | ((own >= 0) & is_legal)).all())


def label_kinds(labels: Iterable[str]) -> set[str]:
    """The labels themselves, or for spans their categories."""
    return {split_label(label)[1] for label in labels if label not in (OUTSIDE, UNLABELLED)}


def check_categories(chosen: Collection[str], found: set[str], corpus: str | None) -> None:
    """A small corpus may lack some categories; lacking all, or one's exact spelling, is a slip."""
    others = found.difference(chosen)
    for name in chosen:
        is_misspelt = name not in found | CATEGORIES and get_close_matches(name, others, cutoff=0.8)
        if is_misspelt or found.isdisjoint(chosen):
            hint = suggestion(name, found) if found else "it has no spans"
            raise DataError(f"data.categories: the corpus has no {name!r}; {hint}", corpus)


def check_held_out_labels(train: set[str], held: set[str], role: str, corpus: str | None) -> None:
    if train and held and train.isdisjoint(held):
        raise DataError(
            f"the {role} set has none of the training set's labels (it has {min(held)!r}, and not "
            f"{min(train)!r}): is this the right corpus?",
            corpus,
        )
