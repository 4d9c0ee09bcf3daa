"""The automaton of word forms in a Unitex `.bin` file, in either layout.

A state is its number of transitions and whether it is final; if it is, the number of a line of the
`.inf` file; then, for each transition, a character and the offset of the state that it leads to.
Numbers of a fixed width are big-endian.

The older layout starts with the file's size in 4 bytes, of which the first is 0, and its initial
state follows. The newer starts with a 1, then a byte each to say how states, line numbers,
characters and offsets are written, and then the initial state's offset in 4 bytes.
"""

from __future__ import annotations

from functools import cache, cached_property
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from etiqueta.errors import DataError
from etiqueta.grammar.reading.graph import reachable

_OLDER, _NEWER, _BIN2 = 0, 1, 2
_VARIABLE = 0
"""One byte below 128. Otherwise the top 3 bits, less 2, count the bytes; the number's lowest 5 bits
come with them, and the rest follow, little-endian."""
_WIDTHS = (2, 3, 4, _VARIABLE)
_NEWER_HEADER = 9
_NOT_FINAL = 1 << 15
_DAMAGED = "is cut short or damaged"


class State(NamedTuple):
    line: int | None
    """The line of the `.inf` file that describes a form that ends here."""
    transitions: list[tuple[str, int]]


class FormAutomaton:
    """States are known by their offsets, and decoded when asked for."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        if len(data) < 6 or data[0] > _BIN2:
            raise DataError("is not a dictionary compiled by Unitex")
        if data[0] == _BIN2:
            raise DataError("is in the .bin2 layout, which is not supported; compress it as .bin")
        if data[0] == _OLDER:
            if len(data) < (size := int.from_bytes(data[:4])):
                raise DataError(f"is cut short: it has {len(data):,} of its {size:,} bytes")
            self.start, self._widths = 4, [2, 3, 2, 3]
        elif len(data) <= _NEWER_HEADER or data[1] > 1 or max(data[2:5]) >= len(_WIDTHS):
            raise DataError("is not a dictionary compiled by Unitex: its header is unknown")
        else:
            self.start = int.from_bytes(data[5:_NEWER_HEADER])
            self._widths = [_VARIABLE if data[1] else 2, *(_WIDTHS[code] for code in data[2:5])]

    def state(self, offset: int) -> State:
        state_width, line_width, character_width, offset_width = self._widths
        head, at = self._number(offset, state_width)
        if state_width == _VARIABLE:
            count, is_final = head >> 1, bool(head & 1)
        else:
            count, is_final = head & ~_NOT_FINAL, head < _NOT_FINAL
        line, at = self._number(at, line_width) if is_final else (None, at)
        transitions = []
        for _ in range(count):
            character, at = self._number(at, character_width)
            target, at = self._number(at, offset_width)
            if character > 0xFFFF:
                raise DataError(_DAMAGED)
            transitions.append((chr(character), target))
        return State(line, transitions)

    @cached_property
    def states(self) -> dict[int, State]:
        """Every state, each before those that it leads to."""
        state = cache(self.state)

        def targets(offset: int) -> list[int]:
            return [target for _, target in state(offset).transitions]

        graph = TopologicalSorter({at: targets(at) for at in reachable([self.start], targets)})
        try:
            return {offset: state(offset) for offset in reversed([*graph.static_order()])}
        except CycleError:
            raise DataError("is damaged: its automaton has a loop") from None

    def _number(self, at: int, width: int) -> tuple[int, int]:
        """The number at an offset, and the offset after it."""
        data = self.data
        first = data[at] if at < len(data) else 0
        after = at + (width or max((first >> 5) - 2, 1))
        if after > len(data):
            raise DataError(_DAMAGED)
        if width != _VARIABLE or first < 128:
            return int.from_bytes(data[at:after]), after
        return first & 31 | int.from_bytes(data[at + 1 : after], "little") << 5, after
