"""What a format cannot hold of the documents that are written in it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from etiqueta.formats.catalog import CATALOG
from etiqueta.formats.log import Notes
from etiqueta.formats.origin import layout_of
from etiqueta.formats.output.base_writer import chosen_kind, with_words
from etiqueta.formats.spans.harem import Golden
from etiqueta.formats.spans.on_words import note_cut_words, note_overlaps
from etiqueta.formats.tokens.rows import output_names
from etiqueta.text.columns import spans_of
from etiqueta.text.document import BLANK, ENTITIES, NOUN_PHRASES, UNLABELLED, WORD, Document

_KEEP_IDS = ("conllu", "harem-xml", "html", "brat")


class Losses:
    """Watches documents on their way to a writer."""

    def __init__(self, format: str, label: str | None, *, is_chosen: bool) -> None:
        """With `is_chosen` the user asked for certain labels, and so does not miss the others."""
        self.is_chosen = is_chosen
        self.name, self.format, self.label = format, CATALOG[format], label
        self.notes = Notes()
        self.dropped: dict[str, dict[str, None]] = {"labels": {}, "fields": {}}
        self.kept_labels = False

    def watching(self, documents: Iterable[Document]) -> Iterator[Document]:
        for given in documents:
            document = with_words(given) if self.format.holds == "words" else given
            self._add(given, document)
            yield document

    def lines(self) -> list[str]:
        lines = [
            f"{self.name} cannot hold the {what} {', '.join(names)}"
            for what, names in self.dropped.items()
            if names
        ]
        return [*lines, *self.notes.lines()]

    def _add(self, given: Document, document: Document) -> None:
        kept = self._kept(document)
        self.kept_labels = self.kept_labels or bool(kept)
        filled = [
            *(name for name, spans in document.spans.items() if spans),
            *(n for n, values in document.columns.items() if set(values) - {BLANK, UNLABELLED}),
        ]
        if not self.is_chosen or self.format.holds == "text":
            lost = (name for name in filled if name not in (WORD, "misc", *kept))
            self.dropped["labels"] |= dict.fromkeys(lost)
        if not self.format.has_fields:
            used = (*layout_of(document).fields.values(), "id" if self.name in _KEEP_IDS else "")
            fields = (k for k, v in document.meta.items() if k not in used and _has_value(v))
            self.dropped["fields"] |= dict.fromkeys(map(str, fields))
        for kind in kept:
            self._add_spans(given, document, kind)
        if isinstance(golden := document.source, Golden) and kept:
            self.notes.add("HAREM alternatives reduced to their first", len(golden.alternatives))

    def _kept(self, document: Document) -> list[str]:
        """The columns and kinds of span that are written."""
        holds = self.format.holds
        if holds in ("marks", "spans"):
            usual = NOUN_PHRASES if self.name == "brackets" else ENTITIES
            return list(filter(None, [chosen_kind(document, self.label, usual)]))
        if holds == "words" and self.name != "conllu":
            return output_names(document, self.label)[1:]
        return [] if holds == "text" else [*{*document.columns, *document.spans} - {WORD}]

    def _add_spans(self, given: Document, document: Document, kind: str) -> None:
        holds, notes = self.format.holds, self.notes
        spans = document.spans.get(kind, [])
        if holds in ("words", "marks"):
            note_overlaps(spans, notes)
        if holds == "words" and kind not in given.columns:
            note_cut_words(document, spans, notes)
        if not self.format.has_confidence:
            notes.add("confidences dropped", sum(s.confidence is not None for s in spans))
        if self.name == "brackets":
            named = sum(span.label not in ("NP", "") for span in spans_of(document, kind))
            notes.add("spans written without their category", named)
        if holds in ("marks", "spans"):
            unlabelled = document.columns.get(kind, []).count(UNLABELLED)
            notes.add("unlabelled words written as outside any span", unlabelled)


def _has_value(value: object) -> bool:
    return value is not None and not (isinstance(value, str | list | dict) and not value)
