"""The values in a record, whether they came from JSON, NumPy or pandas."""

from __future__ import annotations

from typing import Any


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
