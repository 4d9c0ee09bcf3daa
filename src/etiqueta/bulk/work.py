"""The unit of work that any process can do: from a batch of documents to their output."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Iterator
from itertools import chain, islice, repeat, takewhile
from typing import NamedTuple

from etiqueta.formats import Writer
from etiqueta.formats.catalog import CATALOG
from etiqueta.formats.output.streams import packed
from etiqueta.processes import collector_paused
from etiqueta.tagging.batching import batched, estimated_words, prepared_ahead
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.batch import TextBatch
from etiqueta.text.document import Document

_LABELS_ALONE = ("conllu",)
_WORDS_A_RECORD = 5
"""What a document costs beside its words, so that a batch of empty records has an end too."""


class Position(NamedTuple):
    """A place in the input: how many documents come before it, and their digest."""

    documents: int = 0
    digest: str = ""

    def after(self, documents: list[Document]) -> Position:
        content = [self.digest, *((each.text, each.meta, each.columns) for each in documents)]
        text = json.dumps(content, skipkeys=True, default=lambda value: type(value).__name__)
        return Position(self.documents + len(documents), hashlib.sha256(text.encode()).hexdigest())


class Batch(NamedTuple):
    documents: list[Document]
    end: Position
    tokenized: list[TextBatch] | None = None
    """The documents' words, if they were found while the batch before was being tagged."""


class Done(NamedTuple):
    end: Position
    words: int
    content: bytes
    documents: list[Document]
    """Only for a format that has no writer."""


def cut_batches(documents: Iterable[Document], words: int) -> Iterator[Batch]:
    """Raw text goes by its length, which leaves tokenising to whoever tags the batch."""

    def size(document: Document) -> int:
        return _WORDS_A_RECORD + estimated_words(document)

    position, rest = Position(), iter(documents)
    # A first batch of half the size puts two workers out of step, so neither waits long at the end.
    for batch in chain(islice(batched(rest, size, words // 2), 1), batched(rest, size, words)):
        yield Batch(batch, position := position.after(batch))


def read_ahead(batches: Iterable[Batch], tagger: Tagger) -> Iterator[Batch]:
    """The same batches, each read and tokenised in a thread while the one before it is tagged."""

    def prepare(rest: Iterator[Batch]) -> Batch | None:
        batch = next(rest, None)
        return batch and batch._replace(tokenized=tagger.tokenize(batch.documents))

    return filter(None, takewhile(bool, prepared_ahead(prepare, repeat(iter(batches)))))


class Rendering(NamedTuple):
    """How documents become bytes."""

    format: str
    writer: Writer | None
    """None for a format that is not one stream of text."""
    output: str | None


@collector_paused()
def tag_and_render(tagger: Tagger, rendering: Rendering, batch: Batch) -> Done:
    documents, confidence = batch.documents, CATALOG[rendering.format].has_confidence
    for texts in batch.tokenized or tagger.tokenize(documents):
        tagger.annotate(texts, confidence=confidence, spans=rendering.format not in _LABELS_ALONE)
        texts.filled()
    words = sum(sum(each.lengths) for each in documents)
    if rendering.writer is None:
        return Done(batch.end, words, b"", documents)
    content = rendering.writer.render_all(documents, batch.end.documents - len(documents))
    return Done(batch.end, words, packed(content, rendering.output), [])
