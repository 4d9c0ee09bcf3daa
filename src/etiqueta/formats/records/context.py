"""What the records of one file, list or dataset are read with."""

from __future__ import annotations

from dataclasses import dataclass, field

from etiqueta.formats.log import ReadLog
from etiqueta.formats.source import ReadOptions


@dataclass
class RecordContext:
    options: ReadOptions
    labelled: bool = False
    log: ReadLog = field(default_factory=ReadLog)
    strict: bool = False
    """Whether spans that do not fit are an error even though no labels are needed."""
    word_lists: frozenset[str] = frozenset()
    """Fields of no known name that have a value for each word in all of the first records."""
    seen: set[str] = field(default_factory=set)
    """The tools whose exports the records so far came from."""

    def saw(self, tool: str) -> None:
        self.seen.add(tool)
        self.log.tools.add(tool)
