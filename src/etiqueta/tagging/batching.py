"""Grouping work by a budget of words, in order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

BATCH_WORDS = 150_000


def batched(items: Iterable[T], size: Callable[[T], int], budget: int) -> Iterator[list[T]]:
    """Consecutive items, each batch closing with the item that reaches `budget`."""
    batch: list[T] = []
    total = 0
    for item in items:
        batch.append(item)
        total += size(item) + 1
        if total >= budget:
            yield batch
            batch, total = [], 0
    if batch:
        yield batch
