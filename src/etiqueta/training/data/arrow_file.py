"""Arrays, and columns of strings as codes, in a temporary Arrow file that `datasets` maps."""

from __future__ import annotations

import os
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import torch
from datasets import Dataset
from numpy.typing import NDArray

from etiqueta.atomic import writing
from etiqueta.features.column import Column
from etiqueta.text.batch import batched

Array = NDArray[Any]

_BYTES_BETWEEN_MAPS = 2**26
ROW_WORDS = 2**21


class ArrowFile:
    """Each row has an array under each name. The file is deleted with this object."""

    def __init__(self, rows: Iterable[Mapping[str, Array]]) -> None:
        handle, self.path = tempfile.mkstemp(".arrow", "etiqueta-")
        self._mapped: list[Any] = []
        weakref.finalize(self, _delete, self.path, os.getpid(), self._mapped)
        self._shapes: list[dict[str, tuple[int, ...]]] = []
        with ExitStack() as stack:
            file, writer = stack.enter_context(os.fdopen(handle, "wb")), None
            for row in rows:
                record = pa.record_batch({name: _as_list(each) for name, each in row.items()})
                writer = writer or stack.enter_context(pa.ipc.new_stream(file, record.schema))
                with writing(self.path):
                    writer.write_batch(record)
                self._shapes.append({name: each.shape for name, each in row.items()})
        self._bytes_read = 0

    def read(self, row: int, name: str, places: Array | None = None) -> Array:
        """A copy of one array, or of its items at `places`."""
        # Pages that have been read count as the process's memory until the file is mapped anew.
        if not self._mapped or self._bytes_read > _BYTES_BETWEEN_MAPS:
            self._mapped[:], self._bytes_read = [Dataset.from_file(self.path).data], 0
        flat = self._mapped[0].column(name).chunk(row).values.to_numpy()
        mapped = flat.reshape(self._shapes[row][name])
        found = mapped.copy() if places is None else mapped[places]
        self._bytes_read += found.nbytes
        return found

    def take(self, name: str, places: Array) -> Array:
        """The items at `places` [n], as if all the rows' arrays were laid end to end."""
        if len(self._shapes) == 1:
            return self.read(0, name, places)
        starts = np.cumsum([0, *(shapes[name][0] for shapes in self._shapes)])
        rows = starts.searchsorted(places, "right") - 1
        found = self.read(0, name, places[:0])
        found = np.empty_like(found, shape=(len(places), *found.shape[1:]))
        for row in np.flatnonzero(np.bincount(rows)).tolist():
            found[rows == row] = self.read(row, name, places[rows == row] - starts[row])
        return found

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_mapped": []}

    def __deepcopy__(self, _: Any) -> ArrowFile:
        return self  # A copy would not keep the file alive.


def _as_list(array: Array) -> Any:
    return pa.LargeListArray.from_arrays(np.array([0, array.size]), array.ravel())


def _delete(path: str, owner: int, mapped: list[Any]) -> None:
    mapped.clear()  # Windows cannot delete a file that is mapped.
    if os.getpid() == owner:  # A forked process only borrows the file.
        with suppress(OSError):
            Path(path).unlink()


class Numbering:
    """Numbers strings in the order in which it first meets them."""

    def __init__(self, strings: Iterable[str] = ()) -> None:
        self._index: dict[str, int] = defaultdict(count().__next__)
        self(strings)

    def __call__(self, strings: Iterable[str] | Column) -> Array:
        if isinstance(strings, Column):
            return self(strings.values)[strings.codes.cpu().numpy()]
        return np.fromiter(map(self._index.__getitem__, strings), np.int32)

    def __reduce__(self) -> tuple[type[Numbering], tuple[list[str]]]:
        return type(self), (self.strings(),)

    def strings(self) -> list[str]:
        return list(self._index)


class StoredColumn(NamedTuple):
    """Only its distinct values stay in memory."""

    file: ArrowFile
    field: str
    values: list[str]

    def read(self, words: Array) -> Column:
        """The column of `words` [n], on the host."""
        return Column(torch.from_numpy(self.file.take(self.field, words)).long(), self.values)


def store_columns(runs: Iterable[Mapping[str, Iterable[str] | Column]]) -> dict[str, StoredColumn]:
    """From the columns of successive runs of words."""
    numberings = defaultdict[str, Numbering](Numbering)
    coded = ({name: numberings[name](each) for name, each in run.items()} for run in runs)
    rows = batched(coded, lambda run: max(map(len, run.values())), ROW_WORDS)
    file = ArrowFile(
        {name: np.concatenate([r[name] for r in row]) for name in row[0]} for row in rows
    )
    return {name: StoredColumn(file, name, each.strings()) for name, each in numberings.items()}
