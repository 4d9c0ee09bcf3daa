"""Columns of strings kept on disk as codes. Only their distinct values stay in memory."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np
import torch

from etiqueta.features.column import Column
from etiqueta.text.batch import batched
from etiqueta.training.data.arrow_file import Array, ArrowFile

ROW_WORDS = 2**21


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
