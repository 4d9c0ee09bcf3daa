"""JSON: a record a line, an array of records, or a table in any layout that pandas writes."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.detection.headings import WORD_FIELDS
from etiqueta.formats.encoding import MAX_LINE
from etiqueta.formats.records.mapping import text_field
from etiqueta.formats.records.reader import read_records
from etiqueta.formats.records.values import TOO_DEEP, are_all, is_too_deep
from etiqueta.formats.source import Source
from etiqueta.text.batch import batched
from etiqueta.text.document import Document

_VALUE = re.compile(r"[^\s,]")
_DECODER = json.JSONDecoder()
PAIR = r'\[\s*"(?:[^"\\]|\\.)*+"\s*,\s*[{\[]'
"""How spaCy's `[text, annotations]` opens."""
_WRAPPERS = ("data", "rows", "records", "items", "examples", "documents")


def read_json(source: Source) -> Iterator[Document]:
    opening = source.sample[0].strip()
    is_array = opening[:1] == "[" and not re.match(PAIR, opening)
    spread = is_array or opening == "{" or _spans_lines(source.head.lstrip())
    return read_records(source, _unwrapped(_values(source) if spread else _lines(source), source))


def _spans_lines(head: str) -> bool:
    """Whether the first value goes on for more lines than a broken line could swallow."""
    try:
        return "\n" in head[: _DECODER.raw_decode(head)[1]]
    except (ValueError, RecursionError) as error:
        return head.count("\n", 0, getattr(error, "pos", 0)) > 2


def _unwrapped(values: Iterator[tuple[int, Any]], source: Source) -> Iterator[tuple[int, Any]]:
    """A file that opens with a whole table in one object is read by the table's rows."""
    for line, value in values:
        rows = inner_rows(value, source.options.text_field)
        if rows is None:
            yield line, value
            break
        yield from ((line, row) for row in rows)
    yield from values


def _invalid(error: Exception) -> DataError:
    if isinstance(error, RecursionError):
        return DataError(TOO_DEEP)
    cause = error.msg if isinstance(error, json.JSONDecodeError) else "a number is too large"
    return DataError(f"not valid JSON: {cause.removesuffix(' at').removesuffix(' starting')}")


def parse_json(text: str) -> Any:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _invalid(error) from None
    if is_too_deep(value, text):
        raise DataError(TOO_DEEP)
    return value


def _lines(source: Source) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(source.lines(), 1):
        try:
            if line.strip():
                yield number, parse_json(line)
        except DataError as error:
            yield number, error


def _values(source: Source) -> Iterator[tuple[int, Any]]:
    """The items of an array, or objects that span lines, without holding the whole file."""
    blocks = source.blocks()
    text, at, line = "", 0, 1
    in_array = False
    while True:
        start = found.start() if (found := _VALUE.search(text, at)) else len(text)
        line, at = line + text.count("\n", at, start), start
        if text.startswith("]" if in_array else "[", at):
            in_array, at = not in_array, at + 1
            continue
        try:
            value, end = _DECODER.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            # Reading as much again each time keeps the retries on a long record linear.
            coming = batched(blocks, len, len(text) - at)
            more = "".join(next(coming, ())) if _may_be_cut(error, text) else ""
            if more and len(text) - at <= MAX_LINE:
                text, at = text[at:] + more, 0
                continue
            if at == len(text) and not in_array:
                return
            line += text.count("\n", at, getattr(error, "pos", at))
            cause = "the array is never closed" if at == len(text) else _invalid(error).cause
            raise source.error(cause, line) from None
        yield line, DataError(TOO_DEEP) if is_too_deep(value, text[at:end]) else value
        line += text.count("\n", at, end)
        at = end


def _may_be_cut(error: Exception, text: str) -> bool:
    if not isinstance(error, json.JSONDecodeError):
        return False
    return error.msg.startswith("Unterminated") or len(text) - error.pos < 16


def inner_rows(value: Any, wanted: str | None) -> list[Any] | None:
    """The records in a JSON object that holds a whole table; None if it is itself a record."""
    if not isinstance(value, dict) or not value:
        return None
    key = text_field(value, wanted) or next(filter(value.__contains__, WORD_FIELDS), None)
    if key is not None:
        return _by_columns(value, value[key], key in WORD_FIELDS)
    if all(name.isdecimal() and isinstance(row, dict) for name, row in value.items()):
        return list(value.values())
    rows = next((value[name] for name in _WRAPPERS if isinstance(value.get(name), list)), None)
    names = value.get("columns")
    if rows and isinstance(names, list) and are_all(rows, list):
        is_even = all(len(row) == len(names) for row in rows)
        return [dict(zip(map(str, names), row, strict=True)) for row in rows] if is_even else None
    return rows if are_all(rows or (), dict) else None


def _by_columns(table: Mapping[str, Any], main: Any, has_words: bool) -> list[Any] | None:
    """Each column maps the index to its values, or, as `Dataset.to_dict` has it, lists them."""
    columns = table.values()
    if isinstance(main, dict) and all(map(str.isdecimal, main)) and are_all(columns, dict):
        return [{name: column.get(at) for name, column in table.items()} for at in main]
    is_listed = has_words and isinstance(main, list) and are_all(main, list)
    if is_listed and are_all(columns, list) and {len(main)} == set(map(len, columns)):
        return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
    return None
