"""Records that hold a text, and perhaps lists of the spans in it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.origin import Layout
from etiqueta.formats.records.values import as_list, is_missing, parse_cell
from etiqueta.formats.source import RecordContext, excerpt
from etiqueta.formats.spans.offsets import RawSpan, locate, tidied
from etiqueta.text.document import ENTITIES, NOUN_PHRASES, SPAN_TASKS, Document, Span

SPAN_FIELDS = {
    NOUN_PHRASES: NOUN_PHRASES,
    **dict.fromkeys(
        (ENTITIES, "spans", "label", "labels", "ents", "annotations", "entidades", "ner"), ENTITIES
    ),
}
SAMPLED_SPANS = 50
"""A guess about a record rests on so many of its spans, which keeps the time linear."""
_STARTS = ("start", "start_offset", "start_char", "begin")
_ENDS = ("end", "end_offset", "end_char")
_LABELS = ("label_name", "label", "labels", "entity_group", "type", "tag", "entity", "label_")


def checked_text(value: Any, key: str) -> str:
    if is_missing(value):
        return ""
    if not isinstance(value, str):
        raise DataError(f"the field {key!r} must be text, but is {excerpt(value)}")
    return str(value)


def text_document(
    rest: dict[str, Any], key: str, context: RecordContext, *, utf16: bool = False
) -> Document:
    """The text in a record, with its spans. What it does not use is left in `rest`."""
    document = Document(checked_text(rest.pop(key), key))
    is_harem = key == "doc_text"
    fields, is_spoiled, unrelated = {}, False, None
    lists = _span_lists(rest)
    # Label Studio has a field for each set of labels in a project's interface.
    controls = [(name, items) for name, _, items in lists if has_regions(items)]
    for name, task, items in lists:
        if document.spans.get(task) or (task in document.spans and not items):
            continue
        is_control = len(controls) > 1 and name == controls[0][0]
        if is_control:
            items = [item for _, each in controls for item in each]
        try:
            given = raw_spans(items, context)
        except DataError as error:
            if (context.labelled or is_harem) and not isinstance(items[0], str):
                raise
            if context.strict and any(map(_is_meant_as_span, items)):
                raise
            unrelated = error  # The user's own field, which happens to have this name.
            continue
        try:
            document.spans[task] = (
                locate(document.text, given, context.log.notes)
                if is_harem
                else found_spans(document.text, given, context, utf16=utf16)
            )
        except DataError:
            if context.labelled or context.strict or is_harem:
                raise
            context.log.notes.add(f"records whose {name!r} has offsets that do not fit the text")
            is_spoiled = True
            continue
        if context.labelled:
            _check_units(document.spans[task], given, rest, name)
        fields[task] = name
        # A tagger replaces the spans, and a tool's own field must outlive that.
        if context.labelled or name in SPAN_TASKS:
            for used in dict(controls) if is_control else [name]:
                del rest[used]
    if unrelated and context.labelled and not document.spans:
        raise unrelated
    if fields or is_spoiled:
        document.source = Layout(fields=fields, awaits_labels=is_spoiled)
    return document


def _is_meant_as_span(item: Any) -> bool:
    """Whether it has an offset and a label's name, whatever else is wrong with it."""
    if isinstance(item, Mapping):
        return not item.keys().isdisjoint(_STARTS + _ENDS) and isinstance(
            _first(item, _LABELS), str
        )
    cells = as_list(item) or [None]
    return isinstance(cells[-1], str) and any(isinstance(cell, Real) for cell in cells)


def _check_units(
    spans: list[Span], given: list[RawSpan], record: Mapping[str, Any], name: str
) -> None:
    """Some corpora count a span's offsets in words, which as characters would label nonsense."""
    words = as_list(record.get("tokens", record.get("words")))
    if not words or not isinstance(words[0], str) or any(raw.quote for raw in given):
        return
    if given and all(raw.end <= len(words) for raw in given):
        texts = tuple({word for word in words if isinstance(word, str) and word})
        whole = [
            s for s in spans[:SAMPLED_SPANS] if s.text.startswith(texts) and s.text.endswith(texts)
        ]
        if 2 * len(whole) < min(len(given), SAMPLED_SPANS):
            raise DataError(
                f"the offsets in {name!r} seem to count words; give them in characters, or give "
                "a label for each word, as in 'ner_tags'"
            )


def found_spans(
    text: str, given: list[RawSpan], context: RecordContext, *, utf16: bool = False
) -> list[Span]:
    named = context.options.format
    if named is not None:
        utf16 = named.lower() == "doccano"
    notes = context.log.notes
    return tidied(locate(text, given, notes, utf16=utf16, is_settled=named is not None), notes)


