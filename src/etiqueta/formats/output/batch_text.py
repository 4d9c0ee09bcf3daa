"""A batch's output, gathered by Arrow from strings that are made once for each type or label."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain, repeat

import numpy as np

from etiqueta.text.coded import Coded
from etiqueta.text.schemes import Integers

FEWEST_WORDS = 10_000
"""A smaller batch is written sooner than Arrow is imported."""


def gather(pieces: Sequence[Coded], ending: str) -> bytes:
    """In UTF-8, the first word's string in each of `pieces`, then the second word's, and so on."""
    import pyarrow as pa

    values = [*chain.from_iterable(piece.values for piece in pieces), ending]
    strings = list(map(str.encode, values, repeat("utf-8"), repeat("backslashreplace")))
    offsets = np.zeros(len(strings) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, strings), np.int64, len(strings)), out=offsets[1:])
    order = np.full(len(pieces[0].codes) * len(pieces) + 1, len(strings) - 1, np.int32)
    first = 0
    for place, (codes, values) in enumerate(pieces):
        order[place : -1 : len(pieces)] = codes + first
        first += len(values)
    # From buffers, because `pa.array` would import pandas.
    content = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(strings))]
    pool = pa.Array.from_buffers(pa.large_binary(), len(strings), content)
    taken = pool.take(pa.Array.from_buffers(pa.int32(), order.size, [None, pa.py_buffer(order)]))
    _, ends, data = taken.buffers()
    return data[: int(np.frombuffer(ends, np.int64)[order.size])].to_pybytes()


def written(column: Coded, write: Callable[[str], str]) -> Coded:
    return Coded(column.codes, list(map(write, column.values)))


def overlaid(column: Coded, places: Integers | list[int], strings: list[str]) -> Coded:
    """With `strings` at the words `places`."""
    codes = column.codes.copy()
    codes[places] = np.arange(len(column.values), len(column.values) + len(strings))
    return Coded(codes, column.values + strings)


def constant(size: int, string: str) -> Coded:
    return Coded(np.zeros(size, np.int64), [string])
