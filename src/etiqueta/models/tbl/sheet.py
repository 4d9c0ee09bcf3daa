"""A batch laid out for applying rules: a row of value ids a column, indexed by value."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from itertools import accumulate

import torch
from torch import Tensor

from etiqueta.features.capture import EDGE, nearest, window
from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Term
from etiqueta.models.tbl.rules import TAG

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

    def of(self, column: str, value: str | None) -> int:
        if value is None:
            return self.edge
        return self.first[column] + self.vocabularies[column].index[value]


class Sheet:
    """`cells` [columns, width], where word `i` is at `places[i]` and the first row is the tags."""

    def __init__(self, ids: ValueIds, frame: Frame, tags: Tensor) -> None:
        self.ids, self.frame = ids, frame
        self.width = frame.size + GAP * (len(frame.lengths) + 3)
        self.places = torch.arange(frame.size, device=frame.device) + GAP * (frame.sentence + 2)
        self.cells = tags.new_full((len(ids.row), self.width), ids.edge)
        self.tags = self.cells[0].index_copy_(0, self.places, tags)
        for name, row in list(ids.row.items())[1:]:
            column, first = frame[name], ids.first[name]
            by_type = ids.vocabularies[name].lookup(column.values, ids.other - first) + first
            self.cells[row].index_copy_(0, self.places, column.spread(by_type))
        self.occurrences = torch.bincount(self.cells.flatten(), minlength=ids.other + 1)
        self._sorted: dict[str, Tensor] = {}
        self._gained: dict[int, list[Tensor]] = {}

    @cached_property
    def counts(self) -> list[int]:
        """For each id, the length of `holders`."""
        return self.occurrences.tolist()

    def holders(self, column: str, value: int) -> Tensor:
        """The places that hold `value`. For a tag, also those that held it once."""
        if column not in self._sorted:
            row = self.cells[self.ids.row[column]]
            named = (row < self.ids.edge).nonzero()[:, 0]
            self._sorted[column] = named[row[named].int().sort(stable=True).indices]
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
            positions = nearest(positions, torch.isin(tested, at.new_tensor(wanted)))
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