def _span_lists(record: Mapping[str, Any]) -> list[tuple[str, str, list[Any]]]:
    """The name, the kind of span and the items of each field that may hold spans."""
    found: list[tuple[str, str, list[Any]]] = []
    for name in (*filter(record.__contains__, SPAN_FIELDS), *record):
        value = record[name]
        if name in SPAN_FIELDS:
            value = _unwrapped(value)
        if isinstance(value, str | int | float) or any(name == each[0] for each in found):
            continue
        items = _by_rows(value) if isinstance(value, Mapping) else as_list(value)
        if items is not None and (name in SPAN_FIELDS or has_regions(items)):
            found.append((name, SPAN_FIELDS.get(name, ENTITIES), items))
    return found


def _unwrapped(value: Any) -> Any:
    """Spans that were saved as a string, or under a key as in spaCy's annotations and groups."""
    if isinstance(value, str) and value.startswith(("[[", "[{", "[(", "[]")):
        with suppress(DataError):
            return parse_cell(value)
    if isinstance(value, Mapping):
        return next((value[key] for key in (ENTITIES, "sc") if key in value), value)
    return value


def has_regions(items: Any) -> bool:
    """Whether these are Label Studio's spans, whose field has whatever name the project chose."""
    first = items[0] if isinstance(items, list) and items else None
    return isinstance(first, Mapping) and {"start", "end", "labels"} <= first.keys()


def _by_rows(columns: Mapping[str, Any]) -> list[Any] | None:
    """`datasets` stores a list of objects as an object of lists."""
    lists = [as_list(value) for value in columns.values()]
    if columns.keys().isdisjoint(_STARTS) or None in lists:
        return None
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=False)]


def raw_spans(items: Any, context: RecordContext) -> list[RawSpan]:
    if not isinstance(items, list):
        raise DataError(f"expected a list of spans, found {excerpt(items)}")
    return [raw for item in items for raw in _labelled_spans(item, context)]


def _first(item: Mapping[str, Any], keys: tuple[str, ...]) -> Any:
    return next((item[key] for key in keys if item.get(key) is not None), None)


def _labelled_spans(given: Any, context: RecordContext) -> list[RawSpan]:
    """One for each of a span's labels."""
    item = given
    if (cells := as_list(given)) and len(cells) in (3, 4):
        has_id = len(cells) == 4 and isinstance(cells[3], str) and type(cells[2]) is int
        item = dict(zip(("start", "end", "label"), cells[has_id:], strict=False))
    if isinstance(item, Mapping) and item.get("answer") in ("reject", "ignore"):
        context.log.notes.add("spans left out because Prodigy's answer is not 'accept'")
        return []
    label = _first(item, _LABELS) if isinstance(item, Mapping) else None
    labels = as_list(label) if not isinstance(label, str | int) else [label]
    if labels is None or not all(isinstance(each, str | int) for each in labels):
        raise DataError(f"expected a span with start, end and label, found {excerpt(given)}")
    start, end = whole_numbers(_first(item, _STARTS), _first(item, _ENDS))
    quote, chance = item.get("text"), _first(item, ("confidence", "score"))
    context.log.notes.add("spans left out because they have no label", not labels)
    return [
        RawSpan(
            start,
            end,
            each.strip() if isinstance(each, str) else _named(each, context),
            quote if isinstance(quote, str) else None,
            float(chance) if isinstance(chance, Real) else None,
        )
        for each in labels
    ]


def _named(number: int, context: RecordContext) -> str:
    names = context.options.numbered_labels()[1]
    if str(number) not in names:
        raise DataError(
            f"a span's label is the number {number}; name the numbers with --label-names "
            f"(data.label_names in a recipe), as in {number}=PESSOA"
        )
    return names[str(number)]


def _is_digits(value: Any) -> bool:
    return isinstance(value, str) and value.isdecimal() and len(value) < 13


def whole_numbers(start: Any, end: Any) -> tuple[int, int]:
    # An array of offsets and labels holds them all as strings.
    start, end = (int(at) if _is_digits(at) else at for at in (start, end))
    # pandas writes whole numbers as 12.0 when a column has gaps.
    for at in (start, end):
        if isinstance(at, bool) or not isinstance(at, Real) or at % 1 != 0:
            raise DataError(
                f"expected a start and an end within the text, found {excerpt(start)} and "
                f"{excerpt(end)}"
            )
    return int(start), int(end)
