"""Which of a document's columns holds a task's labels."""

from __future__ import annotations

from etiqueta.errors import DataError, suggestion
from etiqueta.formats.detection.field_names import NAMED_TASKS, WORD_FIELDS, meaning
from etiqueta.formats.origin import layout_of
from etiqueta.text.columns import marks_spans
from etiqueta.text.document import LABEL, NOUN_PHRASES, POS, SPAN_TASKS, WORD, Document

_USUAL_TASKS = (POS, *SPAN_TASKS)


def is_word_column(name: str) -> bool:
    return name in WORD_FIELDS


def named(document: Document, name: str, among: dict[str, object]) -> str | None:
    """The column or kind of span that a user means, by our name for it or by the file's."""
    if name in among:
        return name
    fields = {key: field for key, field in layout_of(document).fields.items() if key in among}
    exact = (key for key, field in fields.items() if field.lower() == name.lower())
    meant = meaning(name)
    alike = (key for key in among if meant and meant in (key, meaning(fields.get(key, key))))
    return next(exact, None) or next(alike, None)


def label_columns(
    document: Document, task: str, label: str | None, *, strict: bool, name: str | None
) -> list[str]:
    """With `strict`, a column that the file names for one task is not taken for another."""
    if label is None:
        found = [_own_column(document, task) or _only_column(document, task, strict, name)]
    else:
        found = [named(document, part, dict(document.columns)) for part in label.split("+")]
        is_plain = document.columns.keys() == {WORD, LABEL}
        if found[0] is None and (
            label == LABEL or (is_plain and task in map(meaning, label.split("+")))
        ):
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
            raise DataError(
                f"the corpus has no labels for {task}; to learn {field!r} all the same, name it "
                "with data.label",
                name,
            )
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
