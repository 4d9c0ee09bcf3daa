"""A column of strings as an array of codes, so that a batch makes no object for each word."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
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


def occurring(codes: Integers, values: Sequence[str] | Mapping[int, str]) -> Coded:
    """The same strings [N], coded over only those of `values` that occur."""
    if len(codes) < _FEW_CODES:
        own = sorted(set(codes.tolist()))
        return Coded(np.array(own, np.int64).searchsorted(codes), [values[each] for each in own])
    if 16 * len(codes) < len(values):
        used, codes = np.unique(codes, return_inverse=True)
    else:
        occurs = np.bincount(codes, minlength=len(values)) > 0
        used, codes = np.flatnonzero(occurs), (occurs.cumsum() - 1)[codes]
    return Coded(codes, list(map(values.__getitem__, used.tolist())))
