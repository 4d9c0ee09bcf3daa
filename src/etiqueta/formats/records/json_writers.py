"""Writing JSON: any value, our own records, one a line, and HAREM's array."""

from __future__ import annotations

import json
from itertools import groupby, islice, pairwise
from json.encoder import encode_basestring
from typing import Any

from etiqueta.formats.output.base_writer import Writer, chosen_spans, document_id
from etiqueta.formats.records import mapping
from etiqueta.text.batch import TextBatch, span_rows, view_key
from etiqueta.text.coded import Coded, constant, encoded, interleaved, overlaid, renumbered, written
from etiqueta.text.document import POS, SPAN_TASKS, WORD, Document
from etiqueta.text.schemes import Integers


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


_ENCODER = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=_plain)


def to_json(value: Any) -> str:
    """JSON on one line, with null for the numbers that JSON lacks."""
    try:
        return _ENCODER.encode(value)
    except ValueError:
        finite = json.loads(json.dumps(value, default=_plain), parse_constant=lambda _: None)
        return _ENCODER.encode(finite)


def one_line(text: str) -> str:
    """Escape the characters that some readers of JSON lines take for line ends."""
    for character in "" if text.isascii() else "\x85\u2028\u2029":
        text = text.replace(character, f"\\u{ord(character):04x}")
    return text


def json_line(value: Any) -> str:
    return one_line(to_json(value)) + "\n"


class JsonLinesWriter(Writer):
    def render(self, document: Document, index: int) -> str:
        return json_line(mapping.document_record(document))

    def render_all(self, documents: list[Document], index: int) -> bytes:
        parts = []
        for _, run in groupby(documents, lambda each: view_key(each) or tuple(each.columns)):
            batch = TextBatch.of(list(run))
            is_usual = len(batch.starts) and not batch.columns.keys() & {"form", "start", "end"}
            parts.append(_lines(batch) if is_usual else super().render_all(batch.documents, index))
        return b"".join(parts)


def _lines(batch: TextBatch) -> bytes:
    """All that lies between two documents' words goes before the first word of the second."""
    between, pending = {}, []
    stops = batch.lengths.cumsum()
    starts, ends = batch.starts[stops - batch.lengths], batch.ends[stops - 1]
    bounds = zip(starts.tolist(), ends.tolist(), strict=True)
    for document, (first, stop) in zip(batch.documents, pairwise(batch.word_bounds), strict=True):
        opening = to_json({**mapping.carried_fields(document), "text": document.text})
        pending.append(f'{opening[:-1]}, "words": [')
        if first < stop:
            between[first], pending = "".join(pending), []
        pending.append(f"], {_closing(document, list(islice(bounds, len(document.lengths))))}\n")
    size = len(batch.starts)
    labels = {POS: constant(size, f', "{POS}": null')}
    labels |= {name: _labels(name, each) for name, each in batch.columns.items() if name != WORD}
    pieces = [
        overlaid(constant(size, ", "), list(between), encoded(between.values())),
        written(batch.columns[WORD], lambda form: f'{{"form": {encode_basestring(form)}'),
        _numbers("start", batch.starts),
        _numbers("end", batch.ends),
        *labels.values(),
        constant(size, "}"),
    ]
    return interleaved([written(piece, one_line) for piece in pieces], one_line("".join(pending)))


def _closing(document: Document, sentences: list[tuple[int, int]]) -> str:
    """A record from `sentences` on. From a view, this makes no object for a span."""
    if (rows := span_rows(document)) is None or rows.keys() - set(SPAN_TASKS):
        return to_json(mapping.span_fields(document))[1:]
    text, quoted = document.text, encode_basestring
    records = [f'{{"start": {a}, "end": {b}, "text": {quoted(text[a:b])}}}' for a, b in sentences]
    lists = {"sentences": records}
    for task in SPAN_TASKS:
        lists[task] = [
            f'{{"start": {a}, "end": {b}, "label": {quoted(label)}, "text": {quoted(text[a:b])}'
            + ("}" if chance < 0 else f', "confidence": {chance}}}')
            for a, b, label, chance in rows.get(task, ())
        ]
    return ", ".join(f'"{key}": [{", ".join(items)}]' for key, items in lists.items()) + "}"


def _labels(name: str, column: Coded) -> Coded:
    key = encode_basestring(name)
    return written(column, lambda label: f", {key}: {encode_basestring(label)}")


def _numbers(key: str, numbers: Integers) -> Coded:
    used, codes = renumbered(numbers, numbers.max() + 1)
    return Coded(codes, [f', "{key}": {number}' for number in used])


class HaremJsonWriter(Writer):
    header = "["
    footer = "\n]\n"

    def render(self, document: Document, index: int) -> str:
        entities = [
            {"entity_id": str(number), "text": span.text, "label": span.label}
            | {"start_offset": span.start, "end_offset": span.end}
            for number, span in enumerate(chosen_spans(document, self.label))
        ]
        name = document_id(document, index)
        record = {"doc_id": name, "doc_text": document.text, "entities": entities}
        carried = mapping.carried_fields(document, [*record, *mapping.TEXT_FIELDS[:2]])
        carried.pop("id", None)
        return (",\n" if index else "\n") + to_json(record | carried)
