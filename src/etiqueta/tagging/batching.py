"""From strings, records, files or a dataset to batches of documents, prepared in advance."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from itertools import islice
from typing import Any, TypeVar

from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, read_documents, record_document
from etiqueta.formats.records.hub import HUB_PREFIX, HubRows, choose_split, dataset_rows
from etiqueta.formats.records.values import is_missing
from etiqueta.formats.source import ErrorHandler
from etiqueta.text.batch import batched
from etiqueta.text.document import Document

Text = str | Document | Mapping[str, Any] | os.PathLike[str]
Texts = Iterable[Text] | os.PathLike[str]
T = TypeVar("T")
R = TypeVar("R")

BATCH_WORDS = 150_000
_CHARACTERS_A_WORD = 5
_FEWEST_WORDS_AHEAD = 10_000
"""Someone who asks for smaller batches wants each answer soon, and not after the next is read."""


def as_documents(
    texts: Texts,
    text_field: str | None = None,
    split: str | None = None,
    on_error: ErrorHandler | None = None,
) -> Iterator[Document]:
    """Stream `texts`. Among them a string is always a text; a file is named by a `Path`."""
    name = texts if isinstance(texts, str) else None
    options = ReadOptions(text_field=text_field)
    for number, item in enumerate(_items(texts, split), start=1):
        if isinstance(item, str):
            yield Document(item)
        elif isinstance(item, Document):
            yield item
        elif isinstance(item, os.PathLike):
            yield from read_documents(item, options, on_error=on_error)
        elif is_missing(item) and texts is not None:
            yield Document("")
        elif not isinstance(item, Mapping):
            raise DataError(
                f"expected a text, got {type(item).__name__}; "
                "`pipe` takes a list of texts, and `tag` a list of words"
            )
        else:
            try:
                yield record_document(item, text_field)
            except DataError as error:
                located = DataError(f"record {number}: {error.cause}", name)
                if on_error is None:
                    raise located from None
                on_error(located)


def _items(texts: Any, split: str | None) -> Iterable[Any]:
    if isinstance(texts, str):
        if not texts.startswith(HUB_PREFIX):
            raise DataError(
                "pipe takes many texts; call the tagger itself on one, and give a file as a Path"
            )
        return HubRows(texts, split)
    if isinstance(texts, Mapping):
        if not texts or not all(hasattr(each, "features") for each in texts.values()):
            raise DataError("expected many texts or records, got one mapping; put it in a list")
        return dataset_rows(texts[choose_split(texts, split, None)])
    if split is not None:
        raise DataError("`split` is for a dataset that has splits")
    return dataset_rows(texts) if isinstance(texts, Iterable) else [texts]


def estimated_words(document: Document) -> int:
    """Raw text goes by its length, so that a batch can be cut before it is tokenised."""
    return len(document.starts) or len(document.text) // _CHARACTERS_A_WORD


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
    return (device_type != "cpu" or threads > 1) and batch_words >= _FEWEST_WORDS_AHEAD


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
