"""Arrays that wait on disk, in a temporary Arrow file that `datasets` maps into memory."""

from __future__ import annotations

import os
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from datasets import Dataset
from numpy.typing import NDArray

Array = NDArray[Any]

_BYTES_BETWEEN_MAPS = 2**26


class ArrowFile:
    """Each row has a flat array under each name. The file is deleted with this object."""

    def __init__(self, rows: Iterable[Mapping[str, Array]]) -> None:
        handle, self.path = tempfile.mkstemp(".arrow", "etiqueta-")
        weakref.finalize(self, _delete, self.path, os.getpid())
        with ExitStack() as stack:
            self.rows = 0
            file, writer = stack.enter_context(os.fdopen(handle, "wb")), None
            for row in rows:
                record = pa.record_batch({name: _as_list(each) for name, each in row.items()})
                writer = writer or stack.enter_context(pa.ipc.new_stream(file, record.schema))
                writer.write_batch(record)
                self.rows += 1
        self._dataset: Dataset | None = None
        self._mapped: dict[tuple[int, str], Array] = {}
        self._bytes_read = 0

    def read(self, row: int, name: str, places: Array | None = None) -> Array:
        """A copy of one array, or of its items at `places`."""
        # Pages that have been read count as the process's memory until the file is mapped anew.
        if self._dataset is None or self._bytes_read > _BYTES_BETWEEN_MAPS:
            self._dataset, self._mapped, self._bytes_read = Dataset.from_file(self.path), {}, 0
        if (mapped := self._mapped.get((row, name))) is None:
            column = self._dataset.data.column(name)
            mapped = self._mapped[row, name] = column.chunk(row).values.to_numpy()
        found: Array = mapped.copy() if places is None else mapped[places]
        self._bytes_read += found.nbytes
        return found

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_dataset": None, "_mapped": {}}

    def __deepcopy__(self, _: Any) -> ArrowFile:
        return self  # A copy would not keep the file alive.


def _as_list(array: Array) -> Any:
    return pa.LargeListArray.from_arrays(np.array([0, len(array)]), array)


def _delete(path: str, owner: int) -> None:
    if os.getpid() == owner:  # A forked process only borrows the file.
        with suppress(OSError):
            Path(path).unlink()
