"""A batch laid out for applying rules: a row of value ids a column, indexed by value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, compress

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Term
from etiqueta.features.term_positions import EDGE, nearest, window
from etiqueta.features.type_table import word_numbers
from etiqueta.models.tbl.rules import TAG
from etiqueta.ops.transfer import Integers

GAP = 4
"""Edge cells between sentences. Up to this offset, a term is read with no check of bounds."""


class ValueIds:
    """One number for each value that rules name in each column. A label's is its own index."""

    def __init__(self, vocabularies: Mapping[str, Vocabulary]) -> None:
        self.vocabularies = {TAG: vocabularies[TAG], **vocabularies}
        self.row = {name: row for row, name in enumerate(self.vocabularies)}
        *firsts, self.edge = accumulate(map(len, self.vocabularies.values()), initial=0)
        self.first = dict(zip(self.vocabularies, firsts, strict=True))
        self.other = self.edge + 1
        self._lasting: dict[tuple[str, ...], _Lasting] = {}

    def of(self, column: str, value: str | None) -> int:
        if value is None:
            return self.edge
        return self.first[column] + self.vocabularies[column].index[value]

    def of_types(self, name: str, frame: Frame) -> Integers:
        first = self.first[name]
        return frame[name].type_numbers(self.vocabularies[name], self.other - first) + first

    def split(self, frame: Frame) -> tuple[_Lasting, list[str]]:
        """The columns but the tags: those that the frame's table of types holds, and the rest."""
        names = tuple(self.row)[1:]
        held = () if frame.types is None else frame.types.holds(frame, names)
        own = tuple(compress(names, held))
        lasting = self._lasting.setdefault(own, _Lasting(self, own))
        return lasting, [name for name in names if name not in own]


@dataclass(eq=False)
class _Lasting:
    ids: ValueIds
    names: tuple[str, ...]

    def describe(self, frame: Frame) -> Integers:
        return np.array([self.ids.of_types(name, frame) for name in self.names])


class Sheet:
    """`cells` [columns + 1, width], with word `i` at `places[i]`.

    The first row is the tags, and the last is all edge.
    """

    def __init__(self, ids: ValueIds, frame: Frame, tags: Tensor) -> None:
        self.ids, self.frame = ids, frame
        self.width = frame.size + GAP * (len(frame.lengths) + 3)
        self.places = torch.arange(frame.size, device=frame.device) + GAP * (frame.sentence + 2)
        dtype = torch.int16 if ids.other < 2**15 else torch.int32
        # Flat, with a margin before it, so that any row can be viewed shifted.
        self._flat = tags.new_full((GAP + (len(ids.row) + 1) * self.width,), ids.edge, dtype=dtype)
        self.cells = self._flat[GAP:].view(-1, self.width)
        self.tags = self.cells[0].scatter_(0, self.places, tags.to(dtype))
        lasting, others = ids.split(frame)
        if lasting.names:
            numbers = torch.as_tensor(word_numbers(frame, lasting.describe), device=frame.device)
            for name, own in zip(lasting.names, numbers.to(dtype), strict=True):
                self.cells[ids.row[name]].scatter_(0, self.places, own)
        for name in others:
            by_type = torch.from_numpy(ids.of_types(name, frame)).to(dtype)
            self.cells[ids.row[name]].scatter_(0, self.places, frame[name].spread(by_type))
        self.occurrences = torch.bincount(self.cells.view(-1), minlength=ids.other + 1)
        self._sorted: dict[str, Tensor] = {}
        self._gained: dict[int, list[Tensor]] = {}

    @cached_property
    def counts(self) -> list[int]:
        """For each id, the length of `holders`."""
        return self.occurrences.tolist()

    def shifted(self, row: int, offset: int) -> Tensor:
        """A view that has, at each place, the row's cell at `offset` from it."""
        return self._flat[GAP + row * self.width + offset :]

    def holders(self, column: str, value: int) -> Tensor:
        """The places that hold `value`. For a tag, also those that held it once."""
        if column not in self._sorted:
            row = self.cells[self.ids.row[column]]
            named = (row < self.ids.edge).nonzero()[:, 0]
            self._sorted[column] = named[row[named].sort(stable=True).indices]
        skipped = self._starts[self.ids.first[column]]
        first = self._sorted[column][
            self._starts[value] - skipped : self._starts[value + 1] - skipped
        ]
        gained = self._gained.get(value)
        return torch.cat([first, *gained]) if gained else first

    def relabel(self, at: Tensor, label: int) -> None:
        self.tags.index_fill_(0, at, label)

    def relabel_indexed(self, at: Tensor, label: int) -> None:
        """As `relabel`, but keeping `holders` and `counts` true."""
        if TAG not in self._sorted:
            self.holders(TAG, label)
        self.relabel(at, label)
        self._gained.setdefault(label, []).append(at)
        self.counts[label] += len(at)

    def reads(self, term: Term, value: int, at: Tensor) -> Tensor:
        """[M], bool: whether a term of any kind reads `value` from the places `at` [M]."""
        offsets = torch.tensor(term.offsets, device=at.device)
        positions = window(offsets, at, *self._room)
        if (test := term.test) is not None:
            tested = self.cells[self.ids.row[test.column]].take(positions)
            wanted = [self.ids.of(test.column, each) for each in test.values]
            positions = nearest(positions, torch.isin(tested, tested.new_tensor(wanted)))
        if value == self.ids.edge:
            return (positions == EDGE).any(1)
        # A negative position is one of the edge cells that end a row, so it never matches.
        return (self.cells[self.ids.row[term.column]].take(positions) == value).any(1)

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *self.occurrences.cumsum(0).tolist()]

    @cached_property
    def _room(self) -> tuple[Tensor, Tensor]:
        """The frame's `before` and `after`, by place."""
        before, after = (
            each.new_zeros(self.width).index_copy_(0, self.places, each)
            for each in (self.frame.before, self.frame.after)
        )
        return before, after
