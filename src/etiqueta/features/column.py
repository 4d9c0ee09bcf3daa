"""A column of strings kept as integer codes, and the vocabularies that models read it through."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, repeat

import numpy as np
import torch
from torch import Tensor


def factorize(strings: Iterable[str], size: int = -1) -> tuple[Tensor, list[str]]:
    """A code for each string [N], and the distinct strings in order of first appearance."""
    index: dict[str, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(index.__getitem__, strings), np.int64, size)
    return torch.from_numpy(codes), list(index)


class Vocabulary:
    """Distinct strings, numbered from zero."""

    def __init__(self, strings: Iterable[str]) -> None:
        self.strings = list(strings)

    def __len__(self) -> int:
        return len(self.strings)

    def __iter__(self) -> Iterator[str]:
        return iter(self.strings)

    def __contains__(self, string: object) -> bool:
        return string in self.index

    @cached_property
    def index(self) -> dict[str, int]:
        return dict(zip(self.strings, count()))

    def lookup(self, strings: Sequence[str], unknown: int = -1) -> Tensor:
        """[len(strings)] numbers, on the host."""
        found = map(self.index.get, strings, repeat(unknown))
        return torch.from_numpy(np.fromiter(found, np.int64, len(strings)))


@dataclass(frozen=True, eq=False)
class Column:
    """The string at word `i` is `values[codes[i]]`.

    Values may repeat. A column derived from another shares its `codes` tensor and has one value
    for each of its types, so strings are touched once per type and never per word.
    """

    codes: Tensor  # [N], int64
    values: list[str]

    @classmethod
    def of(cls, strings: Sequence[str], device: torch.device | str = "cpu") -> Column:
        codes, values = factorize(strings, len(strings))
        return cls(codes.to(device), values)

    def map(self, function: Callable[[str], str]) -> Column:
        return Column(self.codes, list(map(function, self.values)))

    def spread(self, per_value: Tensor) -> Tensor:
        """[len(values), ...] to [N, ...], on the device of the codes."""
        return per_value.to(self.codes.device).index_select(0, self.codes)

    def ids(self, vocabulary: Vocabulary, unknown: int = -1) -> Tensor:
        """[N]: each word's number in `vocabulary`."""
        return self.spread(vocabulary.lookup(self.values, unknown))

    def equals(self, value: str) -> Tensor:
        """[N], bool."""
        return self.ids(Vocabulary([value])) == 0

    def distinct(self) -> Column:
        """The same column with sorted values, each of which occurs and none of which repeats."""
        occurs = torch.bincount(self.codes, minlength=len(self.values)).tolist()
        vocabulary = Vocabulary(sorted({v for v, n in zip(self.values, occurs, strict=True) if n}))
        return Column(self.ids(vocabulary), vocabulary.strings)

    def strings(self) -> list[str]:
        values = np.array(self.values, dtype=object)
        strings: list[str] = values[self.codes.cpu().numpy()].tolist()
        return strings
