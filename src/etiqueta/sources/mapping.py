"""A column with its values renamed: a coarser tag set, for instance."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Self

import torch

from etiqueta.errors import RecipeError
from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.text.caching import bounded_cache
from etiqueta.text.document import WORD


@dataclass(frozen=True)
class MappingOptions:
    column: str
    """The column whose values are renamed."""
    values: dict[str, list[str]] = field(default_factory=dict)
    """Under each new value, the column's values that become it."""
    patterns: dict[str, str] = field(default_factory=dict)
    """Under each new value, a regular expression; the first found in any other value decides."""
    words: dict[str, list[str]] = field(default_factory=dict)
    """Under each new value, the words that take it whatever the column says."""
    default: str | None = None
    """What any other value becomes; by default it stays."""

    def __post_init__(self) -> None:
        for pattern in self.patterns.values():
            try:
                re.compile(pattern)
            except re.error as error:
                raise RecipeError(f"{pattern!r} is not a regular expression: {error}") from None

    def otherwise(self, value: str) -> str:
        found = (name for name, pattern in self.patterns.items() if re.search(pattern, value))
        return next(found, self.default or value)


@dataclass(eq=False)
class MappedColumn(ColumnSource):
    """Another column, with its values renamed."""

    kind = "map"
    Options = MappingOptions

    options: MappingOptions

    @classmethod
    def fit(cls, options: MappingOptions, frame: Frame, labels: Column) -> Self:
        return cls(options)

    def compute(self, frame: Frame) -> dict[str, Column]:
        column = frame[self.options.column].map(self._renamed)
        by_word = _inverted(self.options.words)
        if not by_word:
            return {"": column}
        word = frame[WORD].ids(Vocabulary(by_word))
        codes = torch.where(word < 0, column.codes, word + len(column.values))
        return {"": Column(codes, [*column.values, *by_word.values()])}

    @cached_property
    def _renamed(self) -> Callable[[str], str]:
        listed = _inverted(self.options.values)
        return bounded_cache(lambda old: listed.get(old) or self.options.otherwise(old))

    def __reduce__(self) -> tuple[type[Self], tuple[MappingOptions]]:
        return type(self), (self.options,)

    def inputs(self) -> set[str]:
        return {self.options.column}

    def is_per_type(self, part: str) -> bool:
        return not self.options.words

    def state(self) -> State:
        return asdict(self.options)

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(MappingOptions(**state))


def _inverted(groups: dict[str, list[str]]) -> dict[str, str]:
    return {member: name for name, members in groups.items() for member in members}
