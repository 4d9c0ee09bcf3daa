"""A batch's output, put together from strings that are made once for each type or label."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from etiqueta.text.coded import Coded
from etiqueta.text.schemes import Integers


def interleaved(pieces: Sequence[Coded], ending: str) -> str:
    """The first word's string in each of `pieces`, then the second word's, and so on."""
    strings = [ending] * (len(pieces[0].codes) * len(pieces) + 1)
    for place, piece in enumerate(pieces):
        strings[place : -1 : len(pieces)] = piece.strings()
    return "".join(strings)


def written(column: Coded, write: Callable[[str], str]) -> Coded:
    return Coded(column.codes, list(map(write, column.values)))


def overlaid(column: Coded, places: Integers | list[int], strings: list[str]) -> Coded:
    """With `strings` at the words `places`."""
    codes = column.codes.copy()
    codes[places] = np.arange(len(column.values), len(column.values) + len(strings))
    return Coded(codes, column.values + strings)


def constant(size: int, string: str) -> Coded:
    return Coded(np.zeros(size, np.int64), [string])
