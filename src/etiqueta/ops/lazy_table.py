"""A function of two small numbers as a table on a device, filled as it is asked."""

from __future__ import annotations

from collections.abc import Callable, Sized

import torch
from torch import Tensor

MAX_CELLS = 2**24
"""64 MB."""
_EMPTY = -1


class TableFull(Exception):
    """The work does not fit a table's bounds, and must be done some other way."""


class LazyTable:
    """`fill(row, column)` is at least 0. The table grows as `rows` and `columns` do."""

    def __init__(self, fill: Callable[[int, int], int], rows: Sized, columns: Sized) -> None:
        self._fill, self._rows, self._columns = fill, rows, columns
        self._cells = torch.empty(0, 0, dtype=torch.int32)

    def __call__(self, rows: Tensor, columns: Tensor) -> Tensor:
        """[n] and [n] to [n], all int32."""
        self._make_room(rows.device)
        cells, width = self._cells.view(-1), self._cells.shape[1]
        keys = torch.add(columns, rows, alpha=width)
        found = cells.index_select(0, keys)
        if not len(found) or int(found.min()) != _EMPTY:
            return found
        missing = keys.index_select(0, (found == _EMPTY).nonzero()[:, 0]).unique()
        filled = [self._fill(*divmod(key, width)) for key in missing.tolist()]
        return cells.index_copy_(0, missing.long(), found.new_tensor(filled)).index_select(0, keys)

    def _make_room(self, device: torch.device) -> None:
        old, needed = self._cells, (len(self._rows), len(self._columns))
        if old.device == device and all(map(int.__le__, needed, old.shape)):
            return
        height, width = (
            has if wanted <= has else wanted + wanted // 2 + 16
            for wanted, has in zip(needed, old.shape, strict=True)
        )
        if height * width > MAX_CELLS:
            raise TableFull
        self._cells = torch.full((height, width), _EMPTY, dtype=torch.int32, device=device)
        self._cells[: old.shape[0], : old.shape[1]] = old.to(device)
