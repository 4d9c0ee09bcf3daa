"""A column of strings kept as integer codes, and the vocabularies that models read it through."""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import count, islice, repeat
from operator import itemgetter

import numpy as np
import torch
from torch import Tensor

_RUN = 1024


def factorize(strings: Iterable[str]) -> tuple[Tensor, list[str]]:
    """A code for each string [N], and the distinct strings in order of first appearance."""
    index: dict[str, int] = defaultdict(count().__next__)
    rest, codes = iter(strings), bytearray()
    # One itemgetter for a run of strings spares a call for each: a sixth of the time.
    while run := tuple(islice(rest, _RUN)):
        found = itemgetter(*run)(index) if len(run) > 1 else [index[run[0]]]
        codes += struct.pack(f"{len(run)}q", *found)
    return torch.from_numpy(np.frombuffer(codes, np.int64)), list(index)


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


class Column:
    """The string at word `i` is `values[codes[i]]`.

    Values may repeat. A column derived from another shares its `codes` tensor and has one value
    for each of its types, so strings are touched once per type and never per word. Where many
    types share a value, as with suffixes, `of_type` [types] says which of `names` each type has.
    """

    def __init__(self, codes: Tensor, names: list[str], of_type: Tensor | None = None) -> None:
        self.codes = codes  # [N], int64
        self.names = names
        self.of_type = of_type  # on the host
        self.type_count = len(names if of_type is None else of_type)

    @cached_property
    def values(self) -> list[str]:
        return self.names if self.of_type is None else Column(self.of_type, self.names).strings()

    @classmethod
    def of(cls, strings: Sequence[str], device: torch.device | str = "cpu") -> Column:
        codes, values = factorize(strings)
        return cls(codes.to(device), values)

    def map(self, function: Callable[[str], str]) -> Column:
        return Column(self.codes, list(map(function, self.names)), self.of_type)

    def renamed(self, names: list[str], *, merge: bool) -> Column:
        """With a new string for each of `self.names`; `merge` pays when many of them are equal."""
        if not merge:
            return Column(self.codes, names, self.of_type)
        merged, distinct = factorize(names)
        return Column(self.codes, distinct, self._per_type(merged))

    def with_codes(self, codes: Tensor) -> Column:
        return Column(codes, self.names, self.of_type)

    def type_ids(self, vocabulary: Vocabulary, unknown: int = -1) -> Tensor:
        """[types]: each type's number in `vocabulary`, on the host."""
        return self._per_type(vocabulary.lookup(self.names, unknown))

    def _per_type(self, per_name: Tensor) -> Tensor:
        return per_name if self.of_type is None else per_name.index_select(0, self.of_type)

    def spread(self, per_value: Tensor) -> Tensor:
        """[len(values), ...] to [N, ...], on the device of the codes."""
        return per_value.to(self.codes.device).index_select(0, self.codes)

    def ids(self, vocabulary: Vocabulary, unknown: int = -1) -> Tensor:
        """[N]: each word's number in `vocabulary`."""
        return self.spread(self.type_ids(vocabulary, unknown))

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


def distinct_pairs(left: Column, right: Column) -> tuple[Tensor, list[str], list[str]]:
    """A code for each word [N], and the two values of each pair of types that occurs."""
    radix = max(right.type_count, 1)
    pairs, codes = torch.add(right.codes, left.codes, alpha=radix).unique(return_inverse=True)
    types = np.divmod(pairs.cpu().numpy(), radix)
    values = []
    for column, own in zip((left, right), types, strict=True):
        named = own if column.of_type is None else column.of_type.numpy()[own]
        values.append(list(map(column.names.__getitem__, named.tolist())))
    return codes, values[0], values[1]
