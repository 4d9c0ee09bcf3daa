"""Matching in time linear in the text.

All attempts at a match run side by side as *threads*, ordered by where they started and then by
the grammar's preferences; two that reach the same state become one. Each such list of threads is
a state of a deterministic automaton, which is built only as far as the text calls for it. The
pass over the text is then one table look-up a unit, and a match is traced back from its end.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import accumulate, compress, count, pairwise, zip_longest
from operator import attrgetter, getitem
from typing import Literal, get_args

import numpy as np

from etiqueta.errors import DataError, suggestion
from etiqueta.grammar.compiling.automaton import Automaton
from etiqueta.grammar.matching.lookahead import Lookahead, Symbols
from etiqueta.grammar.matching.threads import ACCEPTED, BORN, Events, Links, Stepper, Threads
from etiqueta.grammar.units import Booleans, Integers

Mode = Literal["longest", "shortest", "all"]

Trail = tuple[tuple[int, Events], ...]
"""A match's events from last to first, each with how many units before its end they happen."""
Hit = tuple[int, int, Trail]
"""A match's first unit, the unit past its last, and its events."""

MAX_ALL_MATCHES_LENGTH = 500
"""Listing all matches is refused inside a match of more units, as their number is its square."""

_BLOCK = 1 << 16
_SHORT_MATCH = 8  # Tracing this far again costs less than remembering it.
_TABLE_ENTRIES = 1_000_000


class _State(dict[int, "_State"]):
    """The threads alive before a unit. It maps the unit's symbol to the state after it."""

    __slots__ = ("accepted", "links", "running", "table", "waiting")

    table: _Table
    running: Threads
    waiting: Threads | None
    """The threads that are still in a left context; None if no more matches may start."""
    accepted: bool
    """A match ended before the last unit read. Its right context is only known by then."""
    links: dict[int, tuple[Links, Links]]
    """For each symbol met here, where the next threads come from; the first has preference."""

    def __missing__(self, symbol: int) -> _State:
        self[symbol] = found = self.table.after(self, symbol)
        return found


class _Table:
    """The deterministic automaton, for one preference between an earlier and a later start."""

    def __init__(self, stepper: Stepper, symbols: Symbols, latest_first: bool) -> None:
        self.stepper, self.signatures = stepper, symbols.signatures
        self.latest_first = latest_first
        self.size = 0
        self.states: dict[tuple[Threads, Threads | None], _State] = {}
        self.joined: dict[tuple[Threads, Threads], Threads] = {}
        self.initial = self.state(stepper.nobody, stepper.nobody)

    def state(self, running: Threads, waiting: Threads | None) -> _State:
        state = self.states.get((running, waiting))
        if state is None:
            state = self.states[running, waiting] = _State()
            state.table, state.running, state.waiting = self, running, waiting
            state.accepted, state.links = ACCEPTED in running.states, {}
        return state

    def after(self, state: _State, symbol: int) -> _State:
        self.size += 1
        signature = self.signatures[symbol]
        running, links = self.stepper.advance(state.running, signature)
        born, births, waiting = self.stepper.nobody, links, None
        if state.waiting is not None:
            born, births, waiting = self.stepper.begin(state.waiting, signature)
        if self.latest_first:
            running, links, born, births = born, births, running, links
        state.links[symbol] = links, births
        joined = self.joined.get((running, born))
        if joined is None:
            joined = self.joined[running, born] = self.stepper.threads(running.states + born.states)
        return self.state(joined, waiting)


