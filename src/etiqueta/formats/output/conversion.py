"""Converting a corpus: making its documents alike, and noting what the new format cannot hold."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from etiqueta.errors import DataError
from etiqueta.formats.catalog import CATALOG
from etiqueta.formats.detection.headings import meaning
from etiqueta.formats.log import Notes
from etiqueta.formats.output.base_writer import chosen_kind, with_words
from etiqueta.formats.source import layout_of
from etiqueta.formats.spans.harem import Golden
from etiqueta.formats.spans.on_words import note_cut_words, note_overlaps
from etiqueta.formats.tokens.cleanup import are_numbers, numbers_error
from etiqueta.formats.tokens.rows import output_names
from etiqueta.text.batch import batched
from etiqueta.text.document import (
    BLANK,
    ENTITIES,
    LABEL,
    NOUN_PHRASES,
    SPAN_TASKS,
    UNLABELLED,
    WORD,
    Document,
    spans_of,
)
from etiqueta.text.schemes import marks_spans

_SURVEYED_DOCUMENTS = 2000
_SURVEYED_CHARACTERS = 500_000
_CHUNKS = {"", "NP", "VP", "PP", "SN", "SV", "SP", "ADJP", "ADVP", "SBAR", "PRT", "CONJP", "INTJ"}
_KEEP_IDS = ("conllu", "harem-xml", "html", "brat")


def as_corpus(
    documents: Iterable[Document], format: str, label: str | None, notes: Notes
) -> tuple[Iterator[Document], str | None]:
    """The documents to write, and our name for `label`, which may be the file's own."""
    rest = iter(documents)
    surveyed = islice(rest, _SURVEYED_DOCUMENTS)
    opening = next(batched(surveyed, lambda each: len(each.text), _SURVEYED_CHARACTERS), [])
    for document in opening[:1]:
        fields = {field: key for key, field in layout_of(document).fields.items()}
        if label and label not in (*document.columns, *document.spans):
            label = fields.get(label, label)
    if (holds := CATALOG[format].holds) == "text":
        return chain(opening, rest), label
    kind = _kind_of_label(opening) if label in (None, *SPAN_TASKS) else None
    kinds = list(dict.fromkeys(task for document in opening for task in document.spans))
    # In a table, a text with no spans has an empty cell where the others have theirs.
    layouts = map(layout_of, opening)
    cells = {each.fields[task] for each in layouts for task in SPAN_TASKS if task in each.fields}

    def alike() -> Iterator[Document]:
        for document in chain(opening, rest):
            layout, columns = layout_of(document), document.columns
            if layout.awaits_labels and kinds:
                notes.add("texts left out because they have no usable labels")
                continue
            used = [field for column, field in layout.fields.items() if column in SPAN_TASKS]
            for field in (*used, *(x for x in cells if document.meta.get(x) in (None, ""))):
                document.meta.pop(field, None)
            _check_numbers(document, holds in ("marks", "spans"), notes)
            if kind is not None and LABEL in columns:
                if format == "conllu" or label == kind:
                    columns[kind] = columns.pop(LABEL)
                elif holds == "all" and all(columns[LABEL]):
                    document.spans[kind] = spans_of(document, LABEL)
            if holds == "words" and format != "conllu" and label is None:
                for late in document.spans.keys() - set(kinds) - columns.keys():
                    cause = f"only later documents have {late}; write them with --label {late}"
                    raise DataError(cause)
            # In one order, since each kind becomes a column.
            document.spans = {task: [] for task in kinds if task not in columns} | document.spans
            yield document

    return alike(), label


def _kind_of_label(opening: list[Document]) -> str | None:
    """What the spans in a column of no particular name are."""
    labels = {label for each in opening for label in each.columns.get(LABEL, ())}
    if not marks_spans(labels) or any(LABEL not in each.columns for each in opening if each.starts):
        return None
    kind = meaning(layout_of(opening[0]).fields.get(LABEL, LABEL))
    if kind not in SPAN_TASKS:
        categories = {span.label for each in opening for span in spans_of(each, LABEL)}
        kind = NOUN_PHRASES if categories and categories <= _CHUNKS else ENTITIES
    return None if any(kind in (*each.columns, *each.spans) for each in opening) else kind


def _check_numbers(document: Document, needs_spans: bool, notes: Notes) -> None:
    """Numbers may be copied as labels, but no span can be made of them."""
    fields = layout_of(document).fields
    for column, labels in document.columns.items():
        field = fields.get(column, column)
        if meaning(field) in (LABEL, *SPAN_TASKS) and are_numbers(labels):
            if needs_spans:
                raise numbers_error(field, None)
            notes.add(f"documents with numbers in {field!r}, which --label-names can name")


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
        lost = (f"{what} {', '.join(names)}" for what, names in self.dropped.items() if names)
        return [*(f"{self.name} cannot hold the {each}" for each in lost), *self.notes.lines()]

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
