"""The document in a record that needs no knowledge of the tool that wrote it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.output.base_writer import with_words
from etiqueta.formats.records.context import RecordContext
from etiqueta.formats.records.mapping import no_text, text_field
from etiqueta.formats.records.own import is_own, own_document, take_words
from etiqueta.formats.records.texts import text_document
from etiqueta.formats.records.token_rows import row_document, words_field
from etiqueta.formats.records.values import as_list
from etiqueta.formats.source import excerpt
from etiqueta.text.document import Document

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
        words = [{"form": t["text"], "start": t["start"], "end": t["end"]} for t in tokens or ()]
        fit = all(document.text[w["start"] : w["end"]] == w["form"] for w in words)
    except (TypeError, KeyError, IndexError):
        return False
    if words and fit:
        split = with_words(document)
        sentences = [{"start": each.start, "end": each.end} for each in split.sentences]
        take_words(document, [word for word in words if word["form"].strip()], sentences)
    return bool(words) and fit
