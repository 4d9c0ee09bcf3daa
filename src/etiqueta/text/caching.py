"""A cache for functions of users' text, whose size is bounded in bytes."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

CACHE_BYTES = 32 << 20


def bounded_cache(function: Function) -> Function:
    """Like `functools.cache`, but emptied whenever it may hold `CACHE_BYTES`.

    The arguments must be positional. They and the result must be strings, numbers or containers.
    """
    used = 0

    @cache
    @wraps(function)
    def cached(*arguments: Any) -> Any:
        nonlocal used
        result = function(*arguments)
        size = 200 + 6 * len(repr((arguments, result)))  # An upper estimate, and a quick one.
        used += size
        if used > CACHE_BYTES:
            cached.cache_clear()
            used = size
        return result

    return cast(Function, cached)
