"""Deciding every right context at every place, in one pass from the end of the text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, reduce
from itertools import accumulate, groupby, repeat
from operator import attrgetter, getitem, or_
from typing import NamedTuple

from etiqueta.grammar.compiling.automaton import ACCEPT, FAILS, HOLDS, READ, Automaton


class _Suffix(dict[int, "_Suffix"]):
    """What is known of the text from one unit on. It maps the class before it to the next."""

    __slots__ = ("owner", "readers", "symbol")

    owner: Lookahead
    readers: int
    """As bits, the reading states after which a context can be read to its end from here."""
    symbol: int
    """The unit's signature with the contexts that hold at it, as a number in `symbols`."""

    def __missing__(self, symbol: int) -> _Suffix:
        self[symbol] = found = self.owner.before(self.readers, symbol)
        return found


class _Reach(NamedTuple):
    """As bits, what lies before some states, along paths that neither read nor test."""

    readers: int
    opened: int
    """The tests of the contexts that start there."""
    met: int
    """The states that test, at which those paths stop."""


class Symbols:
    """Numbers signatures, so that tables are keyed by small integers."""

    def __init__(self) -> None:
        self.signatures: list[int] = []
        self._numbers: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self.signatures)

    def number(self, signature: int) -> int:
        if signature not in self._numbers:
            self._numbers[signature] = len(self.signatures)
            self.signatures.append(signature)
        return self._numbers[signature]


class Lookahead:
    """The contexts' automaton, reversed and made deterministic as the text calls for it."""

    def __init__(self, automaton: Automaton, symbols: Symbols) -> None:
        self.automaton = automaton
        self.symbols = symbols
        self.size = 0
        self._suffixes: dict[tuple[int, int], _Suffix] = {}
        self._passed: dict[int, int] = {}
        self._closures: dict[tuple[int, int], tuple[int, int]] = {}
        kinds, arguments = automaton.kinds, automaton.arguments
        states = range(automaton.first_context_state, len(kinds))
        self._ends = [state for state in states if kinds[state] == ACCEPT]
        self._readers: list[int] = []
        self._reading: dict[int, int] = defaultdict(int)  # The readers that lead to each state.
        self._by_test: dict[int, int] = defaultdict(int)
        self._silent: dict[int, list[int]] = defaultdict(list)
        self._asked = 0
        self._conditions: list[int] = []
        self._opened: dict[int, int] = defaultdict(int)  # The contexts that start at each state.
        self._reached: dict[int, _Reach] = {}
        for context in automaton.contexts:
            self._opened[context.start] |= 1 << context.test
        for state in states:
            if kinds[state] == READ:
                bit = 1 << len(self._readers)
                self._readers.append(state)
                self._by_test[arguments[state]] |= bit
                for successor in automaton.successors(state):
                    self._reading[successor] |= bit
                continue
            for successor in automaton.successors(state):
                self._silent[successor].append(state)
            if kinds[state] in (HOLDS, FAILS):
                self._asked |= 1 << arguments[state]
                self._conditions.append(state)
        self._condition_bits = {state: 1 << bit for bit, state in enumerate(self._conditions)}

    @cached_property
    def _levels(self) -> list[int]:
        """For each level, the tests of its contexts, as bits."""
        level_of = attrgetter("level")
        levels = groupby(sorted(self.automaton.contexts, key=level_of), level_of)
        return [reduce(or_, (1 << each.test for each in contexts)) for _, contexts in levels]

    @cached_property
    def _from_ends(self) -> _Reach:
        return self._spread(self._ends)

    def annotate(self, symbols: list[int]) -> list[int]:
        """The same symbols, now with the tests of the contexts that hold."""
        if not self.automaton.contexts:
            return symbols
        suffixes = accumulate(reversed(symbols), getitem, initial=self._suffix(0, 0))
        return list(map(attrgetter("symbol"), suffixes))[:0:-1]

    def before(self, readers: int, symbol: int) -> _Suffix:
        self.size += 1
        signature = self.symbols.signatures[symbol]
        if symbol not in self._passed:
            self._passed[symbol] = sum(map(self._by_test.get, _bits(signature), repeat(0)))
        key = readers & self._passed[symbol], signature & self._asked
        if key not in self._closures:
            self._closures[key] = self._close(*key)
        readers, holding = self._closures[key]
        return self._suffix(readers, self.symbols.number(signature | holding))

    def _suffix(self, readers: int, symbol: int) -> _Suffix:
        suffix = self._suffixes.get((readers, symbol))
        if suffix is None:
            suffix = self._suffixes[readers, symbol] = _Suffix()
            suffix.owner, suffix.readers, suffix.symbol = self, readers, symbol
        return suffix

    def _close(self, read: int, signature: int) -> tuple[int, int]:
        """Spread back from the states that read this unit, settling contexts level by level."""
        kinds, arguments = self.automaton.kinds, self.automaton.arguments
        unsettled = sum(self._levels)
        readers, opened, met = self._from_ends
        decided = holding = 0
        pending = [self._readers[reader] for reader in _bits(read)]
        for tests in [*self._levels, 0]:
            while True:
                for state in pending:
                    if (reach := self._reached.get(state)) is None:
                        reach = self._reached[state] = self._spread([state])
                    readers, opened, met = readers | reach[0], opened | reach[1], met | reach[2]
                pending = []
                for bit in _bits(met & ~decided):
                    test = arguments[state := self._conditions[bit]]
                    if not unsettled >> test & 1:
                        decided |= 1 << bit
                        if (signature | holding) >> test & 1 == (kinds[state] == HOLDS):
                            pending.append(state)
                if not pending:
                    break
            holding |= opened & tests
            unsettled &= ~tests
        self.size += 1 + readers.bit_length() // 1024
        return readers, holding

    def _spread(self, states: list[int]) -> _Reach:
        readers = opened = met = 0
        pending, seen = list(states), set(states)
        for state in pending:
            readers |= self._reading.get(state, 0)
            opened |= self._opened.get(state, 0)
            for before in self._silent.get(state, ()):
                if before in self._condition_bits:
                    met |= self._condition_bits[before]
                elif before not in seen:
                    seen.add(before)
                    pending.append(before)
        return _Reach(readers, opened, met)


def _bits(number: int) -> Iterator[int]:
    while number:
        yield (top := number.bit_length() - 1)
        number ^= 1 << top
