"""The values in a record, whether they came from JSON, NumPy or pandas."""

from __future__ import annotations

from typing import Any

MAX_DEPTH = 100
"""Pickling a value for a worker, and writing it, take Python's stack in proportion to its depth."""
TOO_DEEP = f"lists and objects are nested more than {MAX_DEPTH} deep"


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
        level = [
            item for each in nested for item in (each if type(each) is list else each.values())
        ]
    return True
