"""The document in a record that is ours, or no particular tool's: its text, words and spans."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from numbers import Real
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.output.base_writer import with_words
from etiqueta.formats.records.mapping import ANNOTATIONS, OTHER_SPANS, no_text, text_field
from etiqueta.formats.records.token_rows import row_document, words_field
from etiqueta.formats.records.values import are_all, as_list, is_missing, parse_cell
from etiqueta.formats.source import Layout, Source, excerpt
from etiqueta.formats.spans.offsets import RawSpan, locate, outside, tidied
from etiqueta.text.document import ENTITIES, NOUN_PHRASES, SPAN_TASKS, WORD, Document, Span

SPAN_FIELDS = {
    NOUN_PHRASES: NOUN_PHRASES,
    **dict.fromkeys(
        (ENTITIES, "spans", "label", "labels", "ents", "annotations", "entidades", "ner"), ENTITIES
    ),
}
SAMPLED_SPANS = 50
"""A guess about a record rests on so many of its spans, which keeps the time linear."""
_DIGITS = re.compile(r"\d{1,12}")
_STARTS = ("start", "start_offset", "start_char", "begin")
_ENDS = ("end", "end_offset", "end_char")
_LABELS = ("label_name", "label", "labels", "entity_group", "type", "tag", "entity", "label_")
_SURROGATE = re.compile("[\ud800-\udfff]")


def plain_document(
    record: Any, source: Source, *, text: str | None = None, utf16: bool = False
) -> Document:
    """`text` is where a tool keeps the text. The fields that are not used become `meta`."""
    if not isinstance(record, Mapping):
        raise DataError(f"expected a record with named fields, found {excerpt(record)}")
    rest, wanted = dict(record), source.options.text_field
    name = text or text_field(rest, wanted)
    if words := words_field(rest, name, source):
        document = row_document(rest, words, source)
    elif name is None:
        raise no_text(rest, wanted)
    elif name == "text" and is_own(rest):
        document = own_document(rest, source)
    else:
        document = text_document(rest, name, source, utf16=utf16)
        has_tokens = document.spans and _take_tokens(document, as_list(rest.get("tokens")))
        if has_tokens and source.labelled:
            del rest["tokens"]
    if match := _SURROGATE.search(document.text):
        raise DataError(f"the text has half of a surrogate pair, U+{ord(match[0]):04X}")
    renamed = {} if "id" in rest else {"doc_id": "id"}
    document.meta = {renamed.get(key, key): value for key, value in rest.items()}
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


def own_document(rest: dict[str, Any], source: Source) -> Document:
    document = Document(checked_text(rest.pop("text"), "text"))
    take_words(document, as_list(rest.pop("words")) or [], as_list(rest.pop("sentences")) or [])
    others = rest.pop(OTHER_SPANS, None) or {}
    if not isinstance(others, dict):
        raise DataError(f"{OTHER_SPANS!r} must map names to lists of spans")
    for task, items in {**{task: as_list(rest.pop(task)) for task in SPAN_TASKS}, **others}.items():
        unmarked = source.labelled and task == ENTITIES and not document.is_tokenized
        if items or task in document.columns or task in others or unmarked:
            given = raw_spans(items or [], source)
            document.spans[task] = locate(document.text, given, source.log.notes, is_settled=True)
    return document


def _bounds(item: Mapping[str, Any], text: str) -> tuple[int, int]:
    start, end = item.get("start"), item.get("end")
    if type(start) is not int or type(end) is not int:
        start, end = whole_numbers(start, end)
    if not 0 <= start <= end <= len(text):
        raise DataError(outside(start, end, text))
    return start, end


def take_words(document: Document, words: list[Any], sentences: list[Any]) -> None:
    """Fill a document from objects with `form`, `start`, `end` and a key for each column."""
    if not words:
        return
    if not are_all(words, dict) or not are_all(sentences, dict):
        raise DataError("'words' and 'sentences' must be lists of objects")
    for word in words:
        start, end = _bounds(word, document.text)
        document.starts.append(start)
        document.ends.append(end)
    if document.starts != sorted(document.starts):
        raise DataError("the words are not in the order of the text")
    for key in dict.fromkeys(["form", *words[0]]):
        values = [word.get(key) for word in words]
        if are_all(values, str):
            document.columns[WORD if key == "form" else key] = values
        elif key == "form" or (key not in ("start", "end") and any(values)):
            raise DataError(f"every word must have text under {key!r}")
    starts = [_bounds(sentence, document.text)[0] for sentence in sentences]
    firsts = {0, len(words), *(bisect_left(document.starts, start) for start in starts)}
    document.lengths = [stop - first for first, stop in pairwise(sorted(firsts))]


def checked_text(value: Any, key: str) -> str:
    if is_missing(value):
        return ""
    if not isinstance(value, str):
        raise DataError(f"the field {key!r} must be text, but is {excerpt(value)}")
    return str(value)


def text_document(
    rest: dict[str, Any], key: str, source: Source, *, utf16: bool = False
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
            given = raw_spans(items, source)
        except DataError as error:
            if (source.labelled or is_harem) and not isinstance(items[0], str):
                raise
            if source.strict and any(map(_is_meant_as_span, items)):
                raise
            unrelated = error  # The user's own field, which happens to have this name.
            continue
        try:
            document.spans[task] = (
                locate(document.text, given, source.log.notes)
                if is_harem
                else found_spans(document.text, given, source, utf16=utf16)
            )
        except DataError:
            if source.labelled or source.strict or is_harem:
                raise
            source.log.notes.add(f"records whose {name!r} has offsets that do not fit the text")
            is_spoiled = True
            continue
        if source.labelled:
            _check_units(document.spans[task], given, rest, name)
        fields[task] = name
        # A tagger replaces the spans, and a tool's own field must outlive that.
        if source.labelled or name in SPAN_TASKS:
            for used in dict(controls) if is_control else [name]:
                del rest[used]
    if unrelated and source.labelled and not document.spans:
        raise unrelated
    if fields or is_spoiled:
        document.source = Layout(fields=fields, awaits_labels=is_spoiled)
    return document


def _is_meant_as_span(item: Any) -> bool:
    """Whether it has an offset and a label's name, whatever else is wrong with it."""
    if isinstance(item, Mapping):
        has_offset = not item.keys().isdisjoint(_STARTS + _ENDS)
        return has_offset and isinstance(_first(item, _LABELS), str)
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
        quotes = [span.text for span in spans[:SAMPLED_SPANS]]
        whole = sum(quote.startswith(texts) and quote.endswith(texts) for quote in quotes)
        if 2 * whole < min(len(given), SAMPLED_SPANS):
            raise DataError(
                f"the offsets in {name!r} seem to count words; give them in characters, or give "
                "a label for each word, as in 'ner_tags'"
            )


