"""What models know of each word type, kept on the device from batch to batch."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping
from itertools import chain, count, filterfalse
from threading import RLock
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource
from etiqueta.ops.arrays import Array
from etiqueta.ops.ragged import transposed
from etiqueta.ops.transfer import Integers, Mirrored
from etiqueta.text.document import WORD

MAX_TYPES = 2**18
MAX_CHARACTERS = 2**22
"""A table that would pass either bound forgets its types, and starts again from the batch's."""
_MAX_READERS = 64

Numbers = NDArray[np.int32]
Describe = Callable[[Frame], Numbers | Integers]
"""From a frame to [c, T] numbers for its T word types, read from columns that are `is_per_type`.

Equal functions must give equal numbers, as the bound methods of one object do.
"""


class _Reader(NamedTuple):
    describe: Describe
    sources: Mapping[str, ColumnSource]
    columns: slice


_Fetched = tuple[Array, dict[Hashable, _Reader]]


class TypeTable:
    """A row of int32 numbers for each type met, with columns for each thing that a reader asks.

    The taggers of a pipeline share one table, so a batch's new types are spelled once. The host
    holds it too, for short inputs, and sends the device only the rows that it lacks. Row 0 is zero.
    """

    def __init__(self) -> None:
        self._lock = RLock()
        self._held: dict[Hashable, tuple[object, tuple[bool, ...]]] = {}
        self._clear()

    def _clear(self) -> None:
        self._readers: dict[Hashable, _Reader] = {}
        self._numbers = np.zeros((1, 0), np.int32)
        self._on_device = torch.zeros(0, 0, dtype=torch.int32)
        self._forget_types()

    def _forget_types(self) -> None:
        self._rows: dict[str, int] = {}
        self._characters = self._sent = 0

    def __len__(self) -> int:
        return len(self._rows)

    def attach(self, frame: Frame) -> Frame:
        """The frame, now reading its per-type columns through this table."""
        frame.types = BatchTypes(self)
        return frame

    def holds(self, frame: Frame, names: tuple[str, ...]) -> tuple[bool, ...]:
        """`frame.is_per_type` of each name, remembered for frames with the same columns."""
        words = frame[WORD].coded
        own = tuple(name for name, column in frame.columns.items() if column.coded is not words)
        if (found := self._held.get(key := (names, own, *_identities(frame)))) is None:
            if len(self._held) > _MAX_READERS:
                self._held = {}
            # Holding the sources keeps their identities from being given to others.
            found = self._held[key] = frame.sources, tuple(map(frame.is_per_type, names))
        return found[1]

    def fetch(self, frame: Frame, key: Hashable, describe: Describe) -> _Fetched:
        """All the numbers of the frame's types, then row 0: [C, T + 1]; and their readers."""
        with self._lock:
            try:
                if len(self._readers) > _MAX_READERS:
                    self._clear()
                rows = self._admit(frame)
                if key not in self._readers:
                    self._add_reader(key, describe, frame)
                if frame.is_short:
                    return self._numbers.take(rows, 0).T, self._readers
                numbers = self._sent_to(frame.device)
            except BaseException:  # Or an interrupted call would leave types with no numbers.
                self._clear()
                raise
            own = numbers.index_select(0, torch.from_numpy(rows).to(frame.device))
            return transposed(own), self._readers

    def _admit(self, frame: Frame) -> Integers:
        """[T + 1]: the row of each of the frame's types, and 0."""
        known, words = self._rows, frame[WORD].values
        new = list(dict.fromkeys(filterfalse(known.__contains__, words)))
        self._characters += sum(map(len, new))
        is_full = len(known) + len(new) > MAX_TYPES or self._characters > MAX_CHARACTERS
        if new and known and is_full:
            self._forget_types()
            return self._admit(frame)
        first, stop = len(known) + 1, len(known) + 1 + len(new)
        known.update(zip(new, count(first)))
        if stop > len(self._numbers):
            room = max(stop, min(2 * stop, MAX_TYPES + 1)) - len(self._numbers)
            self._numbers = np.pad(self._numbers, ((0, room), (0, 0)))
        if new and self._readers:
            types = _frame_of(new, frame)
            for describe, sources, columns in self._readers.values():
                self._numbers[first:stop, columns] = describe(types.with_sources(sources)).T
        if len(new) == len(words):
            return np.concatenate([np.arange(first, stop), [0]])
        return np.fromiter(chain(map(known.__getitem__, words), [0]), np.int64, len(words) + 1)

    def _add_reader(self, key: Hashable, describe: Describe, frame: Frame) -> None:
        described = describe(_frame_of(list(self._rows), frame).with_sources(frame.sources))
        columns = slice(self._numbers.shape[1], self._numbers.shape[1] + len(described))
        self._numbers = np.pad(self._numbers, ((0, 0), (0, len(described))))
        self._numbers[1 : len(self) + 1, columns] = described.T
        # A new mapping, since a batch holds on to the one that it was given.
        self._readers = {**self._readers, key: _Reader(describe, frame.sources, columns)}

    def _sent_to(self, device: torch.device) -> Tensor:
        numbers = torch.from_numpy(self._numbers)
        if device.type == "cpu":
            return numbers
        with torch.inference_mode():  # Which may change any tensor, whichever mode made it.
            if (self._on_device.shape, self._on_device.device) != (numbers.shape, device):
                self._on_device, self._sent = torch.empty_like(numbers, device=device), 0
            new, self._sent = slice(self._sent, len(self) + 1), len(self) + 1
            self._on_device[new] = numbers[new]
        return self._on_device


def _identities(frame: Frame) -> tuple[Hashable, ...]:
    return *frame.sources, *map(id, frame.sources.values())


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
        self._table, self.holds = table, table.holds
        self._fetched: _Fetched | None = None

    def numbers(self, frame: Frame, describe: Describe) -> Array:
        key = describe, *_identities(frame)
        if self._fetched is None or key not in self._fetched[1]:
            self._fetched = self._table.fetch(frame, key, describe)
        numbers, readers = self._fetched
        return numbers[readers[key].columns]


def type_numbers(frame: Frame, describe: Describe) -> Array:
    """[c, T + 1], int32: what `describe` says of the frame's word types, then a column of zeros.

    Like `word_numbers`, it is on the host for a short frame and otherwise on the device.
    """
    if frame.types is not None:
        return frame.types.numbers(frame, describe)
    numbers = np.pad(describe(frame), ((0, 0), (0, 1)))
    return frame.quickest_layout.arrays.constant(numbers, np.int32)


def word_numbers(frame: Frame, describe: Describe, reads: Collection[str] = ()) -> Array:
    """[c, N], int32: what `describe` says of each word. Name what it `reads` if unsure of them."""
    if not all(map(frame.is_per_type, reads)):  # A recipe has its own column of such a name.
        codes = Mirrored(np.arange(frame.size), frame.device)
        own = {name: Column(codes, frame[name].strings()) for name in (WORD, *reads)}
        frame = Frame(own, frame.layout.lengths)
    arrays = frame.quickest_layout.arrays
    return arrays.columns(type_numbers(frame, describe), arrays.of(frame[WORD].coded))
