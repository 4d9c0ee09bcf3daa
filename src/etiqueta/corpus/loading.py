"""The documents of a corpus, from paths, lists, a DataFrame or a `datasets.Dataset`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

from etiqueta.corpus.labelling import Labelling, label_documents
from etiqueta.corpus.summary import CorpusSummary
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, read_documents
from etiqueta.formats.log import ReadLog
from etiqueta.formats.paths import local_files
from etiqueta.formats.records.frames import frame_rows
from etiqueta.formats.records.hub import dataset_rows
from etiqueta.formats.records.lists import loose_documents, sentence_columns
from etiqueta.formats.records.reader import record_documents
from etiqueta.formats.source import RecordContext
from etiqueta.formats.spans.spacy import is_pair
from etiqueta.formats.tokens.cleanup import cleaned
from etiqueta.text.document import Document
from etiqueta.text.tokenizer import Tokenizer

Corpus = str | os.PathLike[str] | Iterable[Any]


def load_corpus(
    corpus: Corpus, task: str, labelling: Labelling, tokenizer: Tokenizer, options: ReadOptions
) -> list[Document]:
    """Tokenised documents with their gold labels in the column `label`.

    `tokenizer` splits those that are raw text with spans, and they keep `spans[task]`.
    """
    documents = read_corpus(corpus, options)
    return label_documents(documents, task, labelling, tokenizer, corpus_name(corpus))


def corpus_name(corpus: Corpus) -> str | None:
    return os.fspath(corpus) if isinstance(corpus, str | os.PathLike) else None


def read_corpus(corpus: Corpus, options: ReadOptions) -> list[Document]:
    return list(iter_corpus(corpus, options))


def corpus_files(corpus: Corpus) -> list[Path]:
    """The local files that a corpus is read from."""
    items = corpus if isinstance(corpus, list | tuple) else [corpus]
    paths = [item for item in items if isinstance(item, str | os.PathLike)]
    return local_files(paths) if paths else []


def iter_corpus(
    corpus: Corpus,
    options: ReadOptions,
    summary: CorpusSummary | None = None,
    split: str | None = None,
) -> Iterator[Document]:
    """Stream a corpus in documents of bounded size.

    `split` (train, dev or test) is the one to take from a dataset whose address names none.
    With no `summary`, what was left out or changed is logged as a warning at the end.
    """
    if isinstance(corpus, str | os.PathLike):
        corpus = [corpus]
    if isinstance(corpus, Mapping):
        raise DataError(f"expected one corpus, got a mapping of {', '.join(map(str, corpus))}")
    if hasattr(corpus, "itertuples"):  # Iterating over it would give its columns' names.
        corpus = frame_rows(corpus)
    if not isinstance(corpus, Iterable):
        raise DataError(f"expected a path, a list or a Dataset, got {type(corpus).__name__}")
    log = summary.log if summary else ReadLog()
    for kind, run in groupby(enumerate(dataset_rows(corpus), 1), lambda pair: _kind(pair[1])):
        if kind == "document":
            yield from (item for _, item in run)
        elif kind == "path":
            paths = [item for _, item in run]
            yield from loose_documents(
                read_documents(paths, options, labelled=True, log=log, split=split)
            )
        elif kind == "record":
            documents = record_documents(run, RecordContext(options, True, log), _refuse)
            yield from loose_documents(cleaned(documents, options, log.notes, None))
        else:
            sentences = (sentence_columns(item, number) for number, item in run)
            yield from cleaned(loose_documents(sentences), options, log.notes, None)
    if summary is None:
        log.notes.warn()


def _kind(item: Any) -> str:
    if isinstance(item, list | tuple):
        return "record" if is_pair(item) else "sentence"
    if isinstance(item, str | os.PathLike):
        return "path"
    if isinstance(item, Document):
        return "document"
    return "record" if isinstance(item, Mapping) else "sentence"


def _refuse(error: DataError, number: int) -> None:
    raise DataError(f"record {number}: {error.cause}") from None
