"""The fields of a record: which one holds the text, and those that this package writes."""

from __future__ import annotations

from collections.abc import Iterable
from textwrap import shorten
from typing import Any

from etiqueta.errors import DataError, suggestion
from etiqueta.formats.source import excerpt
from etiqueta.text.document import POS, SPAN_TASKS, WORD, Document, Span, spans_of

TEXT_FIELDS = ("text", "texto", "doc_text", "content", "conteúdo", "body", "sentence", "frase")
ANNOTATIONS = ("words", "sentences", *SPAN_TASKS)
"""The keys that follow `text` in a record that this package writes."""
OTHER_SPANS = "spans"


def text_field(names: Iterable[str], wanted: str | None) -> str | None:
    """The field that holds the text, in whatever case its name is written."""
    present = list(names)
    if wanted in present:
        return wanted
    folded = {str(name).strip().lower(): name for name in present}
    choices = TEXT_FIELDS if wanted is None else [wanted.lower()]
    return next((folded[name] for name in choices if name in folded), None)


def no_text(names: Iterable[str], wanted: str | None) -> DataError:
    if wanted is not None:
        return DataError(f"there is no field {wanted!r}; {suggestion(wanted, names)}")
    listed = shorten(", ".join(map(excerpt, names)), 3000)
    return DataError(
        f"no field is named 'text'; choose one of [{listed}] with --text-field, "
        "or in Python with text_field"
    )


def carried_fields(
    document: Document, taken: Iterable[str] = ("text", OTHER_SPANS, *ANNOTATIONS)
) -> dict[str, Any]:
    """The input's other fields. One whose name the output needs gets the prefix `input_`."""
    return {f"input_{key}" if key in taken else key: value for key, value in document.meta.items()}


def _span_records(spans: list[Span]) -> list[dict[str, Any]]:
    return [
        {"start": span.start, "end": span.end, "label": span.label, "text": span.text}
        | ({} if span.confidence is None else {"confidence": span.confidence})
        for span in spans
    ]


def span_fields(document: Document) -> dict[str, Any]:
    """The keys that follow `words`."""
    text, starts, ends = document.text, document.starts, document.ends
    bounds = [(starts[first], ends[stop - 1]) for first, stop in document.sentence_bounds()]
    sentences = [{"start": start, "end": end, "text": text[start:end]} for start, end in bounds]
    fields: dict[str, Any] = {"sentences": sentences}
    fields |= {task: _span_records(spans_of(document, task)) for task in SPAN_TASKS}
    if others := [task for task in document.spans if task not in SPAN_TASKS]:
        fields[OTHER_SPANS] = {task: _span_records(document.spans[task]) for task in others}
    return fields


def document_record(document: Document) -> dict[str, Any]:
    """The record that `jsonl` writes for a document."""
    columns = dict(document.columns)
    forms = columns.pop(WORD, [])
    fields: dict[str, Any] = {"form": forms, "start": document.starts, "end": document.ends}
    if clash := sorted(fields.keys() & columns.keys()):
        raise DataError(f"a column cannot be named {clash[0]!r} in this format")
    fields |= {POS: [None] * len(forms), **columns}
    words = [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
    return (
        carried_fields(document) | {"text": document.text, "words": words} | span_fields(document)
    )
