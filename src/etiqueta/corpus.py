"""A labelled corpus from whatever holds it: paths, lists or a `datasets.Dataset`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from etiqueta.errors import DataError, suggestion
from etiqueta.formats import ReadOptions, read_documents
from etiqueta.text.alignment import spans_to_labels
from etiqueta.text.document import ENTITIES, LABEL, NOUN_PHRASES, POS, SPAN_TASKS, WORD, Document
from etiqueta.text.schemes import OUTSIDE, join_label, split_label
from etiqueta.text.tokenizer import Tokenizer

Corpus = str | os.PathLike[str] | Iterable[Any]

UNLABELLED = ""
"""The label of a word that nobody labelled."""

_WORD_FIELDS = (WORD, "words", "tokens", "forms")
_ALIASES = {"upos": POS, "pos_tags": POS, "ner_tags": ENTITIES, "chunk_tags": NOUN_PHRASES}
_ALIASES |= dict.fromkeys(_WORD_FIELDS, WORD) | dict.fromkeys(("labels", "tags"), LABEL)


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
        name = self.rename.get(name, name)
        return (
            name if name != OUTSIDE and (not self.categories or name in self.categories) else None
        )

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
    if not isinstance(corpus, Iterable):
        raise DataError(f"expected a path, a list or a Dataset, got {type(corpus).__name__}")
    names = class_names(corpus)
    documents: list[Document] = []
    for number, item in enumerate(corpus, start=1):
        if isinstance(item, Document):
            documents.append(item)
        elif isinstance(item, str | os.PathLike):
            documents += read_documents(item, options, labelled=True)
        else:
            documents.append(_sentence(item, names, number))
    return documents


def label_documents(
    documents: Iterable[Document],
    task: str,
    labelling: Labelling,
    tokenizer: Tokenizer,
    name: str | None = None,
) -> list[Document]:
    """Copies of the documents that have words, with the column `label` filled."""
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


def _gold_labels(
    document: Document, task: str, labelling: Labelling, name: str | None
) -> list[str]:
    columns = document.columns
    # A column file's label is its last column, even when an earlier one bears the task's name.
    default = task if task in columns and (task in SPAN_TASKS or LABEL not in columns) else LABEL
    wanted = [_ALIASES.get(part, part) for part in (labelling.label or default).split("+")]
    if wanted[0] not in columns and LABEL in columns and len(columns) == 2 and task in wanted:
        wanted = [LABEL]
    for column in wanted:
        if column not in columns:
            missing = labelling.label or task
            hint = suggestion(column, columns.keys() - {WORD}) if len(columns) > 1 else "only words"
            raise DataError(
                f"the corpus has no column {missing!r} to take labels from; {hint}", name
            )
    labels = columns[wanted[0]]
    if len(wanted) > 1:
        labels = list(map("|".join, zip(*(columns[column] for column in wanted), strict=True)))
    final = {label: labelling(label) for label in set(labels)}
    if wanted in ([POS], ["xpos"]) and "_" in final:
        final["_"] = UNLABELLED  # CoNLL-U's way of leaving a tag out.
    return list(map(final.__getitem__, labels))


def class_names(corpus: object) -> dict[str, list[str]]:
    """The names behind the integer labels of a Dataset's columns."""
    features = getattr(corpus, "features", None) or {}
    inner = {name: getattr(feature, "feature", None) for name, feature in features.items()}
    return {name: feature.names for name, feature in inner.items() if hasattr(feature, "names")}


def _sentence(item: Any, class_names: dict[str, list[str]], number: int) -> Document:
    """From a mapping of columns, a `(words, labels)` tuple of lists, or `(word, label)` rows."""
    if isinstance(item, Mapping):
        given = {key: value for key, value in item.items() if isinstance(value, list | tuple)}
    else:
        given = _unnamed_columns(item, number)
    columns = {}
    for key, values in given.items():
        if key in class_names:
            values = [None if v is None or v < 0 else class_names[key][v] for v in values]
        columns[_ALIASES.get(key, key)] = [UNLABELLED if v is None else str(v) for v in values]
    if WORD not in columns:
        raise DataError(f"sentence {number} has no list of words under {', '.join(_WORD_FIELDS)}")
    size = len(columns[WORD])
    for key, values in columns.items():
        if len(values) != size:
            raise DataError(
                f"sentence {number} has {size} words and {len(values)} values of {key!r}"
            )
    return Document.from_columns(columns, [size] if size else [])


def _unnamed_columns(item: Any, number: int) -> dict[str, Any]:
    if not isinstance(item, Sequence) or not all(isinstance(row, list | tuple) for row in item):
        raise DataError(
            f"sentence {number} must be a list of (word, label) pairs, got {item!r:.60}"
        )
    if not item:
        return {WORD: []}
    by_column = isinstance(item, tuple) and all(isinstance(column, list) for column in item)
    if not by_column and len(set(map(len, item))) > 1:
        raise DataError(f"sentence {number} has rows of different lengths")
    columns = item if by_column else list(zip(*item, strict=True))
    if len(columns) not in (2, 3):
        raise DataError(
            f"sentence {number} has {len(columns)} columns; expected (word, label) or "
            "(word, pos, label), or a mapping that names them"
        )
    return dict(
        zip((WORD, LABEL) if len(columns) == 2 else (WORD, POS, LABEL), columns, strict=True)
    )
