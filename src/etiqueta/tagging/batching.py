"""Grouping work by a budget of words, in order, and preparing one batch during another."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from itertools import islice
from typing import TypeVar

from etiqueta.text.document import Document

T = TypeVar("T")
R = TypeVar("R")

BATCH_WORDS = 150_000
_CHARACTERS_A_WORD = 5
_FEWEST_WORDS_AHEAD = 10_000
"""Someone who asks for smaller batches wants each answer soon, and not after the next is read."""


def estimated_words(document: Document) -> int:
    """Raw text goes by its length, so that a batch can be cut before it is tokenised."""
    return len(document.starts) or len(document.text) // _CHARACTERS_A_WORD


def batched(items: Iterable[T], size: Callable[[T], int], budget: int) -> Iterator[list[T]]:
    """Consecutive items, each batch closing with the item that reaches `budget`."""
    batch: list[T] = []
    total = 0
    for item in items:
        batch.append(item)
        total += size(item) + 1
        if total >= budget:
            yield batch
            batch, total = [], 0
    if batch:
        yield batch


def split_document(document: Document, size: int) -> Iterator[Document]:
    """Runs of whole sentences. They share the text, so their offsets need no change."""
    first = 0
    for lengths in batched(document.lengths, int, size):
        words = slice(first, first := first + sum(lengths))
        columns = {name: values[words] for name, values in document.columns.items()}
        starts, ends = document.starts[words], document.ends[words]
        yield replace(
            document, columns=columns, starts=starts, ends=ends, lengths=lengths, spans={}
        )


def can_overlap(device_type: str, threads: int, batch_words: int) -> bool:
    """Whether the host may have a core free while the device works on a batch."""
    is_apart = device_type != "cpu" or threads > 1
    return is_apart and batch_words >= _FEWEST_WORDS_AHEAD


def prepared_ahead(prepare: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`map(prepare, items)`, with a thread that prepares an item while the one before is in use.

    The items are drawn in the caller's thread, since they may come from its database cursor. An
    error in drawing one is raised in its turn.
    """
    rest = iter(items)
    if not (opening := list(islice(rest, 1))):
        return
    ready = prepare(opening.pop())
    with ThreadPoolExecutor(1) as thread:
        while True:
            coming: Future[R] = Future()
            try:
                coming = thread.submit(copy_context().run, prepare, next(rest))
            except StopIteration:
                break
            except Exception as error:
                coming.set_exception(error)
            yield ready
            ready = coming.result()
    yield ready
