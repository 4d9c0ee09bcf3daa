"""Deciding every right context at every place, in one pass from the end of the text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, reduce
from itertools import accumulate, groupby
from operator import attrgetter, getitem, or_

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

    @cached_property
    def _levels(self) -> list[tuple[dict[int, int], int]]:
        """For each level, the tests (as bits) of its contexts by their start, and all of them."""
        levels = []
        level_of = attrgetter("level")
        for _, contexts in groupby(sorted(self.automaton.contexts, key=level_of), level_of):
            tests: dict[int, int] = defaultdict(int)
            for context in contexts:
                tests[context.start] |= 1 << context.test
            levels.append((tests, sum(tests.values())))
        return levels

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
            self._passed[symbol] = sum(self._by_test.get(test, 0) for test in _bits(signature))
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
        kinds, arguments, silent = self.automaton.kinds, self.automaton.arguments, self._silent
        unsettled = sum(tests for _, tests in self._levels)
        alive: set[int] = set()
        holding = 0
        pending = [*self._ends, *(self._readers[reader] for reader in _bits(read))]
        for starts, tests in [*self._levels, ({}, 0)]:
            blocked = []
            for state in pending:
                if state in alive:
                    continue
                if kinds[state] in (HOLDS, FAILS):
                    if unsettled >> arguments[state] & 1:
                        blocked.append(state)
                        continue
                    if (signature | holding) >> arguments[state] & 1 != (kinds[state] == HOLDS):
                        continue
                alive.add(state)
                pending += silent.get(state, ())
            holding |= sum(starts[state] for state in starts.keys() & alive)
            unsettled &= ~tests
            pending = blocked
        self.size += len(alive) // 8
        reached = self._reading.keys() & alive
        return reduce(or_, map(self._reading.__getitem__, reached), 0), holding


def _bits(number: int) -> Iterator[int]:
    while number:
        yield (top := number.bit_length() - 1)
        number ^= 1 << top
