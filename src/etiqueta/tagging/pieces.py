"""A very long document as pieces, so that decoding it takes bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from etiqueta.tagging.batching import batched
from etiqueta.text.document import Document

PIECE_WORDS = 100_000
"""Not the batch's size: a model may read a whole piece as context, and so depend on the cuts."""


def annotate_in_pieces(
    document: Document, tasks: Collection[str], annotate: Callable[[list[Document]], None]
) -> None:
    """Have `annotate` fill the columns and spans of `tasks`, a piece at a time."""
    joined = Document(document.text)
    for piece in pieces(document, PIECE_WORDS):
        annotate([piece])
        for task in tasks:
            joined.columns.setdefault(task, []).extend(piece.columns[task])
        for task, spans in piece.spans.items():
            joined.spans.setdefault(task, []).extend(spans)
    document.columns.update(joined.columns)
    document.spans.update(joined.spans)


def pieces(document: Document, size: int) -> Iterator[Document]:
    """Runs of whole sentences. They share the text, so their offsets need no change."""
    first = 0
    for lengths in batched(document.lengths, int, size):
        words = slice(first, first := first + sum(lengths))
        columns = {name: values[words] for name, values in document.columns.items()}
        starts, ends = document.starts[words], document.ends[words]
        yield replace(
            document, columns=columns, starts=starts, ends=ends, lengths=lengths, spans={}
        )
