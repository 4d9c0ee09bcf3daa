"""Between character spans and labels on words."""

from __future__ import annotations

from collections.abc import Sequence

from etiqueta.text.document import Document, Span, spans_to_labels
from etiqueta.text.schemes import label_chunks

__all__ = ["labels_to_spans", "spans_to_labels"]


def labels_to_spans(document: Document, labels: Sequence[str]) -> list[Span]:
    """The character spans that one label a word marks, in any scheme."""
    chunks = label_chunks(labels, document.lengths)
    return [document.span(first, stop, label) for first, stop, label in chunks.triples()]
