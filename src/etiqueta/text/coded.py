"""A column of strings as an array of codes, so that a batch makes no object for each word."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from etiqueta.text.schemes import Integers

_FEW_CODES = 100


class Coded(NamedTuple):
    """Word `i` has the string `values[codes[i]]`. Values may repeat."""

    codes: Integers  # [N]
    values: list[str]

    def strings(self) -> list[str]:
        if len(self.codes) < 2 * len(self.values):
            return list(map(self.values.__getitem__, self.codes.tolist()))
        return np.array(self.values, dtype=object)[self.codes].tolist()


def encoded(strings: Iterable[str]) -> Coded:
    index: dict[str, int] = defaultdict(count().__next__)
    return Coded(np.fromiter(map(index.__getitem__, strings), np.int64), list(index))


def renumbered(codes: Integers, size: int) -> tuple[list[int], Integers]:
    """Which of `size` codes occur in `codes` [N], and each word's index among those."""
    if len(codes) < _FEW_CODES:
        own = sorted(set(codes.tolist()))
        return own, np.array(own, np.int64).searchsorted(codes)
    if 16 * len(codes) < size:
        used, indices = np.unique(codes, return_inverse=True)
        return used.tolist(), indices
    occurs, table = np.zeros(size, np.bool_), np.empty(size, np.int64)
    occurs[codes] = True
    used = occurs.nonzero()[0]
    table[used] = np.arange(len(used))
    return used.tolist(), table.take(codes)


def occurring(codes: Integers, values: Sequence[str]) -> Coded:
    """The same strings [N], coded over only those of `values` that occur."""
    used, codes = renumbered(codes, len(values))
    return Coded(codes, list(map(values.__getitem__, used)))
