"""The unit of work that any process can do: from a batch of documents to their output."""

from __future__ import annotations

import gzip
import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, count, islice, repeat, takewhile
from typing import NamedTuple

from etiqueta.formats import Writer, encode_output, make_writer
from etiqueta.formats.catalog import CATALOG
from etiqueta.formats.output import batch_text
from etiqueta.processes import collector_paused
from etiqueta.tagging.batching import batched, estimated_words, prepared_ahead
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.batch import TextBatch
from etiqueta.text.document import Document

_LABELS_ALONE = ("conllu",)
_WORDS_A_RECORD = 5
"""What a document costs beside its words, so that a batch of empty records has an end too."""


class Mark(NamedTuple):
    """A place in the input: how many documents come before it, and their digest."""

    documents: int = 0
    digest: str = ""

    def after(self, documents: list[Document]) -> Mark:
        content = [self.digest, *((each.text, each.meta, each.columns) for each in documents)]
        text = json.dumps(content, skipkeys=True, default=lambda value: type(value).__name__)
        return Mark(self.documents + len(documents), hashlib.sha256(text.encode()).hexdigest())


class Batch(NamedTuple):
    documents: list[Document]
    end: Mark
    tokenized: list[TextBatch] | None = None
    """The documents' words, if they were found while the batch before was being tagged."""


class Done(NamedTuple):
    end: Mark
    words: int
    content: bytes
    documents: list[Document]
    """Only for a format that has no writer."""


def cut_batches(documents: Iterable[Document], words: int) -> Iterator[Batch]:
    """Raw text goes by its length, which leaves tokenising to whoever tags the batch."""

    def size(document: Document) -> int:
        return _WORDS_A_RECORD + estimated_words(document)

    mark, rest = Mark(), iter(documents)
    # A first batch of half the size puts two workers out of step, so neither waits long at the end.
    for batch in chain(islice(batched(rest, size, words // 2), 1), batched(rest, size, words)):
        yield Batch(batch, mark := mark.after(batch))


def read_ahead(batches: Iterable[Batch], tagger: Tagger) -> Iterator[Batch]:
    """The same batches, each read and tokenised in a thread while the one before it is tagged."""

    def prepare(rest: Iterator[Batch]) -> Batch | None:
        batch = next(rest, None)
        return batch and batch._replace(tokenized=tagger.tokenize(batch.documents))

    return filter(None, takewhile(bool, prepared_ahead(prepare, repeat(iter(batches)))))


@dataclass(frozen=True)
class Rendering:
    """How documents become bytes. Each piece is whole, even in gzip, so a file can be resumed."""

    format: str
    writer: Writer | None
    is_compressed: bool

    @classmethod
    def of(
        cls, format: str, label: str | None, output: str | None, first: Document, tagger: Tagger
    ) -> Rendering:
        if CATALOG[format].writer is None:
            return cls(format, None, False)
        tasks = [task for task, each in tagger.taggers.items() if each.label_set.scheme]
        as_tagged = replace(first, spans=first.spans | {task: [] for task in tasks})
        writer = make_writer(format, as_tagged, label=label)
        return cls(format, writer, (output or "").lower().endswith(".gz"))

    def encode(self, text: str) -> bytes:
        return self._packed(encode_output(text))

    def render(self, texts: TextBatch, index: int) -> bytes:
        """A batch whose first document is the file's number `index`."""
        assert self.writer is not None
        is_bare = not any(each.columns or each.spans for each in texts.documents)
        if is_bare and len(texts.starts) >= batch_text.FEWEST_WORDS:
            content = self.writer.gather(texts, index)
            if content is not None:
                return self._packed(content)
        return self.encode("".join(map(self.writer.render, texts.filled(), count(index))))

    def _packed(self, content: bytes) -> bytes:
        return gzip.compress(content, 4, mtime=0) if self.is_compressed else content


@collector_paused()
def tag_and_render(tagger: Tagger, rendering: Rendering, batch: Batch) -> Done:
    confidence = CATALOG[rendering.format].has_confidence
    index, words, content = batch.end.documents - len(batch.documents), 0, []
    for texts in batch.tokenized or tagger.tokenize(batch.documents):
        tagger.annotate(texts, confidence=confidence, spans=rendering.format not in _LABELS_ALONE)
        if rendering.writer is None:
            texts.filled()
        else:
            content.append(rendering.render(texts, index))
        index, words = index + len(texts.documents), words + len(texts.starts)
    return Done(batch.end, words, b"".join(content), [] if rendering.writer else batch.documents)
