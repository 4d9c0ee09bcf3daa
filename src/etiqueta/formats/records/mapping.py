"""Between documents and records, the rows of JSON, CSV, Parquet and `datasets`."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from etiqueta.errors import DataError, suggestion
from etiqueta.formats.output.base_writer import spans_of
from etiqueta.formats.source import Source, excerpt
from etiqueta.text.document import ENTITIES, LABEL, POS, SPAN_TASKS, WORD, Document, Span

TEXT_FIELDS = ("text", "texto", "doc_text", "content", "conteúdo", "body", "sentence", "frase")
ANNOTATIONS = ("words", "sentences", *SPAN_TASKS)
"""The keys that follow `text` in a record that this package writes."""
OTHER_SPANS = "spans"

_TOKEN_FIELDS = ("tokens", "words", "palavras")
_POS_FIELDS = ("upos", "pos_tags", "pos")
_LABEL_FIELDS = ("ner_tags", "tags", "labels", "ner", "label", "chunk_tags")
_SURROGATE = re.compile("[\ud800-\udfff]")


def text_field(names: Iterable[str], wanted: str | None) -> str | None:
    """The field that holds the text, in whatever case its name is written."""
    present = list(names)
    if wanted in present:
        return wanted
    folded = {name.strip().lower(): name for name in present}
    choices = TEXT_FIELDS if wanted is None else [wanted.lower()]
    return next((folded[name] for name in choices if name in folded), None)


def no_text(names: Iterable[str], wanted: str | None) -> DataError:
    if wanted is not None:
        return DataError(f"there is no field {wanted!r}; {suggestion(wanted, names)}")
    return DataError(
        f"no field is named 'text'; choose one of {excerpt(list(names))} with --text-field"
    )


def read_records(source: Source, records: Iterable[tuple[int, Any]]) -> Iterator[Document]:
    for line, record in records:
        try:
            yield record_document(record, source.options.text_field, labelled=source.labelled)
        except DataError as error:
            source.reject(error, line)


def record_document(record: Any, field: str | None = None, *, labelled: bool = False) -> Document:
    """The document in a record. The fields that it does not use become its `meta`."""
    if not isinstance(record, Mapping):
        raise DataError(f"expected a record with named fields, found {excerpt(record)}")
    rest = dict(record)
    name = text_field(rest, field)
    tokens = next((key for key in (name, *_TOKEN_FIELDS) if _is_list(rest.get(key), str)), None)
    has_tags = any(_is_list(rest.get(key), str | int) for key in _POS_FIELDS + _LABEL_FIELDS)
    if tokens and (tokens == name or (field is None and (has_tags or name is None))):
        document = _from_tokens(rest, tokens)
    elif name is not None:
        document = _from_text(rest, name, labelled)
    elif field is None and any(rest.get(key) == [] for key in _TOKEN_FIELDS):
        return Document.from_columns({WORD: []}, [])
    else:
        raise no_text(rest, field)
    if match := _SURROGATE.search(document.text):
        raise DataError(f"the text has half of a surrogate pair, U+{ord(match[0]):04X}")
    if labelled and len(document.columns) < 2 and not document.spans and document.text.strip():
        raise DataError("the record has no labels; expected tokens and tags, or text and entities")
    document.meta = {
        "id" if key == "doc_id" and "id" not in rest else key: rest[key] for key in rest
    }
    return document


def _is_list(value: object, kind: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, kind) for v in value)


def _from_tokens(rest: dict[str, Any], key: str) -> Document:
    columns = {WORD: rest.pop(key)}
    for name, keys in ((POS, _POS_FIELDS), (LABEL, _LABEL_FIELDS)):
        found = next((other for other in keys if isinstance(rest.get(other), list)), None)
        if found is None:
            continue
        tags = rest.pop(found)
        if len(tags) != len(columns[WORD]):
            raise DataError(f"{key!r} has {len(columns[WORD])} items but {found!r} has {len(tags)}")
        if not _is_list(tags, str | int):
            raise DataError(f"{found!r} must hold a label for each word, unlike {excerpt(tags)}")
        columns[name] = list(map(str, tags))
    return Document.from_columns(columns, [len(columns[WORD])])


def _from_text(rest: dict[str, Any], key: str, labelled: bool) -> Document:
    text = rest.pop(key)
    if text is not None and not isinstance(text, str):
        raise DataError(f"the field {key!r} must be text, but is {excerpt(text)}")
    document = Document(text or "")
    ours = key == "text" and all(isinstance(rest.get(name), list) for name in ANNOTATIONS)
    if ours:
        _take_words(document, rest.pop("words"), rest.pop("sentences"))
        others = rest.pop(OTHER_SPANS, None) or {}
        if not isinstance(others, dict):
            raise DataError(f"{OTHER_SPANS!r} must map names to lists of spans")
        for task, items in {**{task: rest.pop(task) for task in SPAN_TASKS}, **others}.items():
            unmarked = labelled and task == ENTITIES and not document.is_tokenized
            if items or task in document.columns or task in others or unmarked:
                document.spans[task] = _spans(items or [], document.text)
        return document
    candidates = {task: task for task in SPAN_TASKS}
    if labelled:
        candidates |= dict.fromkeys((OTHER_SPANS, "label", "labels"), ENTITIES)
    for name, task in candidates.items():
        if isinstance(rest.get(name), list) and task not in document.spans:
            try:
                document.spans[task] = _spans(rest[name], document.text)
                del rest[name]
            except DataError:
                if labelled or key == "doc_text":
                    raise  # Otherwise it is the user's own field that happens to have this name.
    return document


def _offsets(start: Any, end: Any, text: str) -> tuple[int, int]:
    # pandas writes whole numbers as 12.0 when a column has gaps.
    whole = all(type(at) is int or (type(at) is float and at.is_integer()) for at in (start, end))
    if not whole or not 0 <= start <= end <= len(text):
        found = f"{excerpt(start)} and {excerpt(end)}"
        raise DataError(
            f"expected a start and an end within the text's {len(text)} characters, found {found}"
        )
    return int(start), int(end)


def _spans(items: Any, text: str) -> list[Span]:
    if not isinstance(items, list):
        raise DataError(f"expected a list of spans, found {excerpt(items)}")
    return [_span(item, text) for item in items]


def _span(item: Any, text: str) -> Span:
    if isinstance(item, list) and len(item) == 3:
        item = dict(zip(("start", "end", "label"), item, strict=True))
    if not isinstance(item, dict) or not isinstance(item.get("label"), str):
        raise DataError(f"expected a span with start, end and label, found {excerpt(item)}")
    start, end = (item.get(key, item.get(f"{key}_offset")) for key in ("start", "end"))
    start, end = _offsets(start, end, text)
    covered = text[start:end]
    if item.get("text") not in (None, covered):
        raise DataError(f"the offsets of {excerpt(item['text'])} point at {excerpt(covered)}")
    confidence = item.get("confidence")
    return Span(
        start,
        end,
        item["label"].strip(),
        covered,
        confidence if isinstance(confidence, int | float) else None,
    )


def _take_words(document: Document, words: list[Any], sentences: list[Any]) -> None:
    if not words:
        return
    if not _is_list(words, dict) or not _is_list(sentences, dict):
        raise DataError("'words' and 'sentences' must be lists of objects")
    for word in words:
        start, end = _offsets(word.get("start"), word.get("end"), document.text)
        document.starts.append(start)
        document.ends.append(end)
    if document.starts != sorted(document.starts):
        raise DataError("the words are not in the order of the text")
    for key in dict.fromkeys(["form", *words[0]]):
        values = [word.get(key) for word in words]
        if _is_list(values, str):
            document.columns[WORD if key == "form" else key] = values
        elif key == "form" or (key not in ("start", "end") and any(values)):
            raise DataError(f"every word must have text under {key!r}")
    starts = [_offsets(s.get("start"), s.get("end"), document.text)[0] for s in sentences]
    firsts = {0, len(words), *(bisect_left(document.starts, start) for start in starts)}
    document.lengths = [stop - first for first, stop in pairwise(sorted(firsts))]


def carried_fields(
    document: Document, taken: Iterable[str] = ("text", OTHER_SPANS, *ANNOTATIONS)
) -> dict[str, Any]:
    """The input's other fields. One whose name the output needs gets the prefix `input_`."""
    return {f"input_{key}" if key in taken else key: value for key, value in document.meta.items()}


