"""The longest matches of a batch, with an attempt from every unit at once."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from threading import Lock
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from etiqueta.grammar.compiling.automaton import Automaton
from etiqueta.grammar.matching.outputs import Transducer
from etiqueta.grammar.matching.table.segments import Items, Segments
from etiqueta.grammar.matching.table.steps import LOW_BITS, Numbered, Steps
from etiqueta.grammar.units import Integers, Units
from etiqueta.ops.lazy_table import LazyTable, TableFull
from etiqueta.ops.ragged import leftmost, number_runs
from etiqueta.processes import collector_paused

_MAX_ENTRIES = 1_000_000
_MAX_CHARACTERS = 2**22
"""Past either bound, the tables start afresh with the next batch."""
_STEPS_PER_UNIT = 16
_ROUND_COST = 200
"""In steps. A very long match takes many rounds, and its time here is the square of its length."""
_LOW_MASK = 2**LOW_BITS - 1

Kind = tuple[str, str]
"""An entity's label, and its rule."""


class Entities(NamedTuple):
    """M entities in the text's order."""

    kind: Integers  # [M]: the index in `kinds`
    kinds: list[Kind]
    first: Integers  # [M], in words
    stop: Integers  # [M]

    @classmethod
    def of(cls, kinds: Sequence[Kind], first: Integers, stop: Integers) -> Self:
        known = Numbered[Kind](limit=len(kinds) + 1)
        return cls(np.fromiter(map(known.number, kinds), np.int64), list(known), first, stop)


class _Budget:
    def __init__(self, units: int) -> None:
        self._left = _STEPS_PER_UNIT * units + 500 * _ROUND_COST

    def spend(self, steps: int) -> None:
        self._left -= steps + _ROUND_COST
        if self._left < 0:
            raise TableFull


class TableMatcher:
    """Finds what `Grammar._mark` finds, unless the grammar or the text does not fit a table.

    A table cannot copy text into a variable, test the edges of a whole document, or search a
    compiled dictionary's compounds.
    """

    def __init__(self, automaton: Automaton) -> None:
        self._automaton = automaton
        self._transducer = Transducer(automaton)
        alphabet = automaton.alphabet
        self._applies = not (self._transducer.copies_text or alphabet.compounds or alphabet.edges)
        self._lock = Lock()
        self._tables: tuple[Steps, Segments, dict[bytes, list[tuple[int, int, Kind]]]] | None = None

    def find(self, items: Items) -> Entities | None:
        if not self._applies:
            return None
        with collector_paused(), self._lock, torch.inference_mode():
            # They are kept only after a whole batch, so an interruption leaves none half filled.
            tables, self._tables = self._tables, None
            if tables is None:
                steps = Steps(self._automaton)
                tables = steps, Segments(self._automaton.alphabet, steps.classes), {}
            steps, segments, readings = tables
            try:
                found = self._entities(items, *tables)
            except TableFull:
                return None
            if steps.size + len(readings) <= _MAX_ENTRIES and segments.size <= _MAX_CHARACTERS:
                self._tables = tables
            return found

    def _entities(
        self,
        items: Items,
        steps: Steps,
        segments: Segments,
        readings: dict[bytes, list[tuple[int, int, Kind]]],
    ) -> Entities:
        stream = segments.stream(items)
        stop, size, moves = _longest(steps, stream.classes, bool(self._automaton.contexts))
        path, paths = number_runs(moves, size.cumsum() - size, size)
        for each in paths:
            if each not in readings:
                hit = 0, len(each) // 4 - 1, steps.trail(array("i", each))
                marked = self._transducer.read(hit, _NO_TEXT).entities
                readings[each] = [(one.first, one.stop + 1, one[2:]) for one in marked]

        rows = [row for each in paths for row in readings[each]]
        backs = np.array([row[:2] for row in rows], np.int64).reshape(-1, 2)
        counts = np.array([len(readings[each]) for each in paths], np.int64)
        own = counts[path]
        row = (counts.cumsum()[path] - own.cumsum()).repeat(own) + np.arange(own.sum())
        units = torch.from_numpy(stop.repeat(own) - backs[row].T).to(items.codes.device)
        first, last = segments.words(stream, *units)
        by_row = Entities.of([each[2] for each in rows], first, last + 1)
        return by_row._replace(kind=by_row.kind[row])


_NO_TEXT = Units.of("")


def _scan(table: LazyTable, columns: Tensor, direction: int, budget: _Budget) -> Tensor:
    """[U]: the results of an automaton that reads all of `columns` [U] in `direction`.

    Every unit first assumes state 0, and is read again whenever the state before it changes.
    A context is a few units long, so that takes a few rounds, however long the sentences are.
    The last unit ends a sentence, and leads to state 0 from any state.
    """
    size = len(columns)
    states = torch.zeros_like(columns)
    cells = table(states, columns)
    changed = (cells > _LOW_MASK).nonzero()[:, 0]
    while len(changed):
        budget.spend(len(changed))
        at = (changed + direction).remainder_(size)
        found = table(cells.index_select(0, changed) >> LOW_BITS, columns.index_select(0, at))
        differs = found.bitwise_xor(cells.index_select(0, at)) > _LOW_MASK
        cells.index_copy_(0, at, found)
        changed = at.masked_select(differs)
    return cells.bitwise_and_(_LOW_MASK)


def _longest(
    steps: Steps, classes: Tensor, has_contexts: bool
) -> tuple[Integers, Integers, Integers]:
    """For each match that is kept: the unit past it and how many moves it took; and all those."""
    budget, holding = _Budget(len(classes)), torch.zeros_like(classes)
    if has_contexts:
        holding = _scan(steps.contexts, steps.seen_by_contexts(classes), -1, budget)
    symbols = steps.symbols(holding, classes)
    births = _scan(steps.births, symbols, 1, budget)

    first = births.nonzero()[:, 0]
    attempt, length = torch.arange(len(first), device=first.device), torch.zeros_like(first)
    moves = births.index_select(0, first)
    history, states = [(attempt, moves)], steps.outcomes(moves) >> 1
    while len(attempt):
        budget.spend(len(attempt))
        step = len(history)
        moves = steps.moves(states, symbols[step:].index_select(0, first.index_select(0, attempt)))
        history.append((attempt, moves))
        outcomes = steps.outcomes(moves)
        length.scatter_reduce_(0, attempt, (outcomes & 1).long().mul_(step), "amax")
        alive = (outcomes > 1).nonzero()[:, 0]
        attempt, states = attempt.index_select(0, alive), outcomes.index_select(0, alive) >> 1

    # A match inside an earlier one is dropped, and then any that overlaps one that is kept.
    stop = (first + length).mul_(length > 0)
    outer = (stop > pad(stop.cummax(0).values, (1, 0))[:-1]).nonzero()[:, 0]
    kept = outer[leftmost(first[outer], stop[outer])]
    size = torch.zeros_like(length).index_copy_(0, kept, length[kept] + 1)

    attempts, all_moves = map(torch.cat, zip(*history, strict=True))
    counts = first.new_tensor([len(each) for each, _ in history])
    time = torch.repeat_interleave(counts, output_size=len(attempts))
    used = (time < size.index_select(0, attempts)).nonzero()[:, 0]
    place = (size.cumsum(0) - size).index_select(0, attempts[used]).add_(time[used])
    ordered = torch.empty_like(place).index_copy_(0, place, all_moves[used].long())
    found = torch.cat([stop[kept], size[kept], ordered]).cpu().numpy()
    return found[: len(kept)], found[len(kept) : 2 * len(kept)], found[2 * len(kept) :]
