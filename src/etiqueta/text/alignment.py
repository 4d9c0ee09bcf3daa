"""Between character spans and labels on words."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence

from etiqueta.text.document import Document, Span
from etiqueta.text.schemes import OUTSIDE, join_label, label_chunks


def spans_to_labels(document: Document, spans: Iterable[Span]) -> list[str]:
    """IOB2 labels for a tokenised document.

    A span takes every word that it touches and restarts in each sentence; of two that overlap,
    the earlier, then the longer, keeps the shared words.
    """
    labels = [OUTSIDE] * len(document.starts)
    sentence_firsts = {first for first, _ in document.sentence_bounds()}
    taken = 0
    for span in sorted(spans, key=lambda span: (span.start, -span.end)):
        first = max(taken, bisect_right(document.ends, span.start))
        stop = bisect_left(document.starts, span.end)
        for index in range(first, stop):
            opens = index == first or index in sentence_firsts
            labels[index] = join_label("B" if opens else "I", span.label)
        taken = max(taken, stop)
    return labels


def labels_to_spans(document: Document, labels: Sequence[str]) -> list[Span]:
    """The character spans that one label a word marks, in any scheme."""
    chunks = label_chunks(labels, document.lengths)
    return [document.span(first, stop, label) for first, stop, label in chunks.triples()]
