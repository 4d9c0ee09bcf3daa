"""A column of strings kept as integer codes, and the vocabularies that models read it through."""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, count, islice, repeat
from operator import itemgetter

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.key_table import rank_keys
from etiqueta.ops.transfer import Integers, Mirrored

_RUN = 1024
_WORTH_MERGING = 64
_UTF8 = "utf-8", "surrogatepass"
_WORTH_ARROW = 8192
_WORTH_SORTING = 400


def factorize(strings: Iterable[str]) -> tuple[Tensor, list[str]]:
    """A code for each string [N], and the distinct strings in order of first appearance."""
    codes, distinct = number_strings(strings)
    return torch.from_numpy(codes), distinct


def number_strings(strings: Iterable[str]) -> tuple[Integers, list[str]]:
    """As `factorize`, with the codes in an array."""
    index: dict[str, int] = defaultdict(count().__next__)
    rest, codes = iter(strings), bytearray()
    # One itemgetter for a run of strings spares a call for each: a sixth of the time.
    while run := tuple(islice(rest, _RUN)):
        found = itemgetter(*run)(index) if len(run) > 1 else [index[run[0]]]
        codes += struct.pack(f"{len(run)}q", *found)
    return np.frombuffer(codes, np.int64), list(index)


def number_words(sentences: Sequence[Sequence[str]], size: int) -> tuple[Integers, list[str]]:
    """As `number_strings` on the `size` words of `sentences`. Arrow is twice as quick on many."""
    if size >= _WORTH_ARROW:
        import pyarrow as pa

        joined = "\n".join([*map("\n".join, filter(len, sentences)), ""]).encode(*_UTF8)
        bounds = np.append(0, np.flatnonzero(np.frombuffer(joined, np.uint8) == ord("\n")) + 1)
        if len(bounds) == size + 1:  # Or some word holds a line break.
            # `pa.array` and `to_numpy` would import pandas, which takes longer than all the rest.
            buffers = [None, pa.py_buffer(bounds), pa.py_buffer(joined)]
            coded = pa.Array.from_buffers(pa.large_binary(), size, buffers).dictionary_encode()
            distinct = b"".join(coded.dictionary.to_pylist()).decode(*_UTF8)[:-1]
            codes = np.frombuffer(coded.indices.buffers()[1], np.int32, size)
            return codes.astype(np.int64), distinct.split("\n")
    return number_strings(chain.from_iterable(sentences))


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

    def numbers(self, strings: Sequence[str], unknown: int = -1) -> Integers:
        """[len(strings)]."""
        return np.fromiter(map(self.index.get, strings, repeat(unknown)), np.int64, len(strings))

    def lookup(self, strings: Sequence[str], unknown: int = -1) -> Tensor:
        """As `numbers`, in a tensor on the host."""
        return torch.from_numpy(self.numbers(strings, unknown))


