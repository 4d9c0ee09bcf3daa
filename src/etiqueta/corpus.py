"""A labelled corpus from whatever holds it: paths, lists or a `datasets.Dataset`."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from etiqueta.errors import DataError, suggestion
from etiqueta.formats import ReadOptions, read_documents, record_document
from etiqueta.formats.records.lists import ALIASES, WORD_FIELDS, class_names, sentence_documents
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

Corpus = str | os.PathLike[str] | Iterable[Any]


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


def load_corpus(
    corpus: Corpus, task: str, labelling: Labelling, tokenizer: Tokenizer, options: ReadOptions
) -> list[Document]:
    """Tokenised documents with their gold labels in the column `label`.

    `tokenizer` splits those that are raw text with spans, and they keep `spans[task]`.
    """
    documents = read_corpus(corpus, options)
    return label_documents(documents, task, labelling, tokenizer, corpus_name(corpus))


def corpus_name(corpus: Corpus) -> str | None:
    return os.fspath(corpus) if isinstance(corpus, str | os.PathLike) else None


def read_corpus(corpus: Corpus, options: ReadOptions) -> list[Document]:
    if isinstance(corpus, str | os.PathLike):
        return list(read_documents(corpus, options, labelled=True))
    if isinstance(corpus, Mapping):
        raise DataError(f"expected one corpus, got a mapping of {', '.join(map(str, corpus))}")
    if hasattr(corpus, "itertuples"):  # Iterating over it would give its columns' names.
        raise DataError("expected a path, a list or a Dataset; try Dataset.from_pandas(frame)")
    if not isinstance(corpus, Iterable):
        raise DataError(f"expected a path, a list or a Dataset, got {type(corpus).__name__}")
    documents: list[Document] = []
    for is_sentence, run in groupby(enumerate(corpus, start=1), lambda pair: _is_sentence(pair[1])):
        if is_sentence:
            documents += sentence_documents(run, class_names(corpus))
            continue
        for _, item in run:
            if isinstance(item, str | os.PathLike):
                documents += read_documents(item, options, labelled=True)
            elif isinstance(item, Mapping):
                documents.append(record_document(item, options.text_field, labelled=True))
            else:
                documents.append(item)
    return documents


def _is_sentence(item: Any) -> bool:
    """Rather than a path, a document, or a record of raw text with spans."""
    if isinstance(item, list | tuple):
        return True
    if isinstance(item, Mapping):
        words = next((item[key] for key in WORD_FIELDS if key in item), None)
        return isinstance(words, list | tuple) and not (words and isinstance(words[0], Mapping))
    return not isinstance(item, str | os.PathLike | Document)


def label_documents(
    documents: Iterable[Document],
    task: str,
    labelling: Labelling,
    tokenizer: Tokenizer,
    name: str | None = None,
) -> list[Document]:
    """Copies of the documents that have words, with the column `label` filled."""
    if WORD in (task, *(ALIASES.get(part, part) for part in (labelling.label or "").split("+"))):
        raise DataError(f"the column {WORD!r} is what is tagged; it cannot be the label or task")
    labelled = []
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
        labelled.append(document)
    if not labelled:
        raise DataError("the corpus has no words", name)
    if not any(any(document.columns[LABEL]) for document in labelled):
        raise DataError(f"no word has a label in the column {labelling.label or task!r}", name)
    return labelled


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
