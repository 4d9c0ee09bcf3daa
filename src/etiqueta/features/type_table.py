"""What models know of each word type, kept on the device from batch to batch."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import count, filterfalse
from threading import RLock
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource
from etiqueta.ops.transfer import HOST, Integers, Mirrored, send
from etiqueta.text.document import WORD

MAX_TYPES = 2**18
MAX_CHARACTERS = 2**22
"""A table that would pass either bound forgets its types, and starts again from the batch's."""
_MAX_READERS = 64

Describe = Callable[[Frame], Integers]
"""From a frame to [c, T] numbers for its T word types, read from columns that are `is_per_type`.

Equal functions must give equal numbers, as the bound methods of one object do.
"""


class _Reader(NamedTuple):
    describe: Describe
    sources: Mapping[str, ColumnSource]
    rows: slice


class TypeTable:
    """A row of int32 numbers for each thing that a reader asks, and a column for each type met.

    The taggers of a pipeline share one table, so a batch's new types are spelled once, and go to
    the device in one copy. Column 0 is all zeros.
    """

    def __init__(self) -> None:
        self._lock = RLock()
        self._clear(HOST)

    def _clear(self, device: torch.device) -> None:
        self._readers: dict[Hashable, _Reader] = {}
        self._columns: dict[str, int] = {}
        self._characters = 0
        self._numbers = torch.zeros(0, 1, dtype=torch.int32, device=device)

    def __len__(self) -> int:
        return len(self._columns)

    def attach(self, frame: Frame) -> Frame:
        """The frame, now reading its per-type columns through this table."""
        frame.types = BatchTypes(self)
        return frame

    def fetch(
        self, frame: Frame, key: Hashable, describe: Describe
    ) -> tuple[Tensor, dict[Hashable, _Reader]]:
        """All the numbers of the frame's types, then column 0: [C, T + 1]; and their readers."""
        words = frame[WORD].values
        # Inference mode may change any tensor in place, whichever mode it was made in.
        with self._lock, torch.inference_mode():
            try:
                if frame.device != self._numbers.device or len(self._readers) > _MAX_READERS:
                    self._clear(frame.device)
                columns = self._admit(words, frame)
                if key not in self._readers:
                    self._add_reader(key, describe, frame)
            except BaseException:  # Or an interrupted call would leave types with no numbers.
                self._clear(frame.device)
                raise
            numbers = self._numbers.gather(1, columns.expand(len(self._numbers), -1))
            return numbers, self._readers

    def _admit(self, words: list[str], frame: Frame) -> Tensor:
        """[T + 1]: the column of each of `words`, and 0."""
        known = self._columns
        new = list(dict.fromkeys(filterfalse(known.__contains__, words)))
        self._characters += sum(map(len, new))
        if (
            new
            and known
            and (len(known) + len(new) > MAX_TYPES or self._characters > MAX_CHARACTERS)
        ):
            self._columns, self._characters = {}, 0
            return self._admit(words, frame)
        first = len(known) + 1
        known.update(zip(new, count(first)))
        columns = Mirrored(np.array([*map(known.__getitem__, words), 0]), frame.device)
        stop, (height, width) = first + len(new), self._numbers.shape
        if stop > width:
            room = max(stop, min(2 * stop, MAX_TYPES + 1)) - width
            self._numbers = torch.cat([self._numbers, self._numbers.new_zeros(height, room)], 1)
        if new and self._readers:
            types = _frame_of(new, frame)
            described = [
                each.describe(types.with_sources(each.sources)) for each in self._readers.values()
            ]
            numbers = Mirrored(np.concatenate(described).ravel(), frame.device)
            send([columns, numbers])
            self._numbers[:, first:stop] = numbers.tensor.view(height, -1)
        return columns.tensor

    def _add_reader(self, key: Hashable, describe: Describe, frame: Frame) -> None:
        described = describe(_frame_of(list(self._columns), frame).with_sources(frame.sources))
        height, width = self._numbers.shape
        numbers = self._numbers.new_zeros(len(described), width)
        numbers[:, 1 : len(self) + 1] = torch.from_numpy(described)
        self._numbers = torch.cat([self._numbers, numbers])
        reader = _Reader(describe, frame.sources, slice(height, len(self._numbers)))
        self._readers = {**self._readers, key: reader}  # A batch holds on to the one it was given.


def _frame_of(words: list[str], batch: Frame) -> Frame:
    """A frame whose types are `words`: the batch itself if they are its own, as at first."""
    if words == batch[WORD].values:
        frame = batch.with_sources({})
        frame.columns = {WORD: batch[WORD]}
        return frame
    codes = Mirrored(np.arange(len(words)))
    return Frame({WORD: Column(codes, words)}, Mirrored(np.ones(len(words), np.int64)))


class BatchTypes:
    """One batch's part of a table."""

    def __init__(self, table: TypeTable) -> None:
        self._table = table
        self._fetched: tuple[Tensor, dict[Hashable, _Reader]] | None = None

    def numbers(self, frame: Frame, describe: Describe) -> Tensor:
        key = describe, *((name, id(source)) for name, source in frame.sources.items())
        if self._fetched is None or key not in self._fetched[1]:
            self._fetched = self._table.fetch(frame, key, describe)
        numbers, readers = self._fetched
        return numbers[readers[key].rows]


def type_numbers(frame: Frame, describe: Describe) -> Tensor:
    """[c, T + 1], int32: what `describe` says of the frame's word types, then a column of zeros."""
    if frame.types is not None:
        return frame.types.numbers(frame, describe)
    numbers = np.pad(describe(frame).astype(np.int32), ((0, 0), (0, 1)))
    return torch.from_numpy(numbers).to(frame.device)


def word_numbers(frame: Frame, describe: Describe, reads: Iterable[str]) -> Tensor:
    """[c, N], int32: what `describe` says of each word, from the columns that it `reads`."""
    if not all(map(frame.is_per_type, reads)):  # A recipe has its own column of such a name.
        codes = Mirrored(np.arange(frame.size), frame.device)
        own = {name: Column(codes, frame[name].strings()) for name in (WORD, *reads)}
        frame = Frame(own, frame.layout.lengths)
    numbers = type_numbers(frame, describe)
    return numbers.gather(1, frame[WORD].codes.expand(len(numbers), -1))