class Column:
    """The string at word `i` is `values[codes[i]]`.

    Values may repeat. A column derived from another shares its codes and has one value for each
    of its types, so strings are touched once per type and never per word. Where many types share
    a value, as with suffixes, `of_type` [types] says which of `names` each type has.

    `coded` holds the codes for both the host and the device. Build a column from another's
    `coded`, or from `Mirrored(array, frame.device)`, and nothing is copied until it must be.
    """

    def __init__(
        self, codes: Tensor | Mirrored, names: list[str], of_type: Integers | Tensor | None = None
    ) -> None:
        self.coded = codes if isinstance(codes, Mirrored) else Mirrored(codes)
        self.names = names
        self.of_type = None if of_type is None else np.asarray(of_type)
        self.type_count = len(names if of_type is None else of_type)
        if of_type is None:
            self.values = names

    @property
    def codes(self) -> Tensor:
        """[N], int64."""
        return self.coded.tensor

    @cached_property
    def values(self) -> list[str]:
        return self.names if self.of_type is None else _picked(self.names, self.of_type)

    @classmethod
    def of(cls, strings: Sequence[str], device: torch.device | str = "cpu") -> Column:
        codes, values = factorize(strings)
        return cls(codes.to(device), values)

    def map(self, function: Callable[[str], str]) -> Column:
        if self.type_count < len(self.names):
            return Column(self.coded, list(map(function, self.values)))
        return Column(self.coded, list(map(function, self.names)), self.of_type)

    def renamed(self, names: list[str], *, merge: bool) -> Column:
        """With a new string for each of `self.names`; `merge` pays when many of them are equal."""
        if not merge or len(names) < _WORTH_MERGING:
            return Column(self.coded, names, self.of_type)
        merged, distinct = number_strings(names)
        return Column(self.coded, distinct, self._per_type(merged))

    def with_codes(self, codes: Tensor | Mirrored) -> Column:
        return Column(codes, self.names, self.of_type)

    def type_numbers(self, vocabulary: Vocabulary, unknown: int = -1) -> Integers:
        """[types]: each type's number in `vocabulary`."""
        if self.type_count < len(self.names):
            return vocabulary.numbers(self.values, unknown)
        return self._per_type(vocabulary.numbers(self.names, unknown))

    def type_ids(self, vocabulary: Vocabulary, unknown: int = -1) -> Tensor:
        """As `type_numbers`, in a tensor on the host."""
        return torch.from_numpy(self.type_numbers(vocabulary, unknown))

    def _per_type(self, per_name: Integers) -> Integers:
        return per_name if self.of_type is None else per_name[self.of_type]

    def numbers(self, vocabulary: Vocabulary, unknown: int = -1) -> Integers:
        """[N], on the host: each word's number in `vocabulary`."""
        if self.coded.size < len(self.names):
            return vocabulary.numbers(self.strings(), unknown)
        return self.type_numbers(vocabulary, unknown)[self.coded.host]

    def spread(self, per_value: Tensor) -> Tensor:
        """[len(values), ...] to [N, ...], on the device of the codes."""
        return per_value.to(self.coded.device).index_select(0, self.codes)

    def ids(self, vocabulary: Vocabulary, unknown: int = -1) -> Tensor:
        """As `numbers`, on the device of the codes."""
        return self.spread(self.type_ids(vocabulary, unknown))

    def equals(self, value: str) -> Tensor:
        """[N], bool."""
        return self.ids(Vocabulary([value])) == 0

    def distinct(self) -> Column:
        """The same column with sorted values, each of which occurs and none of which repeats."""
        occurs = torch.bincount(self.codes, minlength=len(self.values)).tolist()
        vocabulary = Vocabulary(sorted({v for v, n in zip(self.values, occurs, strict=True) if n}))
        return Column(self.ids(vocabulary), vocabulary.strings)

    def values_of(self, types: Integers) -> list[str]:
        return _picked(self.names, types if self.of_type is None else self.of_type[types])

    def strings(self) -> list[str]:
        return self.values_of(self.coded.host)


def _picked(strings: list[str], codes: Integers) -> list[str]:
    if len(codes) < _WORTH_MERGING + len(strings):
        return list(map(strings.__getitem__, codes.tolist()))
    picked: list[str] = np.array(strings, dtype=object)[codes].tolist()
    return picked


def distinct_pairs(left: Column, right: Column) -> tuple[Mirrored, list[str], list[str]]:
    """A code for each word [N], and the two values of each pair of types that occurs."""
    radix, device = max(right.type_count, 1), left.coded.device
    keys = left.coded.host * radix + right.coded.host
    if len(keys) < _WORTH_SORTING:
        index: dict[int, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(index.__getitem__, keys.tolist()), np.int64, len(keys))
        pairs = np.fromiter(index, np.int64, len(index))
    else:
        pairs, codes = map(Tensor.numpy, rank_keys(torch.from_numpy(keys), left.type_count * radix))
    first, second = np.divmod(pairs, radix)
    return Mirrored(codes, device), left.values_of(first), right.values_of(second)
