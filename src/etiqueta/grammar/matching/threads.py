"""Moving threads over one unit. A thread is the state that an attempt at a match has reached."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, reduce
from operator import itemgetter, or_
from typing import Final

from etiqueta.errors import DataError
from etiqueta.grammar.compiling.automaton import (
    ACCEPT,
    EVENT,
    FAILS,
    MARK,
    READ,
    START,
    TO_ACCEPT,
    TO_MARK,
    Automaton,
)

ACCEPTED: Final = -1
"""The thread of a match that has just ended."""
BORN: Final = -2
"""What a thread came from, if the unit is the first of its match."""

MAX_TABLES = 8_000_000
"""About a gigabyte. Tables are dropped between sentences long before they reach it."""
_MANY_THREADS = 200
"""More threads share one walk: remembering each one's own could take quadratic time."""

Events = tuple[int, ...]
Links = dict[int, tuple[int, Events]]
"""For each thread after a unit, best first: the thread before, and the events between."""
_Move = tuple[int, Events, int]
"""The next thread, the events on the way, and the state that read the unit or marked the start."""


@dataclass(eq=False, slots=True)
class Threads:
    """A list of threads, made once so that its identity is its key.

    What it does on a unit is remembered under only those tests that it asks about.
    """

    states: tuple[int, ...]
    asked: int | None = None
    advanced: dict[int, tuple[Threads, Links]] = field(default_factory=dict)
    begun: dict[int, tuple[Threads, Links, Threads]] = field(default_factory=dict)


def _next_tests(automaton: Automaton) -> tuple[list[int], list[int]]:
    """For each state and `ACCEPTED`, as bits, what a thread there can test before it reads a unit.

    It dies unless one of the tests in the second list passes, which has -1 if it can end unread.
    """
    kinds, offsets, targets = automaton.kinds, automaton.offsets, automaton.targets
    size = automaton.first_context_state
    tests, needed = [0] * (size + 1), [0] * (size + 1)
    sources: list[list[int]] = [[] for _ in range(size)]
    bit = cache((1).__lshift__)
    for state, (kind, test) in enumerate(zip(kinds[:size], automaton.arguments, strict=False)):
        if kind <= FAILS:
            tests[state] = bit(test)
        if kind == READ:
            needed[state] = tests[state]
            continue
        if kind in (ACCEPT, MARK):
            needed[state] = -1
        for to in targets[offsets[state] : offsets[state + 1]]:
            sources[to].append(state)
    # Most successors come later than their state, so one sweep from the end nearly settles it.
    pending, is_pending = deque(reversed(range(size))), [True] * size
    while pending:
        is_pending[state := pending.popleft()] = False
        for source in sources[state]:
            own = tests[source], needed[source]
            if (both := (own[0] | tests[state], own[1] | needed[state])) != own:
                tests[source], needed[source] = both
                if not is_pending[source]:
                    is_pending[source] = True
                    pending.append(source)
    return tests, needed