def _span_records(spans: list[Span]) -> list[dict[str, Any]]:
    return [
        {"start": span.start, "end": span.end, "label": span.label, "text": span.text}
        | ({} if span.confidence is None else {"confidence": span.confidence})
        for span in spans
    ]


def word_fields(document: Document) -> dict[str, list[Any]]:
    """The values of each key of the objects under `words`."""
    columns = dict(document.columns)
    forms = columns.pop(WORD, [])
    fields: dict[str, list[Any]] = {"form": forms, "start": document.starts, "end": document.ends}
    if clash := sorted(fields.keys() & columns.keys()):
        raise DataError(f"a column cannot be named {clash[0]!r} in this format")
    return {**fields, POS: [None] * len(forms), **columns}


def span_fields(document: Document) -> dict[str, Any]:
    """The keys that follow `words`."""
    text, starts, ends = document.text, document.starts, document.ends
    bounds = [(starts[first], ends[stop - 1]) for first, stop in document.sentence_bounds()]
    fields: dict[str, Any] = {
        "sentences": [
            {"start": start, "end": end, "text": text[start:end]} for start, end in bounds
        ]
    }
    fields |= {task: _span_records(spans_of(document, task)) for task in SPAN_TASKS}
    if others := [task for task in document.spans if task not in SPAN_TASKS]:
        fields[OTHER_SPANS] = {task: _span_records(document.spans[task]) for task in others}
    return fields


def document_record(document: Document) -> dict[str, Any]:
    """The record that `jsonl` writes for a document."""
    fields = word_fields(document)
    words = [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
    return {
        **carried_fields(document),
        "text": document.text,
        "words": words,
        **span_fields(document),
    }
