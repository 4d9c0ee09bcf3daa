"""The document in one of our own records, or in one that is no particular tool's."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.output.base_writer import with_words
from etiqueta.formats.records.mapping import ANNOTATIONS, OTHER_SPANS, no_text, text_field
from etiqueta.formats.records.texts import checked_text, raw_spans, text_document, whole_numbers
from etiqueta.formats.records.token_rows import row_document, words_field
from etiqueta.formats.records.values import as_list
from etiqueta.formats.source import RecordContext, excerpt
from etiqueta.formats.spans.offsets import locate, outside
from etiqueta.text.document import ENTITIES, SPAN_TASKS, WORD, Document

_SURROGATE = re.compile("[\ud800-\udfff]")


def plain_document(
    record: Any, context: RecordContext, *, text: str | None = None, utf16: bool = False
) -> Document:
    """`text` is where a tool keeps the text. The fields that are not used become `meta`."""
    if not isinstance(record, Mapping):
        raise DataError(f"expected a record with named fields, found {excerpt(record)}")
    rest, wanted = dict(record), context.options.text_field
    name = text or text_field(rest, wanted)
    if words := words_field(rest, name, context):
        document = row_document(rest, words, context)
    elif name is None:
        raise no_text(rest, wanted)
    elif name == "text" and is_own(rest):
        document = own_document(rest, context)
    else:
        document = text_document(rest, name, context, utf16=utf16)
        if (
            document.spans
            and _take_tokens(document, as_list(rest.get("tokens")))
            and context.labelled
        ):
            del rest["tokens"]
    if match := _SURROGATE.search(document.text):
        raise DataError(f"the text has half of a surrogate pair, U+{ord(match[0]):04X}")
    document.meta = {
        "id" if key == "doc_id" and "id" not in rest else key: rest[key] for key in rest
    }
    return document


def _take_tokens(document: Document, tokens: list[Any] | None) -> bool:
    """Prodigy keeps the tokens that its spans were drawn on. It keeps no sentences."""
    try:
        rows = [(t["text"], *whole_numbers(t["start"], t["end"])) for t in tokens or ()]
        words = [{"form": form, "start": start, "end": end} for form, start, end in rows]
        fit = all(document.text[start:end] == form for form, start, end in rows)
    except (TypeError, KeyError, IndexError, DataError):
        return False
    if words and fit:
        split = with_words(document)
        sentences = [{"start": each.start, "end": each.end} for each in split.sentences]
        take_words(document, [word for word in words if word["form"].strip()], sentences)
    return bool(words) and fit


def is_own(record: Mapping[str, Any]) -> bool:
    return all(as_list(record.get(name)) is not None for name in ANNOTATIONS)


def own_document(rest: dict[str, Any], context: RecordContext) -> Document:
    document = Document(checked_text(rest.pop("text"), "text"))
    take_words(document, as_list(rest.pop("words")) or [], as_list(rest.pop("sentences")) or [])
    others = rest.pop(OTHER_SPANS, None) or {}
    if not isinstance(others, dict):
        raise DataError(f"{OTHER_SPANS!r} must map names to lists of spans")
    for task, items in {**{task: as_list(rest.pop(task)) for task in SPAN_TASKS}, **others}.items():
        unmarked = context.labelled and task == ENTITIES and not document.is_tokenized
        if items or task in document.columns or task in others or unmarked:
            given = raw_spans(items or [], context)
            document.spans[task] = locate(document.text, given, context.log.notes, is_settled=True)
    return document


def _bounds(item: Mapping[str, Any], text: str) -> tuple[int, int]:
    start, end = item.get("start"), item.get("end")
    if type(start) is not int or type(end) is not int:
        start, end = whole_numbers(start, end)
    if not 0 <= start <= end <= len(text):
        raise DataError(outside(start, end, text))
    return start, end


def _all(values: list[Any], kind: type) -> bool:
    return bool(values) and all(isinstance(value, kind) for value in values)


def take_words(document: Document, words: list[Any], sentences: list[Any]) -> None:
    """Fill a document from objects with `form`, `start`, `end` and a key for each column."""
    if not words:
        return
    if not _all(words, dict) or not _all(sentences, dict):
        raise DataError("'words' and 'sentences' must be lists of objects")
    for word in words:
        start, end = _bounds(word, document.text)
        document.starts.append(start)
        document.ends.append(end)
    if document.starts != sorted(document.starts):
        raise DataError("the words are not in the order of the text")
    for key in dict.fromkeys(["form", *words[0]]):
        values = [word.get(key) for word in words]
        if _all(values, str):
            document.columns[WORD if key == "form" else key] = values
        elif key == "form" or (key not in ("start", "end") and any(values)):
            raise DataError(f"every word must have text under {key!r}")
    starts = [_bounds(sentence, document.text)[0] for sentence in sentences]
    firsts = {0, len(words), *(bisect_left(document.starts, start) for start in starts)}
    document.lengths = [stop - first for first, stop in pairwise(sorted(firsts))]
