"""The names behind the numbers of a `datasets.ClassLabel`, in a Dataset or a Parquet file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from etiqueta.formats.records.values import as_list

_Names = list[str] | dict[str, "_Names"]
"""A class label's names, or those of each field of an object."""


def with_class_names(rows: Iterable[Any], features: Any) -> Iterator[Any]:
    """`features` are as `datasets` saves them in JSON. A negative number becomes None."""
    names = _names(features)
    return (_named(row, names) for row in rows) if names else iter(rows)


def _names(feature: Any) -> _Names | None:
    if isinstance(feature, list) and feature:
        return _names(feature[0])
    if not isinstance(feature, Mapping):
        return None
    if feature.get("_type") == "ClassLabel":
        names = feature.get("names")
        return names if isinstance(names, list) else None
    if isinstance(feature.get("_type"), str) or feature.keys() == {"feature"}:
        return _names(feature.get("feature"))
    return {key: inner for key, value in feature.items() if (inner := _names(value))}


def _named(value: Any, names: _Names) -> Any:
    if type(value) is int and isinstance(names, list):
        return None if value < 0 else names[value] if value < len(names) else value
    if isinstance(value, Mapping) and isinstance(names, dict):
        return {k: _named(item, names[k]) if k in names else item for k, item in value.items()}
    items = as_list(value)
    return value if items is None else [_named(item, names) for item in items]
