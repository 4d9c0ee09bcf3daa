"""Choosing and rewriting the gold labels of a corpus."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from etiqueta.corpus.summary import CorpusSummary
from etiqueta.errors import DataError, suggestion
from etiqueta.formats.records.lists import ALIASES
from etiqueta.text.alignment import spans_to_labels
from etiqueta.text.document import (
    BLANK,
    LABEL,
    NOUN_PHRASES,
    POS,
    SPAN_TASKS,
    UNLABELLED,
    WORD,
    Document,
)
from etiqueta.text.schemes import OUTSIDE, join_label, split_label
from etiqueta.text.tokenizer import Tokenizer


def _composed(label: str) -> str:
    return unicodedata.normalize("NFC", label)


@dataclass(frozen=True)
class Labelling:
    """Which labels a corpus has. A model keeps it, and so reads a test set as it read its own."""

    label: str | None = None
    """The column to learn; `pos+feats` joins two with `|`."""
    cut: str | None = None
    """Drop each label from this text on: `PREP|+` is `PREP` when cut at `|`."""
    rename: dict[str, str] = field(default_factory=dict)
    """New names for labels, or for the categories of spans."""
    categories: list[str] = field(default_factory=list)
    """Keep only the spans of these categories, after renaming."""
    unlabelled: str | None = None
    """The label that marks a word as not labelled."""

    def category(self, name: str) -> str | None:
        """What a span's category becomes, or None if such spans are dropped."""
        rename = {_composed(old): new for old, new in self.rename.items()}
        name = _composed(rename.get(_composed(name), name))
        is_kept = not self.categories or name in map(_composed, self.categories)
        return name if is_kept and name != OUTSIDE else None

    def __call__(self, label: str) -> str:
        if label in (UNLABELLED, self.unlabelled):
            return UNLABELLED
        if self.cut:
            label = label[:1] + label[1:].partition(self.cut)[0]
        prefix, category = split_label(label)
        if prefix == OUTSIDE or category in ("", label):
            return self.category(label) or OUTSIDE
        renamed = self.category(category)
        return OUTSIDE if renamed is None else join_label(prefix, renamed)


def label_documents(
    documents: Iterable[Document],
    task: str,
    labelling: Labelling,
    tokenizer: Tokenizer,
    name: str | None = None,
) -> list[Document]:
    return list(iter_labelled(documents, task, labelling, tokenizer, name))


def iter_labelled(
    documents: Iterable[Document],
    task: str,
    labelling: Labelling,
    tokenizer: Tokenizer,
    name: str | None = None,
    summary: CorpusSummary | None = None,
) -> Iterator[Document]:
    """Copies of the documents that have words, with the column `label` filled.

    What can be known only of the whole corpus is checked when the stream ends.
    """
    if WORD in (task, *(ALIASES.get(part, part) for part in (labelling.label or "").split("+"))):
        raise DataError(f"the column {WORD!r} is what is tagged; it cannot be the label or task")
    has_words = has_labels = False
    for original in documents:
        document = replace(original, columns=dict(original.columns), spans=dict(original.spans))
        if not document.is_tokenized:
            tokenizer.tokenize(document)
        if not document.lengths:
            continue
        if task in document.spans:
            renamed = [(span, labelling.category(span.label)) for span in document.spans[task]]
            document.spans[task] = [replace(span, label=new) for span, new in renamed if new]
        if task in document.spans and not document.columns.keys() & {task, labelling.label}:
            document.columns[LABEL] = spans_to_labels(document, document.spans[task])
        else:
            document.columns[LABEL] = _gold_labels(document, task, labelling, name)
        has_words, has_labels = True, has_labels or any(document.columns[LABEL])
        if summary is not None:
            summary.add(document)
        yield document
    if not has_words:
        raise DataError("the corpus has no words", name)
    if not has_labels:
        raise DataError(f"no word has a label in the column {labelling.label or task!r}", name)


def _other_labels(document: Document, missing: str, task: str) -> str:
    """What a user can do whose corpus lacks a column."""
    if (missing, task) == (LABEL, NOUN_PHRASES) and "deprel" in document.columns:
        return "derive them with `etiqueta convert --noun-phrases`"
    if others := document.columns.keys() - {WORD}:
        return suggestion(missing, others)
    return f"it has only {' and '.join(document.spans) or 'words'}"


def _gold_labels(
    document: Document, task: str, labelling: Labelling, name: str | None
) -> list[str]:
    columns = document.columns
    # A column file's label is its last column, even when an earlier one bears the task's name.
    default = task if task in columns and (task in SPAN_TASKS or LABEL not in columns) else LABEL
    wanted = [ALIASES.get(part, part) for part in (labelling.label or default).split("+")]
    if wanted[0] not in columns and LABEL in columns and len(columns) == 2 and task in wanted:
        wanted = [LABEL]
    for column in wanted:
        if column not in columns:
            cause = f"the corpus has no column {labelling.label or task!r} to take labels from"
            raise DataError(f"{cause}; {_other_labels(document, column, task)}", name)
    labels = columns[wanted[0]]
    if len(wanted) > 1:
        labels = list(map("|".join, zip(*(columns[column] for column in wanted), strict=True)))
    final = {label: labelling(label) for label in set(labels)}
    if wanted in ([POS], ["xpos"]) and BLANK in final:
        final[BLANK] = UNLABELLED
    return list(map(final.__getitem__, labels))
