"""The rows of a pandas DataFrame, in memory or in any layout that its `to_json` writes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from etiqueta.formats.detection.field_names import WORD_FIELDS
from etiqueta.formats.records.mapping import text_field
from etiqueta.formats.records.values import is_missing

_WRAPPERS = ("data", "rows", "records", "items", "examples", "documents")


def frame_rows(frame: Any) -> Iterator[dict[str, Any]]:
    names = list(map(str, frame.columns))
    for row in frame.itertuples(index=False, name=None):
        yield {n: None if is_missing(value) else value for n, value in zip(names, row, strict=True)}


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
    if rows and isinstance(names, list) and _are_all(rows, list):
        is_even = all(len(row) == len(names) for row in rows)
        return [dict(zip(map(str, names), row, strict=True)) for row in rows] if is_even else None
    return rows if rows and _are_all(rows, dict) else None


def _are_all(items: Any, kind: type) -> bool:
    return all(isinstance(item, kind) for item in items)


def _by_columns(table: Mapping[str, Any], main: Any, has_words: bool) -> list[Any] | None:
    """Each column maps the index to its values, or, as `Dataset.to_dict` has it, lists them."""
    columns = table.values()
    if isinstance(main, dict) and all(map(str.isdecimal, main)) and _are_all(columns, dict):
        return [{name: column.get(at) for name, column in table.items()} for at in main]
    is_listed = has_words and isinstance(main, list) and bool(main) and _are_all(main, list)
    if is_listed and _are_all(columns, list) and {len(main)} == set(map(len, columns)):
        return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
    return None
