"""Questions about a document's columns."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from etiqueta.errors import DataError, suggestion
from etiqueta.text.document import BLANK, POS, UNLABELLED, Document, Span


def given_columns(
    document: Document, wanted: set[str], computable: Collection[str] = (POS,)
) -> list[str]:
    """Those of `wanted` that the document has, less any left blank that a source can fill."""
    present = sorted(wanted & document.columns.keys())
    return [
        name for name in present if name not in computable or set(document.columns[name]) != {BLANK}
    ]


def marks_spans(labels: Iterable[str]) -> bool:
    from etiqueta.text.schemes import are_span_labels  # Reading a file need not import NumPy.

    return are_span_labels(set(labels) - {UNLABELLED}, bare=True)


def spans_of(document: Document, task: str) -> list[Span]:
    """The spans of one kind, whether the document has them as spans or as a column of labels."""
    if task in document.spans or task not in document.columns:
        return document.spans.get(task, [])
    from etiqueta.text.alignment import labels_to_spans

    labels = document.columns[task]
    return labels_to_spans(document, labels if all(labels) else [x or "O" for x in labels])


def missing_column(name: str, document: Document) -> DataError:
    known = {*document.columns, *document.spans}
    hint = suggestion(name, known) if known else "it is raw text"
    return DataError(f"the input has no column {name!r}; {hint}")
