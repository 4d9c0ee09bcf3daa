"""What Prodigy's `db-out` writes: a text, its `spans`, and the annotator's `answer`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.records.plain import plain_document
from etiqueta.formats.source import RecordContext
from etiqueta.text.document import Document

_TOOL = "Prodigy"
_OWN_KEYS = ("spans", "_input_hash", "_task_hash", "_view_id")


def unpack(record: Any, context: RecordContext) -> list[Document] | None:
    answer = record.get("answer") if isinstance(record, Mapping) else None
    if not isinstance(answer, str) or answer not in ("accept", "reject", "ignore"):
        return None
    is_known = context.labelled or _TOOL in context.seen or context.options.format == "prodigy"
    if not is_known and record.keys().isdisjoint(_OWN_KEYS):
        return None
    context.saw(_TOOL)
    if answer != "accept":
        context.log.notes.add(f"records left out because their answer is {answer!r}")
        return []
    if context.labelled and record.get("_view_id") == "ner":
        raise DataError(
            "the record accepts one suggested span, and says nothing of the text's other entities; "
            "complete such answers in Prodigy, with ner.silver-to-gold"
        )
    return [plain_document(record, context)]
