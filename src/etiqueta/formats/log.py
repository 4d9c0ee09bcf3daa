"""What reading found out on the way, and what it had to leave out or change."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T")

LOGGER = logging.getLogger("etiqueta")


class Notes(Counter[str]):
    """Remarks for the user, each with the number of times that it applied."""

    def add(self, remark: str, count: int = 1) -> None:
        if count:
            self[remark] += count

    def lines(self) -> list[str]:
        return [f"{remark}: {count:,}" for remark, count in self.items()]

    def warn(self) -> None:
        """Through `logging`, which prints to standard error unless a program has set it up."""
        for line in self.lines():
            LOGGER.warning("etiqueta: %s", line)

    def warned_after(self, items: Iterable[T]) -> Iterator[T]:
        yield from items
        self.warn()


@dataclass
class ReadLog:
    formats: Counter[str] = field(default_factory=Counter)
    """The number of files in each format."""
    tools: set[str] = field(default_factory=set)
    encodings: set[str] = field(default_factory=set)
    notes: Notes = field(default_factory=Notes)
