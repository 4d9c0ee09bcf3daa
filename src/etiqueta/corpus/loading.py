"""The documents of a corpus, from paths, lists, a DataFrame or a `datasets.Dataset`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby
from pathlib import Path
from typing import Any

from etiqueta.corpus.labelling import Labelling, label_documents
from etiqueta.corpus.summary import CorpusSummary
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, read_documents
from etiqueta.formats.log import ReadLog
from etiqueta.formats.paths import local_files
from etiqueta.formats.records.hub import dataset_rows
from etiqueta.formats.records.reader import read_records
from etiqueta.formats.records.token_rows import label_strings
from etiqueta.formats.records.values import as_list
from etiqueta.formats.source import PIECE_WORDS, Layout, Source, layout_of
from etiqueta.formats.spans.spacy import is_pair
from etiqueta.formats.tokens.cleanup import cleaned
from etiqueta.text.document import LABEL, POS, WORD, Document
from etiqueta.text.tokenizer import Tokenizer

Corpus = str | os.PathLike[str] | Iterable[Any]
Columns = dict[str, Sequence[Any]]

_UNNAMED = Layout(words_only=True)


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
    if not isinstance(corpus, Iterable):
        raise DataError(f"expected a path, a list or a Dataset, got {type(corpus).__name__}")
    log = summary.log if summary else ReadLog()
    for kind, run in groupby(enumerate(dataset_rows(corpus), 1), lambda pair: _kind(pair[1])):
        if kind == "document":
            yield from (item for _, item in run)
        elif kind == "path":
            paths = [item for _, item in run]
            documents = read_documents(paths, options, labelled=True, log=log, split=split)
            yield from loose_documents(documents)
        elif kind == "record":
            documents = read_records(Source("", options, True, _refuse, log), run)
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


def _refuse(error: DataError) -> None:
    raise DataError(f"record {error.line}: {error.cause}") from None


def loose_documents(items: Iterable[Columns | Document]) -> Iterator[Document]:
    """Runs of single sentences as documents of bounded size. Other documents pass as they are."""
    run: list[Columns] = []
    layout, size = _UNNAMED, 0
    for item in items:
        own, columns = _UNNAMED, item
        if isinstance(item, Document):
            own, columns = layout_of(item), item.columns  # type: ignore[assignment]
        assert isinstance(columns, dict)
        is_sentence = own is _UNNAMED or (own.words_only and WORD in own.fields and _is_row(item))
        if is_sentence and not len(columns[WORD]):
            continue
        joins = is_sentence and size < PIECE_WORDS and (own is layout or own == layout)
        if run and not (joins and columns.keys() == run[0].keys()):
            yield _document(run, layout)
            run, size = [], 0
        if is_sentence:
            run.append(columns)
            layout, size = own, size + len(columns[WORD])
        elif isinstance(item, Document):
            yield item
    if run:
        yield _document(run, layout)


def _is_row(item: Any) -> bool:
    return type(item.source) is Layout and len(item.lengths) < 2 and not item.spans


def _document(rows: list[Columns], layout: Layout) -> Document:
    columns = {key: list(chain.from_iterable(row[key] for row in rows)) for key in rows[0]}
    words = columns.pop(WORD)
    strings = {WORD: words if set(map(type, words)) == {str} else list(map(str, words))}
    strings |= {key: label_strings(values, key) for key, values in columns.items()}
    document = Document.from_columns(strings, [len(row[WORD]) for row in rows])
    document.is_loose, document.source = True, layout
    return document


def sentence_columns(given: Any, number: int) -> Columns:
    """From a `(words, labels)` tuple of lists, or from `(word, label)` rows."""
    item = given if isinstance(given, Sequence) else as_list(given)
    kinds = {object} if item is None else set(map(type, item))
    if not all(issubclass(kind, list | tuple) or kind.__name__ == "ndarray" for kind in kinds):
        expected = "a list of (word, label) pairs"
        raise DataError(f"sentence {number} must be {expected}, got {given!r:.60}")
    if not item:
        return {WORD: [], LABEL: []}
    try:
        by_column = isinstance(item, tuple) and not any(issubclass(k, tuple) for k in kinds)
        columns = item if by_column else list(zip(*item, strict=True))
    except ValueError:
        raise DataError(f"sentence {number} has rows of different lengths") from None
    if len(columns) not in (2, 3):
        raise DataError(
            f"sentence {number} has {len(columns)} columns; expected (word, label) or "
            "(word, pos, label), or a mapping that names them"
        )
    names = (WORD, LABEL) if len(columns) == 2 else (WORD, POS, LABEL)
    for name, values in zip(names, columns, strict=True):
        if len(values) != (size := len(columns[0])):
            found = f"{size} words and {len(values)} values of {name!r}"
            raise DataError(f"sentence {number} has {found}")
    return dict(zip(names, columns, strict=True))
