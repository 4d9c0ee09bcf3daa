"""Documents from records. Files, lists and datasets all come this way."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.log import Notes
from etiqueta.formats.records.texts import is_own, plain_document
from etiqueta.formats.records.token_rows import joined_words, parallel_lists
from etiqueta.formats.source import Layout, ReadOptions, Source, layout_of
from etiqueta.formats.spans import doccano, label_studio, spacy
from etiqueta.formats.tokens.cleanup import cleaned
from etiqueta.text.document import Document

Numbered = Iterable[tuple[int, Any]]
"""Each record with its line or its position. A record that could not be parsed is its error."""

# Each gives the documents in one of its tool's records, or None for any other record.
_TOOLS = (label_studio.unpack, spacy.unpack, spacy.unpack_prodigy, doccano.unpack)
_SURVEYED = 200
_MOST_HELD = 20_000
_NO_LABELS = "the record has no labels; expected tokens and tags, or text and entities"


def record_document(record: Any, field: str | None = None, *, labelled: bool = False) -> Document:
    """The document in a record. The fields that it does not use become its `meta`."""
    source = Source("", ReadOptions(text_field=field), labelled)
    (document,) = cleaned([plain_document(record, source)], source.options, Notes(), None)
    if labelled and _lacks_labels(document):
        raise DataError(_NO_LABELS)
    return document


def read_records(source: Source, records: Numbered) -> Iterator[Document]:
    records = label_studio.latest_rows(joined_words(records, source.options.text_field), source)
    if not source.labelled:
        yield from (document for _, document in _documents(records, source))
        return
    rest = iter(records)
    opening = list(islice(rest, _SURVEYED))
    source.word_lists = parallel_lists((each for _, each in opening), source.options.text_field)
    label_studio.survey((each for _, each in opening), source)
    yield from _labelled(_documents(chain(opening, rest), source), source)


def _documents(records: Numbered, source: Source) -> Iterator[tuple[int, Document]]:
    for number, record in records:
        try:
            if isinstance(record, DataError):
                raise record
            # Our own records may carry a tool's fields, which no longer say anything.
            tools = () if isinstance(record, Mapping) and is_own(record) else _TOOLS
            unpacked = (unpack(record, source) for unpack in tools)
            found = next((each for each in unpacked if each is not None), None)
            documents = [plain_document(record, source)] if found is None else found
        except DataError as error:
            source.reject(error, number)
        else:
            yield from ((number, document) for document in documents)


def _lacks_labels(document: Document) -> bool:
    return len(document.columns) < 2 and not document.spans and bool(document.text.strip())


def _labelled(documents: Iterable[tuple[int, Document]], source: Source) -> Iterator[Document]:
    """Tools leave out the list of spans of a text that has none, so such a text has no entities.

    That holds only in a corpus of spans, so the first texts wait until a list has been seen.
    """
    kinds: dict[str, str] = {}
    held: list[tuple[int, Document]] = []
    for number, document in documents:
        fields = layout_of(document).fields
        kinds = kinds or {kind: fields.get(kind, kind) for kind in document.spans}
        is_bare = _lacks_labels(document)
        if is_bare and document.is_tokenized:
            if source.log.formats:
                source.reject(DataError(_NO_LABELS), number)
            else:  # With no file and line to name, the task's missing column says more.
                yield document
            continue
        if is_bare or kinds:
            held.append((number, document))
        if is_bare and not kinds and len(held) < _MOST_HELD:
            continue
        yield from _released(held, kinds, source)
        held = []
        if not is_bare and not kinds:
            yield document
    yield from _released(held, kinds, source)


def _released(
    held: list[tuple[int, Document]], kinds: dict[str, str], source: Source
) -> Iterator[Document]:
    for number, document in held:
        if not kinds:
            source.reject(DataError(_NO_LABELS), number)
            continue
        if _lacks_labels(document):
            document.spans = {kind: [] for kind in kinds}
            document.source = Layout(fields=kinds)
            source.log.notes.add("records with no list of spans, read as having none")
        yield document
