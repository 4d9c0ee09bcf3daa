"""What models know of each word type, kept from batch to batch."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping
from itertools import count, repeat
from threading import RLock
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame, Source
from etiqueta.ops.transfer import Integers, Mirrored
from etiqueta.processes import collector_paused
from etiqueta.text.document import WORD

MAX_BYTES = 2**27
"""A table that passes this bound forgets its types."""
_BYTES_OF_AN_ENTRY = 160
_MAX_READERS = 64

Numbers = NDArray[np.int32]
Describe = Callable[[Frame], Numbers | Integers]
"""From a frame to [c, T] numbers for its T word types, read from columns that are `is_per_type`.

Equal functions must give equal numbers, as the bound methods of one object do.
"""


class _Reader(NamedTuple):
    describe: Describe
    sources: Mapping[str, Source]
    columns: slice


_Fetched = tuple[Numbers, dict[Hashable, _Reader]]


class TypeTable:
    """A row of numbers for each type met, with columns for each thing that a reader asks.

    The models of a pipeline share one table, so a batch's new types are spelled once.
    """

    def __init__(self) -> None:
        self._lock = RLock()
        self._held: dict[Hashable, tuple[object, tuple[bool, ...]]] = {}
        self._readers: dict[Hashable, _Reader] = {}
        self._forget(0)

    def _forget(self, columns: int) -> None:
        self._rows: dict[str, int] = {}
        self._words: list[str] = []
        """By row. A batch may have a word twice, as when it was written in two ways."""
        self._numbers, self._word_bytes = np.zeros((0, columns), np.int32), 0

    @property
    def nbytes(self) -> int:
        return self._numbers.nbytes + self._word_bytes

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
        """All the numbers of the frame's types [T, C], and their readers."""
        with collector_paused(), self._lock:
            try:
                if len(self._readers) > _MAX_READERS:
                    self._readers = {}
                    self._forget(0)
                rows = self._admit(frame)
                if key not in self._readers:
                    self._add_reader(key, describe, frame)
            except BaseException:  # Or an interrupted call would leave types with no numbers.
                self._readers = {}
                self._forget(0)
                raise
            numbers = self._numbers.take(rows, 0)
            if self.nbytes > MAX_BYTES:
                self._forget(numbers.shape[1])
            return numbers, self._readers

    def _admit(self, frame: Frame) -> Integers:
        """[T]: the row of each of the frame's types."""
        known, words = self._rows, frame[WORD].values
        rows = np.fromiter(map(known.get, words, repeat(-1)), np.int64, len(words))
        if len(missing := (rows < 0).nonzero()[0]):
            new = list(map(words.__getitem__, missing.tolist()))
            first, stop = len(self._words), len(self._words) + len(new)
            rows[missing] = np.arange(first, stop)
            known.update(zip(new, count(first)))
            self._words += new
            self._word_bytes += 4 * sum(map(len, new)) + _BYTES_OF_AN_ENTRY * len(new)
            if stop > len(self._numbers):
                self._numbers = np.pad(self._numbers[:first], ((0, len(new) + first // 2), (0, 0)))
            types = _frame_of(new, frame)
            for describe, sources, columns in self._readers.values():
                self._numbers[first:stop, columns] = describe(types.with_sources(sources)).T
        return rows

    def _add_reader(self, key: Hashable, describe: Describe, frame: Frame) -> None:
        described = describe(_frame_of(self._words[:], frame).with_sources(frame.sources))
        columns = slice(self._numbers.shape[1], self._numbers.shape[1] + len(described))
        self._numbers = np.pad(self._numbers, ((0, 0), (0, len(described))))
        self._numbers[: len(self._words), columns] = described.T
        # A new mapping, since a batch holds on to the one that it was given.
        self._readers = {**self._readers, key: _Reader(describe, frame.sources, columns)}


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

    def numbers(self, frame: Frame, describe: Describe) -> Numbers:
        """[c, T]."""
        key = describe, *_identities(frame)
        if self._fetched is None or key not in self._fetched[1]:
            self._fetched = self._table.fetch(frame, key, describe)
        numbers, readers = self._fetched
        return numbers[:, readers[key].columns].T


def type_numbers(frame: Frame, describe: Describe) -> Numbers:
    """[c, T]: what `describe` says of the frame's word types."""
    if frame.types is None:
        return describe(frame).astype(np.int32)
    return frame.types.numbers(frame, describe)


def word_numbers(frame: Frame, describe: Describe, reads: Collection[str] = ()) -> Numbers:
    """[c, N]: what `describe` says of each word. Name what it `reads` if unsure of them."""
    if not all(map(frame.is_per_type, reads)):  # A recipe has its own column of such a name.
        codes = Mirrored(np.arange(frame.size), frame.device)
        own = {name: Column(codes, frame[name].strings()) for name in (WORD, *reads)}
        frame = Frame(own, frame.layout.lengths)
    return type_numbers(frame, describe).take(frame[WORD].coded.host, 1)
