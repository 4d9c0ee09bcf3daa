"""The values in a record, from JSON, NumPy or pandas, or as these print them in a cell."""

from __future__ import annotations

import ast
import json
import re
import warnings
from collections.abc import Collection
from typing import Any

from etiqueta.errors import DataError
from etiqueta.formats.source import excerpt

MAX_DEPTH = 100
"""Pickling a value for a worker, and writing it, take Python's stack in proportion to its depth."""
TOO_DEEP = f"lists and objects are nested more than {MAX_DEPTH} deep"
_STRING = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_PLAIN = rf"{_STRING}|-?\d++\.?\d*+(?:e[-+]?\d++)?|None|True|False"
_ITEM = rf"{_PLAIN}|null|nan|\.\.\.|np\.\w++\((?:{_PLAIN}|nan)\)"
_FLAT_LIST = re.compile(
    rf"\[\s*+(?:(?:{_ITEM})\s*+,?\s*+)*+\]|\((?=[^,]*+,)(?:(?:{_ITEM})\s*+,?\s*+)++\)"
)
_NESTED_LIST = re.compile(r"(?s)\[\s*(?:[\[({]|array\(|list\().*\]")
_OBJECT = re.compile(rf"(?s)\{{\s*(?:{_STRING})\s*:.*\}}")
_PIECE = re.compile(
    rf"""\s*+(?: (?P<value>{_PLAIN}|null|nan) | (?P<call>(?:np\.\w++|array|list)\()
    | (?P<opening>[\[({{]) | (?P<closing>[\])}}]) | (?P<cut>\.\.\.)
    | dtype=(?:\w++|{_STRING}) | [,:] | (?P<other>\S) )""",
    re.VERBOSE,
)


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


def is_too_deep(value: Any, text: str) -> bool:
    """Whether a value that was parsed from `text` passes `MAX_DEPTH`."""
    level = [value] * (text.count("[") + text.count("{") > MAX_DEPTH)
    for _ in range(MAX_DEPTH + 1):
        if not (nested := [each for each in level if type(each) in (list, dict)]):
            return False
        level = [x for each in nested for x in (each if type(each) is list else each.values())]
    return True


def is_list_cell(cell: str) -> bool:
    is_open = cell[:1] in ("[", "(")
    return is_open and bool(_FLAT_LIST.fullmatch(cell) or _NESTED_LIST.fullmatch(cell))


def is_object_cell(cell: str) -> bool:
    return cell[:1] == "{" and bool(_OBJECT.fullmatch(cell))


def parse_cell(cell: str) -> Any:
    try:
        try:
            value = json.loads(cell)
        except (ValueError, RecursionError):
            with warnings.catch_warnings(action="ignore"):  # Of odd escapes.
                value = _printed(cell)
    except DataError:
        raise
    except (ValueError, SyntaxError, TypeError, IndexError):
        raise DataError(f"cannot read the list {excerpt(cell)}") from None
    if is_too_deep(value, cell):
        raise DataError(TOO_DEEP)
    return value


def _printed(cell: str) -> Any:
    """NumPy leaves out commas, and wraps values in `array(...)` or `np.str_(...)`."""
    opened: list[tuple[str, list[Any]]] = [("", [])]
    for piece in _PIECE.finditer(cell):
        if (value := piece["value"]) in ("nan", "null"):
            opened[-1][1].append(None)
        elif value:
            is_plain = value[0] in "'\"" and "\\" not in value
            opened[-1][1].append(value[1:-1] if is_plain else ast.literal_eval(value))
        elif mark := piece["call"] or piece["opening"]:
            opened.append((mark, []))
        elif piece["closing"]:
            mark, items = opened.pop()
            if mark == "{":
                opened[-1][1].append(dict(zip(items[::2], items[1::2], strict=True)))
            else:
                opened[-1][1].append(items if len(mark) == 1 else items[0])
        elif piece["cut"]:
            raise DataError(f"the list {excerpt(cell)} was cut short when it was saved")
        elif piece["other"]:
            raise ValueError(piece["other"])
    ((_, (value,)),) = opened
    return value


def are_all(items: Collection[Any], kind: type) -> bool:
    return bool(items) and all(isinstance(item, kind) for item in items)
