"""A batch's output, put together from strings that are made once for each type or label."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate, chain, repeat

import numpy as np

from etiqueta.formats.encoding import encode_output
from etiqueta.text.coded import Coded, renumbered
from etiqueta.text.schemes import Integers

_BLOCK_WORDS = 4096


def interleaved(pieces: Sequence[Coded], ending: str) -> bytes:
    """In UTF-8, the first word's string in each of `pieces`, then the second word's, and so on."""
    fewer = [pieces[0]]
    for piece in pieces[1:]:  # Tags come in few combinations, and each string costs its joining.
        is_small = max(len(fewer[-1].values), len(piece.values)) * 50 < len(piece.codes)
        fewer.append(joined(fewer.pop(), piece) if is_small else piece)
    values = chain.from_iterable(piece.values for piece in fewer)
    strings = np.array(
        list(map(str.encode, values, repeat("utf-8"), repeat("backslashreplace"))), object
    )
    firsts = accumulate((len(piece.values) for piece in fewer), initial=0)
    order = np.array([piece.codes + first for piece, first in zip(fewer, firsts, strict=False)]).T
    blocks = (order[at : at + _BLOCK_WORDS].ravel() for at in range(0, len(order), _BLOCK_WORDS))
    return b"".join([*(b"".join(strings[each].tolist()) for each in blocks), encode_output(ending)])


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
