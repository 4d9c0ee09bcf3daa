"""The values in a record, whether they came from JSON, NumPy, pandas or a spreadsheet's cell."""

from __future__ import annotations

import ast
import json
import re
import warnings
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.source import excerpt

_ITEM = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|-?\d++\.?\d*+|None|nan"""
_FLAT_LIST = re.compile(rf"\[\s*+(?:(?:{_ITEM}|\.\.\.)\s*+,?\s*+)*+\]")
_ITEMS = re.compile(rf"{_ITEM}|\.\.\.")
_NESTED_LIST = re.compile(r"(?s)\[\s*[\[({].*\]")


def as_list(value: Any) -> list[Any] | None:
    """A list, a tuple, an array or a tensor as a list; None for anything else."""
    if isinstance(value, list):
        return value
    if isinstance(value, tuple):
        return list(value)
    return value.tolist() if getattr(value, "ndim", 0) and hasattr(value, "tolist") else None


def is_missing(value: Any) -> bool:
    """None, or one of the ways in which pandas spells it."""
    if isinstance(value, float):
        return value != value
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def is_list_cell(cell: str) -> bool:
    return cell[:1] == "[" and bool(_FLAT_LIST.fullmatch(cell) or _NESTED_LIST.fullmatch(cell))


def parse_list_cell(cell: str) -> Any:
    """A list as JSON, Python or NumPy prints it. NumPy leaves out the commas."""
    try:
        return json.loads(cell)
    except (ValueError, RecursionError):
        pass
    literal = cell
    if _FLAT_LIST.fullmatch(cell):
        items = _ITEMS.findall(cell)
        if "..." in items:
            raise DataError(f"the list {excerpt(cell)} was cut short when it was saved")
        literal = f"[{', '.join('None' if item == 'nan' else item for item in items)}]"
    try:
        with warnings.catch_warnings(action="ignore"):  # Of odd escapes.
            return ast.literal_eval(literal)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise DataError(f"cannot read the list {excerpt(cell)}") from None
