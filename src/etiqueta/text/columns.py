"""Questions about a document's columns."""

from __future__ import annotations

from collections.abc import Collection

from etiqueta.text.document import BLANK, POS, Document, marks_spans, missing_column, spans_of

__all__ = ["given_columns", "marks_spans", "missing_column", "spans_of"]


def given_columns(
    document: Document, wanted: set[str], computable: Collection[str] = (POS,)
) -> list[str]:
    """Those of `wanted` that the document has, less any left blank that a source can fill."""
    present = sorted(wanted & document.columns.keys())
    return [
        name for name in present if name not in computable or set(document.columns[name]) != {BLANK}
    ]