def found_spans(
    text: str, given: list[RawSpan], source: Source, *, utf16: bool = False
) -> list[Span]:
    named = source.options.format
    if named is not None:
        utf16 = named.lower() == "doccano"
    notes = source.log.notes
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


def raw_spans(items: Any, source: Source) -> list[RawSpan]:
    if not isinstance(items, list):
        raise DataError(f"expected a list of spans, found {excerpt(items)}")
    return [raw for item in items for raw in _labelled_spans(item, source)]


def _first(item: Mapping[str, Any], keys: tuple[str, ...]) -> Any:
    return next((item[key] for key in keys if item.get(key) is not None), None)


def _labelled_spans(given: Any, source: Source) -> list[RawSpan]:
    """One for each of a span's labels."""
    item = given
    if (cells := as_list(given)) and len(cells) in (3, 4):
        has_id = len(cells) == 4 and isinstance(cells[3], str) and type(cells[2]) is int
        item = dict(zip(("start", "end", "label"), cells[has_id:], strict=False))
    if isinstance(item, Mapping) and item.get("answer") in ("reject", "ignore"):
        source.log.notes.add("spans left out because Prodigy's answer is not 'accept'")
        return []
    label = _first(item, _LABELS) if isinstance(item, Mapping) else None
    labels = as_list(label) if not isinstance(label, str | int) else [label]
    if labels is None or not all(isinstance(each, str | int) for each in labels):
        raise DataError(f"expected a span with start, end and label, found {excerpt(given)}")
    start, end = whole_numbers(_first(item, _STARTS), _first(item, _ENDS))
    quote, chance = item.get("text"), _first(item, ("confidence", "score"))
    source.log.notes.add("spans left out because they have no label", not labels)
    return [
        RawSpan(
            start,
            end,
            each.strip() if isinstance(each, str) else _named(each, source),
            quote if isinstance(quote, str) else None,
            float(chance) if isinstance(chance, Real) else None,
        )
        for each in labels
    ]


def _named(number: int, source: Source) -> str:
    names = source.options.numbered_labels()[1]
    if str(number) not in names:
        raise DataError(
            f"a span's label is the number {number}; name the numbers with --label-names "
            f"(data.label_names in a recipe), as in {number}=PESSOA"
        )
    return names[str(number)]


def whole_numbers(start: Any, end: Any) -> tuple[int, int]:
    # An array of offsets and labels holds them all as strings.
    given = (start, end)
    start, end = (int(at) if isinstance(at, str) and _DIGITS.fullmatch(at) else at for at in given)
    # pandas writes whole numbers as 12.0 when a column has gaps.
    for at in (start, end):
        if isinstance(at, bool) or not isinstance(at, Real) or at % 1 != 0:
            found = f"{excerpt(start)} and {excerpt(end)}"
            raise DataError(f"expected a start and an end within the text, found {found}")
    return int(start), int(end)
