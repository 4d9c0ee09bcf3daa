"""doccano's JSONL for sequence labelling. Its offsets count UTF-16 units, as JavaScript does."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from etiqueta.formats.output.base_writer import Writer, chosen_spans
from etiqueta.formats.records.json_writers import json_line
from etiqueta.formats.records.mapping import carried_fields, text_field
from etiqueta.formats.records.texts import SPAN_FIELDS, has_regions, plain_document
from etiqueta.formats.source import Source
from etiqueta.formats.spans.offsets import Counting, Ruler
from etiqueta.text.document import Document


def _is_span(item: Any, key: str) -> bool:
    if isinstance(item, Mapping):
        return "start_offset" in item and "text" not in item
    return key in ("label", "labels") and isinstance(item, list) and len(item) == 3


def unpack(record: Any, source: Source) -> list[Document] | None:
    if not isinstance(record, Mapping) or "doc_text" in record:
        return None
    keys = [key for key in SPAN_FIELDS if isinstance(record.get(key), list)]
    has_spans = any(_is_span(item, key) for key in keys for item in record[key][:1])
    wanted = source.options.text_field
    # Some releases call the text `data`.
    in_data = isinstance(record.get("data"), str) and not (wanted or text_field(record, None))
    if not has_spans and not (in_data and keys):
        return None
    source.saw("doccano")
    return [plain_document(record, source, text="data" if in_data else None, utf16=True)]


class DoccanoWriter(Writer):
    """doccano shows a record's other fields as its metadata, and takes no confidences."""

    def render(self, document: Document, index: int) -> str:
        ruler = Ruler(document.text, Counting(utf16=True))
        labels = [
            [ruler.offset(span.start), ruler.offset(span.end), span.label or "EM"]
            for span in chosen_spans(document, self.label)
        ]
        carried = carried_fields(document, ["text", "answer", *SPAN_FIELDS])
        carried = {key: value for key, value in carried.items() if not has_regions(value)}
        return json_line({**carried, "text": document.text, "label": labels})
