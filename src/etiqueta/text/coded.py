"""A column of strings as an array of codes, so that a batch makes no object for each word."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, chain, count, repeat
from typing import NamedTuple

import numpy as np

from etiqueta.text.schemes import Integers

_FEW_CODES = 100
_BLOCK_WORDS = 4096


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


def interleaved(pieces: Sequence[Coded], ending: str) -> bytes:
    """In UTF-8, the first word's string in each of `pieces`, then the second word's, and so on."""
    fewer = [pieces[0]]
    for piece in pieces[1:]:  # Tags come in few combinations, and each string costs its joining.
        is_small = max(len(fewer[-1].values), len(piece.values)) * 50 < len(piece.codes)
        fewer.append(joined(fewer.pop(), piece) if is_small else piece)
    values = chain.from_iterable(piece.values for piece in fewer)
    utf8 = map(str.encode, values, repeat("utf-8"), repeat("backslashreplace"))
    strings = np.array(list(utf8), object)
    firsts = accumulate((len(piece.values) for piece in fewer), initial=0)
    order = np.array([piece.codes + first for piece, first in zip(fewer, firsts, strict=False)]).T
    blocks = (order[at : at + _BLOCK_WORDS].ravel() for at in range(0, len(order), _BLOCK_WORDS))
    last = ending.encode("utf-8", "backslashreplace")
    return b"".join([*(b"".join(strings[each].tolist()) for each in blocks), last])


def joined(left: Coded, right: Coded) -> Coded:
    """Each word's two strings as one."""
    width = len(right.values)
    used, codes = renumbered(left.codes * width + right.codes, len(left.values) * width)
    return Coded(codes, [left.values[n // width] + right.values[n % width] for n in used])


def written(column: Coded, write: Callable[[str], str]) -> Coded:
    return Coded(column.codes, list(map(write, column.values)))


def overlaid(column: Coded, places: Integers | list[int], strings: Coded) -> Coded:
    """With `strings` at the words `places`."""
    codes = column.codes.copy()
    codes[places] = strings.codes + len(column.values)
    return Coded(codes, column.values + strings.values)


def constant(size: int, string: str) -> Coded:
    return Coded(np.zeros(size, np.int64), [string])
