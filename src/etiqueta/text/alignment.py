"""Between character spans and labels on words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from etiqueta.text.document import Document, Span, spans_to_labels
from etiqueta.text.schemes import label_chunks

__all__ = ["labels_to_spans", "spans_to_labels"]


def excerpt_of(
    document: Document, start: int, end: int, words: slice, lengths: list[int]
) -> Document:
    """The text from `start` to `end`, with these words and sentences and the spans inside it."""
    spans = {
        task: [
            replace(span, start=span.start - start, end=span.end - start)
            for span in found
            if start <= span.start and span.end <= end
        ]
        for task, found in document.spans.items()
    }
    columns = {name: values[words] for name, values in document.columns.items()}
    starts, ends = ([at - start for at in each[words]] for each in (document.starts, document.ends))
    return Document(document.text[start:end], columns, starts, ends, lengths, spans, document.meta)


def labels_to_spans(document: Document, labels: Sequence[str]) -> list[Span]:
    """The character spans that one label a word marks, in any scheme."""
    chunks = label_chunks(labels, document.lengths)
    return [document.span(first, stop, label) for first, stop, label in chunks.triples()]
