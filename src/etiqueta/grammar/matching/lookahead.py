"""Deciding every right context at every place, in one pass from the end of the text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property, reduce
from itertools import accumulate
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


class _Unions(dict[int, int]):
    """The union of `own(bit)` over a number's bits, remembered for each run of 32 of them."""

    def __init__(self, own: Callable[[int], int]) -> None:
        self._own = cache(own)

    def __missing__(self, part: int) -> int:
        self[part] = found = reduce(or_, map(self._own, _bits(part)))
        return found

    def of(self, bits: int) -> int:
        union = 0
        while bits:
            low = (bits.bit_length() - 1) & ~31
            part = bits >> low << low
            union |= self[part]
            bits ^= part
        return union


class Symbols(dict[int, int]):
    """Numbers each signature that is looked up, so that tables are keyed by small integers."""

    def __init__(self) -> None:
        self.signatures: list[int] = []

    def __missing__(self, signature: int) -> int:
        self.signatures.append(signature)
        return self.setdefault(signature, len(self))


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
        self._readers = [state for state in states if kinds[state] == READ]
        self._conditions = [state for state in states if kinds[state] in (HOLDS, FAILS)]
        self._condition_bits = {state: 1 << bit for bit, state in enumerate(self._conditions)}
        self._silent: dict[int, list[int]] = defaultdict(list)  # What leads to a state unread.
        for state in states:
            for successor in automaton.successors(state) if kinds[state] != READ else ():
                self._silent[successor].append(state)
        readers, contexts = list(enumerate(self._readers)), automaton.contexts
        # The readers that lead to each state, and the contexts that start at it.
        self._reading = _bit_sets((to, n) for n, s in readers for to in automaton.successors(s))
        self._opened = _bit_sets((each.start, each.test) for each in contexts)
        by_level = _bit_sets((each.level, each.test) for each in contexts)
        self._levels = [by_level[level] for level in sorted(by_level)]
        asking = _bit_sets((arguments[state], n) for n, state in enumerate(self._conditions))
        self._asked = sum(1 << test for test in asking)
        self._failing = sum(bit for s, bit in self._condition_bits.items() if kinds[s] == FAILS)
        # From tests to the readers that read them, and to the conditions that ask them.
        self._able = _Unions(_bit_sets((arguments[s], n) for n, s in readers).__getitem__)
        self._asks = _Unions(asking.__getitem__)
        self._behind_readers = _Unions(lambda bit: self._spread([self._readers[bit]]))
        self._behind_conditions = _Unions(lambda bit: self._spread([self._conditions[bit]]))

    @cached_property
    def _from_ends(self) -> int:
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
            self._passed[symbol] = self._able.of(signature)
        key = readers & self._passed[symbol], signature & self._asked
        if key not in self._closures:
            self._closures[key] = self._close(*key)
        readers, holding = self._closures[key]
        return self._suffix(readers, self.symbols[signature | holding])

    def _suffix(self, readers: int, symbol: int) -> _Suffix:
        suffix = self._suffixes.get((readers, symbol))
        if suffix is None:
            suffix = self._suffixes[readers, symbol] = _Suffix()
            suffix.owner, suffix.readers, suffix.symbol = self, readers, symbol
        return suffix

    def _close(self, read: int, signature: int) -> tuple[int, int]:
        """Spread back from the states that read this unit, settling contexts level by level."""
        conditions, readers = len(self._conditions), len(self._readers)
        everyone, unsettled = (1 << conditions) - 1, sum(self._levels)
        reach = self._from_ends | self._behind_readers.of(read)
        passed = holding = 0
        for tests in [*self._levels, 0]:
            passing = self._asks.of(signature | holding) ^ self._failing
            passing &= everyone ^ self._asks.of(unsettled)
            while new := reach & passing & ~passed:
                passed |= new
                reach |= self._behind_conditions.of(new)
            holding |= reach >> conditions + readers & tests
            unsettled &= ~tests
        self.size += 4 + (conditions + readers) // 64
        return reach >> conditions & (1 << readers) - 1, holding

    def _spread(self, states: list[int]) -> int:
        """What lies behind `states`, along paths that neither read nor test.

        As bits, from the lowest: the conditions at which the paths stop, the readers that lead to
        them, and the tests of the contexts that start on them.
        """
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
        return (opened << len(self._readers) | readers) << len(self._conditions) | met


def _bit_sets(pairs: Iterable[tuple[int, int]]) -> dict[int, int]:
    """For each key, the numbers that are paired with it, as bits."""
    sets: dict[int, int] = defaultdict(int)
    for key, number in pairs:
        sets[key] |= 1 << number
    return sets


def _bits(number: int) -> Iterator[int]:
    while number:
        yield (top := number.bit_length() - 1)
        number ^= 1 << top
