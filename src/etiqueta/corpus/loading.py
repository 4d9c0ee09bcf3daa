"""The documents of a corpus, from paths, lists or a `datasets.Dataset`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

from etiqueta.corpus.labelling import Labelling, label_documents
from etiqueta.corpus.summary import CorpusSummary
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions, expand_paths, read_documents, record_document
from etiqueta.formats.records.lists import WORD_FIELDS, class_names, sentence_documents
from etiqueta.text.document import (
    Document,
)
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
    return expand_paths(paths) if paths else []


def iter_corpus(
    corpus: Corpus,
    options: ReadOptions,
    summary: CorpusSummary | None = None,
    split: str | None = None,
) -> Iterator[Document]:
    """Stream a corpus in documents of bounded size.

    `split` (train, dev or test) is the one to take from a dataset whose address names none.
    """
    if isinstance(corpus, str | os.PathLike):
        corpus = [corpus]
    if isinstance(corpus, Mapping):
        raise DataError(f"expected one corpus, got a mapping of {', '.join(map(str, corpus))}")
    if hasattr(corpus, "itertuples"):  # Iterating over it would give its columns' names.
        raise DataError("expected a path, a list or a Dataset; try Dataset.from_pandas(frame)")
    if not isinstance(corpus, Iterable):
        raise DataError(f"expected a path, a list or a Dataset, got {type(corpus).__name__}")
    for is_sentence, run in groupby(enumerate(corpus, start=1), lambda pair: _is_sentence(pair[1])):
        if is_sentence:
            yield from sentence_documents(run, class_names(corpus))
            continue
        for _, item in run:
            if isinstance(item, str | os.PathLike):
                yield from read_documents(item, options, labelled=True)
            elif isinstance(item, Mapping):
                yield record_document(item, options.text_field, labelled=True)
            else:
                yield item


def _is_sentence(item: Any) -> bool:
    """Rather than a path, a document, or a record of raw text with spans."""
    if isinstance(item, list | tuple):
        return True
    if isinstance(item, Mapping):
        words = next((item[key] for key in WORD_FIELDS if key in item), None)
        return isinstance(words, list | tuple) and not (words and isinstance(words[0], Mapping))
    return not isinstance(item, str | os.PathLike | Document)
