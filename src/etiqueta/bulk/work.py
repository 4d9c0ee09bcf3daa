"""The unit of work that any process can do: from a batch of documents to their output."""

from __future__ import annotations

import gzip
import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple

from etiqueta.formats import Writer, encode_output, make_writer
from etiqueta.formats.catalog import CATALOG
from etiqueta.processes import collector_paused
from etiqueta.tagging.annotation import annotate_documents
from etiqueta.tagging.batching import batched
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.document import Document

_LABELS_ALONE = ("conllu",)
_CHARACTERS_A_WORD = 5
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


class Done(NamedTuple):
    end: Mark
    words: int
    content: bytes
    documents: list[Document]
    """Only for a format that has no writer."""


def cut_batches(documents: Iterable[Document], words: int) -> Iterator[Batch]:
    """Raw text goes by its length, which leaves tokenising to whoever tags the batch."""

    def size(document: Document) -> int:
        return _WORDS_A_RECORD + (len(document.starts) or len(document.text) // _CHARACTERS_A_WORD)

    mark, rest = Mark(), iter(documents)
    # A first batch of half the size puts two workers out of step, so neither waits long at the end.
    for batch in chain(islice(batched(rest, size, words // 2), 1), batched(rest, size, words)):
        yield Batch(batch, mark := mark.after(batch))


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
        content = encode_output(text)
        return gzip.compress(content, 4, mtime=0) if self.is_compressed else content


@collector_paused()
def tag_and_render(tagger: Tagger, rendering: Rendering, batch: Batch) -> Done:
    documents = batch.documents
    for document in documents:
        if not document.is_tokenized:
            tagger.tokenizer.tokenize(document)
    annotate_documents(
        list(tagger.taggers.values()),
        documents,
        confidence=CATALOG[rendering.format].has_confidence,
        spans=rendering.format not in _LABELS_ALONE,
    )
    words = sum(len(document.starts) for document in documents)
    if rendering.writer is None:
        return Done(batch.end, words, b"", documents)
    numbers = range(batch.end.documents - len(documents), batch.end.documents)
    text = "".join(map(rendering.writer.render, documents, numbers))
    return Done(batch.end, words, rendering.encode(text), [])
