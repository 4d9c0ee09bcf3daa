"""Tagging and rendering batches, in this process or in several, and keeping their order."""

from __future__ import annotations

import gc
import hashlib
import json
import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import chain, islice, repeat, takewhile
from typing import NamedTuple

import torch

from etiqueta.errors import EtiquetaError
from etiqueta.formats import Writer
from etiqueta.formats.catalog import CATALOG
from etiqueta.formats.output.streams import packed
from etiqueta.processes import can_fork, collector_paused, follow_parent
from etiqueta.tagging.batching import estimated_words, prepared_ahead
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.batch import TextBatch, batched
from etiqueta.text.document import Document

_LABELS_ALONE = ("conllu",)
_WORDS_A_RECORD = 5
"""What a document costs beside its words, so that a batch of empty records has an end too."""

_tagger: Tagger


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


Workers = Callable[[Rendering, Iterable[Batch]], Iterator[Done]]
"""Does each batch and gives the results in order, holding only a few at a time."""


@contextmanager
def local_workers(tagger: Tagger, workers: int, reads_ahead: bool = False) -> Iterator[Workers]:
    """With `reads_ahead`, a single worker has a thread that reads and tokenises for it."""

    def alone(rendering: Rendering, batches: Iterable[Batch]) -> Iterator[Done]:
        for batch in read_ahead(batches, tagger) if reads_ahead else batches:
            yield tag_and_render(tagger, rendering, batch)

    gc.freeze()  # No collection need walk the model's tables.
    if workers == 1:
        yield alone
        return
    context = multiprocessing.get_context("fork" if can_fork(tagger.device.type) else "spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (tagger, os.getpid()))

    def run(rendering: Rendering, batches: Iterable[Batch]) -> Iterator[Done]:
        waiting = deque[Future[Done]]()
        for batch in batches:
            waiting.append(pool.submit(_work, rendering, batch))
            while waiting and (len(waiting) >= 2 * workers or waiting[0].done()):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    try:
        pool.submit(int).result()  # Forks now, before a reader starts threads of its own.
        yield run
    except BrokenProcessPool:
        raise EtiquetaError("a worker was killed, perhaps for lack of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(tagger: Tagger, parent: int) -> None:
    global _tagger
    _tagger = tagger
    torch.set_num_threads(1)
    follow_parent(parent)


def _work(rendering: Rendering, batch: Batch) -> Done:
    return tag_and_render(_tagger, rendering, batch)