class Matcher:
    def __init__(self, automaton: Automaton) -> None:
        self.automaton = automaton
        self._reset()

    def _reset(self) -> None:
        self.symbols = Symbols()
        self.lookahead = Lookahead(self.automaton, self.symbols)
        self.stepper = Stepper(self.automaton)
        self.tables = [_Table(self.stepper, self.symbols, latest) for latest in (False, True)]

    def scan(
        self, classes: Integers, signatures: list[int], opens: Booleans, mode: Mode
    ) -> Iterator[Hit]:
        """The matches in order, from each unit's class [N] and whether it `opens` a sentence."""
        if mode not in get_args(Mode):
            raise DataError(f"there is no mode {mode!r}; {suggestion(str(mode), get_args(Mode))}")
        sentences = [*opens.nonzero()[0].tolist(), len(classes)]
        cuts = [sentences[bisect_left(sentences, at)] for at in range(0, len(classes), _BLOCK)]
        numbers = None
        for first, stop in pairwise(dict.fromkeys([*cuts, len(classes)])):
            size = self.lookahead.size + self.stepper.size + sum(t.size for t in self.tables)
            if size > _TABLE_ENTRIES:
                self._reset()
                numbers = None
            if numbers is None:
                numbers = np.array(list(map(self.symbols.__getitem__, signatures)))
            symbols = self.lookahead.annotate(numbers[classes[first:stop]].tolist())
            yield from _Scan(self.tables[mode == "shortest"], symbols, first).hits(mode)


class _Scan:
    """One pass over whole sentences, which start at the text's unit `offset`."""

    def __init__(self, table: _Table, symbols: list[int], offset: int) -> None:
        self.table, self.symbols, self.offset = table, symbols, offset
        self.states: list[_State] = list(accumulate(symbols, getitem, initial=table.initial))

    def hits(self, mode: Mode) -> Iterable[Hit]:
        ends = list(compress(count(-1), map(attrgetter("accepted"), self.states)))
        if mode == "shortest":
            return _leftmost(self._best_at_each_end(ends, 1))
        longest = self._best_at_each_end(ends[::-1], -1)[::-1]
        return _leftmost(longest) if mode == "longest" else self._all(longest)

    def _best_at_each_end(self, ends: list[int], direction: int) -> list[Hit]:
        """The best match at each end, if it starts further in `direction` than those before."""
        hits: list[Hit] = []
        traced: set[tuple[int, int]] = set()
        for end in ends:
            hit = self._trace(self.states, 0, end, traced)
            if hit is not None and (not hits or (hit[0] - hits[-1][0]) * direction > 0):
                hits.append(hit)
        return hits

    def _trace(
        self, states: list[_State], shift: int, end: int, traced: set[tuple[int, int]]
    ) -> Hit | None:
        """None if the path joins one that was traced before, and so shares its start."""
        symbols, offset = self.symbols, self.offset
        trail = []
        place, thread = end, ACCEPTED
        while True:
            preferred, other = states[place - shift].links[symbols[place]]
            thread, events = preferred.get(thread) or other[thread]
            if events:
                trail.append((end - place, events))
            if thread == BORN:
                return place + offset, end + offset, tuple(trail)
            if end - place > _SHORT_MATCH:
                if (place, thread) in traced:
                    return None
                traced.add((place, thread))
            place -= 1

    def _all(self, longest: list[Hit]) -> Iterator[Hit]:
        table, symbols = self.table, self.symbols
        for hit, following in zip_longest(longest, longest[1:]):
            first, stop = hit[0] - self.offset, hit[1] - self.offset
            if stop - first > MAX_ALL_MATCHES_LENGTH:
                limit = f"{MAX_ALL_MATCHES_LENGTH} units"
                raise DataError(f"cannot list all the matches inside one of more than {limit}")
            for start in range(first, min(stop, following[0] - self.offset) if following else stop):
                states = [table.state(table.stepper.nobody, self.states[start].waiting)]
                states.append(table.state(states[0][symbols[start]].running, None))
                for end in range(start + 1, stop + 1):
                    states.append(states[-1][symbols[end]])
                    if states[-1].accepted and (found := self._trace(states, start, end, set())):
                        yield found


def _leftmost(hits: list[Hit]) -> Iterator[Hit]:
    reached = 0
    for hit in hits:
        if hit[0] >= reached:
            reached = hit[1]
            yield hit
