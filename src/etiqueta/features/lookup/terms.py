"""Reading all of a model's terms at every word."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import groupby

import numpy as np

from etiqueta.features.lookup.fields import ABSENT
from etiqueta.features.templates import Term
from etiqueta.ops.arrays import Array, Arrays

_COMPARED_WIDTH = 8
"""A wider range finds its repeated values by sorting them."""

Cell = tuple[Hashable, int]
"""A field, and an offset to read it at."""


def _width(term: Term) -> int:
    return abs(term.far - term.near) + 1


class TermReader:
    """From fields [fields, n] to the digits of terms [height, n], where `rows` places each term.

    Every read is first a *cell*: a field moved by an offset, and zero past the sentence's edge.
    A fixed term is one cell, and a range has a cell for each offset. A term with a test looks
    through a *window* of that test's cells, and then reads its field where the test passed.
    """

    def __init__(
        self, terms: Iterable[Term], row_of: Mapping[Hashable, int], arrays: Arrays
    ) -> None:
        self._arrays, constant = arrays, arrays.constant
        distinct = list(dict.fromkeys(terms))
        ranges = sorted((term for term in distinct if term.is_range), key=_width)
        tested = [term for term in distinct if term.test is not None]
        cells: list[Cell] = []
        self.rows: dict[Term, range] = {}
        for term in [*(each for each in distinct if each.is_fixed), *ranges]:
            self.rows[term] = range(len(cells), len(cells) + _width(term))
            cells += [(term.column, offset) for offset in term.offsets]
        self._plain = len(cells)
        self.rows |= {term: range(row, row + 1) for row, term in enumerate(tested, len(cells))}

        self._ranges = []
        for width, group in groupby(ranges, _width):
            rows = [self.rows[term] for term in group]
            earlier = constant(np.tri(width, k=-1)[:, :, None], np.bool_)
            self._ranges.append((slice(rows[0].start, rows[-1].stop), earlier))

        windows = list(dict.fromkeys(replace(term, column="") for term in tested))
        self._span = span = max(map(_width, windows), default=0)
        # A narrower window repeats its last offset.
        seen = [(window.offsets + window.offsets[-1:] * span)[:span] for window in windows]
        cells += [(w.test, offset) for w, row in zip(windows, seen, strict=True) for offset in row]
        # The tested terms take the windows' place, so there must be as many rows.
        cells += cells[-span:] * max(0, len(tested) - span * len(windows))
        offsets = sorted({offset for _, offset in cells})
        self.height, self._reach = len(cells), max(map(abs, offsets))
        self._fields = constant([row_of[field] for field, _ in cells])
        self._moves = constant([self._reach + offset for _, offset in cells])
        self._offset_of = constant([offsets.index(offset) for _, offset in cells])
        self._side = constant([int(offset > 0) for offset in offsets])
        self._needed = constant([[abs(offset) - 1] for offset in offsets], np.int32)
        self._margin = constant([0] * self._reach, np.int32)
        if tested:
            self._nearness = constant([[rank] for rank in range(span, 0, -1)], np.int32)
            window_of = [windows.index(replace(term, column="")) for term in tested]
            self._window_of = constant(window_of)
            self._tested_fields = constant([[row_of[term.column]] for term in tested], np.int32)
            # Each term's move for each rank, and where its own begin.
            moves = [self._reach + each for n in window_of for each in [0, *seen[n][::-1]]]
            self._move_of = constant(moves, np.int32)
            self._first_move = constant(np.arange(0, len(moves), span + 1)[:, None], np.int32)
            self._ends = [
                constant([offsets.index(end(seen[n])) for n in window_of]) for end in (min, max)
            ]

    def __call__(self, fields: Array, room: Array) -> Array:
        """`room` [2, n] says how many words of its sentence lie before and after each word."""
        arrays, size = self._arrays, fields.shape[1]
        # A cell that runs off its field's row reads the next row, but is past the edge there.
        flat = arrays.cat([self._margin, fields.reshape(-1), self._margin])
        inside = arrays.rows(room, self._side)
        inside -= self._needed
        arrays.at_most(arrays.at_least(inside, 0), 1)
        cells = arrays.windows(flat, self._fields * size + self._moves, size)
        cells *= arrays.rows(inside, self._offset_of)
        for rows, earlier in self._ranges:
            self._drop_repeats(cells[rows].reshape(-1, len(earlier), size), earlier)
        if not self._span:
            return cells

        passes = cells[self._plain :].reshape(-1, self._span, size)
        passes *= self._nearness
        rank = arrays.rows(arrays.highest(passes, 1), self._window_of)
        places = arrays.rows(self._move_of, (rank + self._first_move).reshape(-1)).reshape(-1, size)
        places += self._tested_fields * size
        places += arrays.int32(arrays.arange(0, size))
        found = arrays.rows(flat, places.reshape(-1)).reshape(-1, size)
        # Where no word passes, a window that crosses the edge reads it, and any other nothing.
        chosen = arrays.rows(inside, self._ends[0])
        chosen *= arrays.rows(inside, self._ends[1])
        found -= chosen
        arrays.add_product(chosen, found, arrays.at_most(rank, 1))
        cells[self._plain : self._plain + len(chosen)] = chosen
        return cells

    def _drop_repeats(self, values: Array, earlier: Array) -> None:
        """In place on [ranges, width, n]: a value counts once, however often its range holds it."""
        arrays = self._arrays
        if len(earlier) <= _COMPARED_WIDTH:
            repeats = arrays.highest((values[:, :, None] == values[:, None]) & earlier, 2)
        else:
            values[...] = arrays.sorted(values, 1)
            values, repeats = values[:, 1:], values[:, 1:] == values[:, :-1]
        arrays.add_product(values, ABSENT - values, repeats)