class Stepper:
    def __init__(self, automaton: Automaton) -> None:
        self.automaton = automaton
        self.size = 0
        self._tests, self._needed = _next_tests(automaton)
        self._rank = {state: rank for rank, state in enumerate(automaton.openings)}
        self._threads: dict[tuple[int, ...], Threads] = {}
        self._moves: dict[tuple[int, int, int], list[_Move]] = {}
        self.nobody = self.threads(())

    def threads(self, states: tuple[int, ...]) -> Threads:
        states = tuple(dict.fromkeys(states))
        found = self._threads.get(states)
        if found is None:
            found = self._threads[states] = Threads(states)
            self.size += 1 + len(states) // 4
        return found

    def advance(self, running: Threads, signature: int) -> tuple[Threads, Links]:
        """What becomes of threads that are inside their match."""
        key = signature & self._asked_by(running)
        found = running.advanced.get(key)
        if found is None:
            links: Links = {}
            for thread, moves in self._steps(running.states, signature, TO_ACCEPT):
                for target, events, _ in moves:
                    links.setdefault(target, (thread, events))
            found = running.advanced[key] = self.threads(tuple(links)), links
            self.size += 1 + len(links) // 2
        return found

    def begin(self, waiting: Threads, signature: int) -> tuple[Threads, Links, Threads]:
        """The threads whose match starts at this unit, and those left in a left context."""
        key = signature & (self._asked_by(waiting) | self._tests[START])
        found = waiting.begun.get(key)
        if found is None:
            found = waiting.begun[key] = self._begin(waiting, signature)
            self.size += 1 + len(found[1]) // 2
        return found

    def _begin(self, waiting: Threads, signature: int) -> tuple[Threads, Links, Threads]:
        ranked = []
        rank = 0
        for move in self._step(START, signature, TO_ACCEPT):
            rank = max(rank, self._rank.get(move[2], 0))
            ranked.append((rank, move))
        still = set()
        marks: dict[int, int] = {}
        for _, moves in self._steps((START, *waiting.states), signature, TO_MARK):
            for target, _, by in moves:
                if self.automaton.kinds[by] == READ:
                    still.add(target)
                else:
                    marks[target] = min(self._rank[by], marks.get(target, len(self._rank)))
        marked = sorted(marks, key=marks.__getitem__)
        for target, moves in self._steps(marked, signature, TO_ACCEPT):
            ranked += [(marks[target], move) for move in moves]
        links: Links = {}
        for _, (target, events, _) in sorted(ranked, key=itemgetter(0)):
            if target != ACCEPTED:  # A match is never empty.
                links.setdefault(target, (BORN, events))
        return self.threads(tuple(links)), links, self.threads(tuple(sorted(still)))

    def _asked_by(self, threads: Threads) -> int:
        if threads.asked is None:
            are_many = len(threads.states) > _MANY_THREADS
            asked = map(self._tests.__getitem__, threads.states)
            threads.asked = -1 if are_many else reduce(or_, asked, 0)
        return threads.asked

    def _steps(
        self, threads: Sequence[int], signature: int, goal: int
    ) -> list[tuple[int, list[_Move]]]:
        if self.size > MAX_TABLES:
            raise DataError("the grammar has too many ways to match so long a sentence")
        if len(threads) <= _MANY_THREADS:
            needed = self._needed
            able = [each for each in threads if (bits := needed[each]) < 0 or bits & signature]
            return [(thread, self._step(thread, signature, goal)) for thread in able]
        seen: set[int] = set()
        return [(thread, self._walk(thread, signature, goal, seen)) for thread in threads]

    def _step(self, thread: int, signature: int, goal: int) -> list[_Move]:
        key = thread, signature & self._tests[thread], goal
        moves = self._moves.get(key)
        if moves is None:
            moves = self._moves[key] = self._walk(*key, set())
            self.size += 1 + len(moves) // 2
        return moves

    def _walk(self, thread: int, signature: int, goal: int, seen: set[int]) -> list[_Move]:
        """Follow, in order of preference, the paths towards `goal` that this unit allows."""
        automaton = self.automaton
        kinds, arguments, leads = automaton.kinds, automaton.arguments, automaton.leads
        targets, offsets = automaton.targets, automaton.offsets
        needed, moves = self._needed, []
        pending: list[tuple[int, Events]] = [] if thread == ACCEPTED else [(thread, ())]
        while pending:
            state, events = pending.pop()
            if state in seen or not leads[state] & goal:
                continue
            seen.add(state)
            kind = kinds[state]
            if kind <= FAILS and signature >> arguments[state] & 1 == (kind == FAILS):
                continue
            successors = targets[offsets[state] : offsets[state + 1]]
            if kind in (READ, MARK):
                moves += [(to, events, state) for to in successors]
                if kind == READ:
                    continue
            elif kind == ACCEPT:
                moves.append((ACCEPTED, events, state))
            elif kind == EVENT:
                events = (*events, arguments[state])
            for to in reversed(successors):
                if needed[to] & signature or needed[to] < 0:
                    pending.append((to, events))
        return moves
