"""Choosing and rewriting the gold labels of a corpus."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from etiqueta.corpus.summary import CorpusSummary, origin, word_origin
from etiqueta.errors import DataError, suggestion
from etiqueta.formats.detection.headings import NAMED_TASKS, WORD_FIELDS, meaning
from etiqueta.formats.source import layout_of
from etiqueta.formats.spans.on_words import uncut_lengths
from etiqueta.formats.tokens.cleanup import are_numbers, numbers_error
from etiqueta.text.document import (
    BLANK,
    LABEL,
    LEMMA,
    NOUN_PHRASES,
    POS,
    SPAN_TASKS,
    UNLABELLED,
    WORD,
    Document,
    spans_to_labels,
)
from etiqueta.text.schemes import OUTSIDE, join_label, marks_spans, split_label
from etiqueta.text.tokenizer import Tokenizer

_composed = partial(unicodedata.normalize, "NFC")
_USUAL_TASKS = (POS, *SPAN_TASKS)


@dataclass(frozen=True)
class Labelling:
    """Which labels a corpus has. A model keeps it, and so reads a test set as it read its own."""

    label: str | None = None
    """The column to learn, if not the task's own or a column file's last. `pos+feats` joins two."""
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
    *,
    for_scoring: bool = False,
) -> Iterator[Document]:
    """Copies of the documents that have words, with the column `label` filled.

    Sentences that a span runs across are joined, but not `for_scoring`, where that would show
    the tagger a part of the answer. What concerns the whole corpus is checked when it ends.
    """
    if any(each in WORD_FIELDS for each in (task, *(labelling.label or "").split("+"))):
        raise DataError(f"the column {WORD!r} is what is tagged; it cannot be the label or task")
    has_words = has_labels = False
    lacking: Document | None = None
    for original in documents:
        document = replace(original, columns=dict(original.columns), spans=dict(original.spans))
        if not document.is_tokenized:
            tokenizer.tokenize(document)
        if not document.lengths:
            continue
        kind = _span_kind(document, task, labelling.label, name)
        spans = document.spans.get(task if kind is None else kind)
        if kind is not None or spans is not None:
            renamed = [(span, labelling.category(span.label)) for span in spans or ()]
            document.spans[task] = [replace(span, label=new) for span, new in renamed if new]
        if kind is None:
            columns = _label_columns(document, task, labelling.label, not for_scoring, name)
            place = " + ".join(origin(original, column) for column in columns)
            labels = _gold_labels(document, columns, task, labelling, name)
        else:
            place = origin(original, kind)
            labels = _span_labels(document, task, for_scoring, summary)
        document.columns[LABEL] = labels
        if kind is not None and spans is None:
            lacking = original
        else:
            has_labels = has_labels or any(labels)
        has_words = True
        if summary is not None:
            summary.add(document, word_origin(original), {place: labels})
        yield document
    if not has_words:
        raise DataError("the corpus has no words", name)
    if not has_labels:
        wanted = labelling.label or task
        hint = f"; {other_labels(lacking, wanted)}" if lacking else ""
        raise DataError(f"no word has a label in the column {wanted!r}{hint}", name)


def _span_kind(document: Document, task: str, label: str | None, name: str | None) -> str | None:
    """The spans that are the labels; None if a column is."""
    spans, columns = document.spans, document.columns
    if label and named(document, label, dict(columns)):
        return None
    if label and (kind := named(document, label, dict(spans))):
        return kind
    if task in columns:
        return None
    if not layout_of(document).omits_empty or not (label or task in SPAN_TASKS):
        return task if task in spans else None
    if not label and task not in spans and (layers := sorted(spans.keys() - set(SPAN_TASKS))):
        raise DataError(f"choose a layer with data.label or --label: {', '.join(layers)}", name)
    return label or task


def _span_labels(
    document: Document, task: str, for_scoring: bool, summary: CorpusSummary | None
) -> list[str]:
    spans = document.spans[task]
    if not for_scoring:
        document.lengths = uncut_lengths(document, spans)
        if summary is not None:
            summary.note_spans(document, spans)
    return spans_to_labels(document, spans)


def _gold_labels(
    document: Document, wanted: list[str], task: str, labelling: Labelling, name: str | None
) -> list[str]:
    labels = document.columns[wanted[0]]
    if len(wanted) > 1:
        labels = list(map("|".join, zip(*map(document.columns.__getitem__, wanted), strict=True)))
    if wanted == [LEMMA]:  # A lemma such as `E-mail` marks no span, and only `_` has the lemma `_`.
        blank = (BLANK, labelling.unlabelled)
        pairs = zip(labels, document.columns[WORD], strict=True)
        return [UNLABELLED if lemma in blank and lemma != word else lemma for lemma, word in pairs]
    final = {label: labelling(label) for label in set(labels)}
    if task in SPAN_TASKS and are_numbers(labelling.rename.get(each, each) for each in final):
        raise numbers_error(layout_of(document).fields.get(wanted[0], wanted[0]), name)
    if wanted in ([POS], ["xpos"]) and BLANK in final:
        final[BLANK] = UNLABELLED
    return list(map(final.__getitem__, labels))


def named(document: Document, name: str, among: dict[str, object]) -> str | None:
    """The column or kind of span that a user means, by our name for it or by the file's."""
    if name in among:
        return name
    fields = {key: field for key, field in layout_of(document).fields.items() if key in among}
    exact = (key for key, field in fields.items() if field.lower() == name.lower())
    meant = meaning(name)
    alike = (key for key in among if meant and meant in (key, meaning(fields.get(key, key))))
    return next(exact, None) or next(alike, None)


