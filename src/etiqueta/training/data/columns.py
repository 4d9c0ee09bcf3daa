"""Columns of strings kept on disk as codes. Only their distinct values stay in memory."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Column
from etiqueta.training.data.arrow_file import Array, ArrowFile

ROW_WORDS = 2**21


class Numbering:
    """Numbers strings in the order in which it first meets them."""

    def __init__(self, strings: Iterable[str] = ()) -> None:
        self._index: dict[str, int] = defaultdict(count().__next__)
        self(strings)

    def __call__(self, strings: Iterable[str]) -> Array:
        return np.fromiter(map(self._index.__getitem__, strings), np.int32)

    def __reduce__(self) -> tuple[type[Numbering], tuple[list[str]]]:
        return type(self), (self.strings(),)

    def strings(self) -> list[str]:
        return list(self._index)


@dataclass(frozen=True, eq=False)
class StoredColumn:
    file: ArrowFile
    field: str
    values: list[str]
    starts: Tensor  # [B]: where each sentence begins in the file

    def codes(self, places: Array) -> Tensor:
        """[n], on the host: the codes at `places` [n] of the file."""
        if self.file.rows == 1:
            return torch.from_numpy(self.file.read(0, self.field, places).astype(np.int64))
        rows, within = np.divmod(places, ROW_WORDS)
        codes = np.empty_like(places)
        for row in np.flatnonzero(np.bincount(rows)).tolist():
            chosen = rows == row
            codes[chosen] = self.file.read(row, self.field, within[chosen])
        return torch.from_numpy(codes)


def write_codes(pieces: Iterable[Mapping[str, Array]]) -> ArrowFile:
    """One file from the codes of successive runs of words, in rows of `ROW_WORDS` words."""

    def rows() -> Iterator[dict[str, Array]]:
        held, size = defaultdict[str, list[Array]](list), 0
        for piece in pieces:
            for name, codes in piece.items():
                held[name].append(codes)
            size += len(next(iter(piece.values())))
            while size >= ROW_WORDS:
                joined = {name: np.concatenate(parts) for name, parts in held.items()}
                yield {name: codes[:ROW_WORDS] for name, codes in joined.items()}
                held.update({name: [codes[ROW_WORDS:]] for name, codes in joined.items()})
                size -= ROW_WORDS
        yield {name: np.concatenate(parts) for name, parts in held.items()}

    return ArrowFile(rows())


def store_columns(
    pieces: Iterable[Mapping[str, Column]], starts: Tensor
) -> dict[str, StoredColumn]:
    """From the columns of successive runs of the sentences that begin at `starts` [B]."""
    numberings = defaultdict[str, Numbering](Numbering)
    file = write_codes(
        {
            name: numberings[name](column.values)[column.codes.cpu().numpy()]
            for name, column in piece.items()
        }
        for piece in pieces
    )
    return {
        name: StoredColumn(file, name, numbering.strings(), starts)
        for name, numbering in numberings.items()
    }
