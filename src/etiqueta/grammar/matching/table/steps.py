"""A grammar's automaton as four tables, each a function of a state and a unit.

    contexts   backwards: which right contexts hold at each unit
    symbols    a unit's class together with those contexts
    births     forwards: the left contexts under way, and the move that starts a match here
    moves      the next move of one attempt at a match

A *move* is the links between two lists of threads, so a match's moves are enough to trace it.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import reduce
from operator import or_
from typing import Generic, TypeVar

import torch
from torch import Tensor

from etiqueta.grammar.compiling.automaton import FAILS, Automaton
from etiqueta.grammar.matching.lookahead import Lookahead, Symbols
from etiqueta.grammar.matching.matcher import Trail
from etiqueta.grammar.matching.threads import ACCEPTED, Links, Stepper
from etiqueta.ops.lazy_table import LazyTable, TableFull

T = TypeVar("T", bound=Hashable)

LOW_BITS = 17
"""The cells of `contexts` and `births` hold the next state, above this many bits of a result."""
_MAX_STATES = 2 ** (31 - LOW_BITS)


class Numbered(list[T], Generic[T]):
    """Distinct things, of which there may be at most `limit`."""

    def __init__(self, *first: T, limit: int = 2**LOW_BITS) -> None:
        self._numbers: dict[T, int] = {}
        self._limit = limit
        for each in first:
            self.number(each)

    def number(self, thing: T) -> int:
        if (found := self._numbers.get(thing)) is None:
            if len(self) == self._limit:
                raise TableFull
            found = self._numbers[thing] = len(self)
            self.append(thing)
        return found


class Steps:
    """State 0 of each table is that at a sentence's edge, and move 0 is the end of an attempt."""

    def __init__(self, automaton: Automaton) -> None:
        self.classes = Symbols()
        self._symbols, self._seen = Symbols(), Symbols()
        self._stepper = Stepper(automaton)
        self._lookahead = Lookahead(automaton, looked := Symbols())
        self._looked = looked
        own = range(automaton.first_context_state, len(automaton.kinds))
        tests = (automaton.arguments[state] for state in own if automaton.kinds[state] <= FAILS)
        self._context_tests = reduce(or_, (1 << test for test in tests), 0)
        self._seen_of: list[int] = []

        at_end = self._lookahead.before(0, looked.number(0)).readers
        self._readers, self._holding = Numbered(at_end, limit=_MAX_STATES), Numbered(0)
        self._waiting = Numbered(self._stepper.nobody, limit=_MAX_STATES)
        self._running = Numbered(self._stepper.nobody)
        self._moves: Numbered[Hashable] = Numbered(())
        self._move_of: dict[int, int] = {}
        self._links: list[Links] = [{}]
        self._outcomes = [0]
        self._sent = torch.zeros(0, dtype=torch.int32)

        self.contexts = LazyTable(self._context, self._readers, self._seen)
        self.symbols = LazyTable(self._symbol, self._holding, self.classes)
        self.births = LazyTable(self._birth, self._waiting, self._symbols)
        self.moves = LazyTable(self._advance, self._running, self._symbols)

    @property
    def size(self) -> int:
        """About how many entries the host holds."""
        return self._stepper.size + self._lookahead.size + len(self.classes) + len(self._symbols)

    def seen_by_contexts(self, classes: Tensor) -> Tensor:
        """[U] to [U], int32: the columns of `contexts`, which tell fewer units apart."""
        new = self.classes.signatures[len(self._seen_of) :]
        self._seen_of += [self._seen.number(bits & self._context_tests) for bits in new]
        return classes.new_tensor(self._seen_of).index_select(0, classes)

    def outcomes(self, moves: Tensor) -> Tensor:
        """[n] to [n], int32: twice the state after each move, plus 1 if a match has just ended."""
        if len(self._sent) != len(self._outcomes) or self._sent.device != moves.device:
            new = moves.new_tensor(self._outcomes[len(self._sent) :])
            self._sent = torch.cat([self._sent.to(moves.device), new])
        return self._sent.index_select(0, moves)

    def trail(self, moves: Sequence[int]) -> Trail:
        """From a match's moves: one for each of its units, and one that accepts."""
        trail, thread = [], ACCEPTED
        for back, move in enumerate(reversed(moves)):
            thread, events = self._links[move][thread]
            if events:
                trail.append((back, events))
        return tuple(trail)

    def _context(self, state: int, seen: int) -> int:
        signature = self._seen.signatures[seen]
        suffix = self._lookahead.before(self._readers[state], self._looked.number(signature))
        holding = self._holding.number(self._looked.signatures[suffix.symbol] ^ signature)
        return self._readers.number(suffix.readers) << LOW_BITS | holding

    def _symbol(self, holding: int, own: int) -> int:
        return self._symbols.number(self.classes.signatures[own] | self._holding[holding])

    def _birth(self, state: int, symbol: int) -> int:
        signature = self._symbols.signatures[symbol]
        _, links, waiting = self._stepper.begin(self._waiting[state], signature)
        return self._waiting.number(waiting) << LOW_BITS | self._move(links)

    def _advance(self, state: int, symbol: int) -> int:
        signature = self._symbols.signatures[symbol]
        return self._move(self._stepper.advance(self._running[state], signature)[1])

    def _move(self, links: Links) -> int:
        """The stepper keeps every `links` that it gives, so its identity is a safe key."""
        if (move := self._move_of.get(id(links))) is None:
            move = self._move_of[id(links)] = self._moves.number(tuple(links.items()))
            if move == len(self._links):
                going = self._stepper.threads(tuple(each for each in links if each != ACCEPTED))
                self._outcomes.append(2 * self._running.number(going) + (ACCEPTED in links))
                self._links.append(links)
        return move
