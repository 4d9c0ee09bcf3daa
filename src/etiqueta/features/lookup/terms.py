"""Reading all of a model's terms at every word."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import groupby

import torch
from torch import Tensor
from torch.nn.functional import pad

from etiqueta.features.lookup.fields import ABSENT
from etiqueta.features.templates import Term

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
        self, terms: Iterable[Term], row_of: Mapping[Hashable, int], device: torch.device
    ) -> None:
        def on_device(values: object, dtype: torch.dtype = torch.long) -> Tensor:
            return torch.tensor(values, dtype=dtype, device=device)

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
            earlier = torch.ones(width, width, dtype=torch.bool).tril(-1)[:, :, None].to(device)
            self._ranges.append((slice(rows[0].start, rows[-1].stop), earlier))

        windows = list(dict.fromkeys(replace(term, column="") for term in tested))
        self._span = span = max(map(_width, windows), default=0)
        # A narrower window repeats its last offset.
        seen = [(window.offsets + window.offsets[-1:] * span)[:span] for window in windows]
        cells += [(w.test, offset) for w, row in zip(windows, seen, strict=True) for offset in row]
        offsets = sorted({offset for _, offset in cells})
        self.height, self._reach = len(cells) + len(tested), max(map(abs, offsets))
        self._fields = on_device([row_of[field] for field, _ in cells])
        self._moves = on_device([self._reach + offset for _, offset in cells])
        self._offset_of = on_device([offsets.index(offset) for _, offset in cells])
        self._side = on_device([int(offset > 0) for offset in offsets])
        self._needed = on_device([[abs(offset) - 1] for offset in offsets], torch.int32)
        if tested:
            self._nearness = on_device([[rank] for rank in range(span, 0, -1)], torch.int32)
            window_of = [windows.index(replace(term, column="")) for term in tested]
            self._window_of = on_device(window_of)
            self._tested_fields = on_device([[row_of[term.column]] for term in tested])
            self._move_of = on_device(
                [[self._reach + each for each in [0, *seen[n][::-1]]] for n in window_of]
            )
            self._ends = [
                on_device([offsets.index(end(seen[n])) for n in window_of]) for end in (min, max)
            ]

    def __call__(self, fields: Tensor, room: Tensor) -> Tensor:
        """`room` [2, n] says how many words of its sentence lie before and after each word."""
        size = fields.shape[1]
        # A cell that runs off its field's row reads the next row, but is past the edge there.
        flat = pad(fields.view(-1), (self._reach, self._reach))
        starts = torch.add(self._moves, self._fields, alpha=size)
        inside = room.index_select(0, self._side).sub_(self._needed).clamp_(0, 1)
        cells = flat.unfold(0, size, 1).index_select(0, starts)
        cells *= inside.index_select(0, self._offset_of)
        for rows, earlier in self._ranges:
            _drop_repeats(cells[rows].view(-1, len(earlier), size), earlier)
        if not self._span:
            return cells

        passes = cells[self._plain :].view(-1, self._span, size).mul_(self._nearness)
        rank = passes.amax(1).index_select(0, self._window_of)
        places = self._move_of.gather(1, rank.long()).add_(self._tested_fields, alpha=size)
        places += torch.arange(size, device=flat.device)
        found = flat.index_select(0, places.view(-1)).view_as(rank)
        # Where no word passes, a window that crosses the edge reads it, and any other nothing.
        left, right = (inside.index_select(0, ends) for ends in self._ends)
        chosen = left.mul_(right)
        chosen.addcmul_(found.sub_(chosen), rank.clamp_(max=1))
        return torch.cat([cells[: self._plain], chosen])


def _drop_repeats(values: Tensor, earlier: Tensor) -> None:
    """In place on [ranges, width, n]: a value counts once, however often its range holds it."""
    if len(earlier) <= _COMPARED_WIDTH:
        repeats = (values.unsqueeze(2) == values.unsqueeze(1)).logical_and_(earlier)
        values.masked_fill_(repeats.view(torch.uint8).amax(2).view(torch.bool), ABSENT)
    else:
        values.copy_(values.sort(1).values)
        values[:, 1:].masked_fill_(values[:, 1:] == values[:, :-1], ABSENT)