def _label_columns(
    document: Document, task: str, label: str | None, strict: bool, name: str | None
) -> list[str]:
    """With `strict`, a column that the file names for one task is not taken for another."""
    if label is None:
        found = [_own_column(document, task) or _only_column(document, task, strict, name)]
    else:
        found = [named(document, part, dict(document.columns)) for part in label.split("+")]
        is_plain = document.columns.keys() == {WORD, LABEL}
        is_meant = label == LABEL or (is_plain and task in map(meaning, label.split("+")))
        if found[0] is None and is_meant:
            found = [_only_column(document, "", False, name)]
    if None not in found:
        return list(filter(None, found))
    missing = (label or task).split("+")[found.index(None)]
    cause = f"the corpus has no column {label or task!r} to take labels from"
    raise DataError(f"{cause}; {other_labels(document, missing)}", name)


def _own_column(document: Document, task: str) -> str | None:
    columns, fields = document.columns, layout_of(document).fields
    own = next((key for key in fields if key in columns and meaning(fields[key]) == task), None)
    if own is None or (own == POS and fields[own].lower() == POS and _is_input(document)):
        # A column file's label is its last column, even when an earlier one bears the task's name.
        return task if task in columns and (task in SPAN_TASKS or LABEL not in columns) else None
    return own


def _is_input(document: Document) -> bool:
    """Whether `pos` stands beside a column of other tags, which is then the one to learn."""
    field = layout_of(document).fields.get(LABEL, LABEL)
    labels = document.columns.get(LABEL)
    return labels is not None and meaning(field) not in SPAN_TASKS and not marks_spans(labels)


def _only_column(document: Document, task: str, strict: bool, name: str | None) -> str | None:
    columns = [column for column in document.columns if column != WORD]
    if LABEL in columns:
        field = layout_of(document).fields.get(LABEL, LABEL)
        if strict and task in _USUAL_TASKS and meaning(field) in set(_USUAL_TASKS) - {task}:
            cause = f"the corpus has no labels for {task}; to learn {field!r} all the same"
            raise DataError(f"{cause}, name it with data.label", name)
        return LABEL
    if task in NAMED_TASKS:
        columns = [column for column in columns if meaning(column) is None]
        return columns[0] if len(columns) == 1 == len(document.columns) - 1 else None
    columns = [column for column in columns if column in SPAN_TASKS] or columns
    return columns[0] if len(columns) == 1 else None


def other_labels(document: Document, missing: str) -> str:
    """What a user can do whose corpus lacks a column."""
    if missing == NOUN_PHRASES and "deprel" in document.columns:
        return "derive them with `etiqueta convert --noun-phrases`"
    fields = layout_of(document).fields
    if others := document.columns.keys() - {WORD}:
        return suggestion(missing, (fields.get(column, column) for column in others))
    return f"it has only {' and '.join(document.spans) or 'words'}"
