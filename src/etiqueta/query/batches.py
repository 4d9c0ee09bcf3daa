"""A corpus as batches of arrays, made from documents or straight from Parquet's columns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from etiqueta.formats.records.mapping import ANNOTATIONS
from etiqueta.formats.records.parquet import record_batches
from etiqueta.formats.records.reader import read_records
from etiqueta.formats.source import Source
from etiqueta.grammar.units import Integers, lengths_of
from etiqueta.query.columns import Annotator
from etiqueta.text.coded import encoded
from etiqueta.text.document import WORD, Document

BATCH_WORDS = 100_000


class Batch(NamedTuple):
    """The N words and B sentences of D documents. Offsets count in the joined `texts`."""

    texts: list[str]  # [D]
    bases: Integers  # [D]: where each starts, with a line break after each
    columns: Mapping[str, tuple[Integers, list[str]]]
    starts: Integers  # [N]
    ends: Integers  # [N]
    firsts: Integers  # [B]: each sentence's first word


def document_batches(documents: Iterable[Document], annotator: Annotator) -> Iterator[Batch]:
    held, size = list[Document](), 0
    for document in annotator(documents):
        held.append(document)
        if (size := size + len(document.starts) + 1) >= BATCH_WORDS:
            yield _joined(held, annotator.wanted)
            held, size = [], 0
    if held:
        yield _joined(held, annotator.wanted)


def _bases(texts: list[str]) -> Integers:
    sizes = lengths_of(texts) + 1
    return sizes.cumsum() - sizes


def _joined(documents: list[Document], names: set[str]) -> Batch:
    texts = [each.text for each in documents]
    starts, ends, lengths = (
        np.fromiter(chain.from_iterable(getattr(each, name) for each in documents), np.int64)
        for name in ("starts", "ends", "lengths")
    )
    shift = (bases := _bases(texts)).repeat([len(each.starts) for each in documents])
    columns = {
        name: encoded(chain.from_iterable(each.columns[name] for each in documents))
        for name in names
    }
    return Batch(texts, bases, columns, starts + shift, ends + shift, lengths.cumsum() - lengths)


def parquet_batches(source: Source, annotator: Annotator) -> Iterator[Batch]:
    """For a file that `is_own_parquet`. Unusual rows are left to the general reader."""
    done = 0
    for rows in record_batches(source, BATCH_WORDS):
        if batch := _from_arrow(rows, annotator):
            yield batch
        else:
            documents = read_records(source, enumerate(rows.to_pylist(), done + 1))
            yield from document_batches(documents, annotator)
        done += len(rows)


def is_own_parquet(source: Source) -> bool:
    first = next(iter(record_batches(source, 1)), None)
    return first is not None and {"text", *ANNOTATIONS} <= set(first.column_names)


def _from_arrow(rows: Any, annotator: Annotator) -> Batch | None:
    """None unless each row has its words in order, with all the wanted columns."""
    try:
        words, sentences, texts = rows["words"], rows["sentences"], rows["text"].to_pylist()
        flat, bases = words.flatten(), _bases(texts)
        sizes, counts = words.value_lengths().to_numpy(), sentences.value_lengths().to_numpy()
        starts, ends = (flat.field(key).to_numpy() for key in ("start", "end"))
        opens = sentences.flatten().field("start").to_numpy() + bases.repeat(counts)
        columns = {}
        for name in annotator.wanted:
            coded = flat.field("form" if name == WORD else name).dictionary_encode()
            columns[name] = coded.indices.to_numpy().astype(np.int64), coded.dictionary.to_pylist()
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    lengths, shift = lengths_of(texts), bases.repeat(sizes)
    if (
        (starts.dtype.kind, ends.dtype.kind) != ("i", "i")
        or not all(isinstance(label, str) for _, labels in columns.values() for label in labels)
        or any(texts[row].strip() for row in np.flatnonzero(sizes == 0))
        or not np.all((starts >= 0) & (starts <= ends) & (ends <= lengths.repeat(sizes)))
        or np.any(np.diff(starts := starts + shift) < 0)
        or (annotator.model is not None and any(each == ["_"] for _, each in columns.values()))
    ):
        return None
    for name in {WORD, *(each.name for each in flat.type)} - {"form", "start", "end"}:
        annotator.note(name, columns[name][1] if name in columns else ())
    firsts = np.union1d(starts.searchsorted(opens), sizes.cumsum() - sizes)
    return Batch(texts, bases, columns, starts, ends + shift, firsts[firsts < len(starts)])
