"""The compiled form of a grammar: one flat automaton, with every call written out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final, NamedTuple

import numpy as np

from etiqueta.grammar.compiling.alphabet import Alphabet
from etiqueta.grammar.reading.graph import Event

# What a state does before the automaton goes on to its successors.
READ: Final = 0  # takes one unit, if it passes the test `argument`
HOLDS: Final = 1  # takes nothing; the next unit must pass the test
FAILS: Final = 2  # takes nothing; the next unit must fail it
FORK: Final = 3
EVENT: Final = 4  # notes `events[argument]`
MARK: Final = 5  # the match starts here, and what came before was its left context
ACCEPT: Final = 6  # ends a match or a right context

# Where the paths from a state lead.
TO_MARK: Final = 1
TO_ACCEPT: Final = 2  # without passing a mark

START: Final = 0


class Context(NamedTuple):
    """A right context: `test` passes wherever a path from `start` can be read to its end."""

    test: int
    start: int
    level: int
    """Above the levels of the contexts that it asks about before it reads anything."""


@dataclass
class Automaton:
    """S states. Those from `first_context_state` on belong to right contexts."""

    name: str
    alphabet: Alphabet
    kinds: list[int]  # [S]
    arguments: list[int]  # [S]
    offsets: list[int]  # [S + 1]: where each state's successors are in `targets`
    targets: list[int]  # in order of preference
    leads: list[int]  # [S]: TO_MARK | TO_ACCEPT
    openings: list[int]
    """The states at which a match can begin, in the order of the grammar's alternatives."""
    first_context_state: int
    contexts: list[Context]
    events: list[Event]
    reads_braces: bool = True
    """Lexical tags mark entities. Older models learned from the grammar's answers without them."""

    def successors(self, state: int) -> Sequence[int]:
        return self.targets[self.offsets[state] : self.offsets[state + 1]]

    def state(self) -> dict[str, Any]:
        # Successors lie near their state, so as differences they repeat and compress well.
        counts = np.diff(self.offsets)
        sources = np.repeat(np.arange(len(counts)), counts)
        return {
            "name": self.name,
            "alphabet": self.alphabet.state(),
            "kinds": self.kinds,
            "arguments": self.arguments,
            "counts": counts.tolist(),
            "steps": (np.array(self.targets, np.int64) - sources).tolist(),
            "leads": self.leads,
            "openings": self.openings,
            "first_context_state": self.first_context_state,
            "contexts": [list(column) for column in zip(*self.contexts, strict=True)],
            "events": [list(column) for column in zip(*self.events, strict=True)],
            "reads_braces": self.reads_braces,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Automaton:
        counts = np.array(state["counts"], np.int64)
        sources = np.repeat(np.arange(len(counts)), counts)
        return cls(
            state["name"],
            Alphabet.from_state(state["alphabet"]),
            state["kinds"],
            state["arguments"],
            [0, *counts.cumsum().tolist()],
            (sources + np.array(state["steps"], np.int64)).tolist(),
            state["leads"],
            state["openings"],
            state["first_context_state"],
            [Context(*row) for row in zip(*state["contexts"], strict=True)],
            [Event(*row) for row in zip(*state["events"], strict=True)],
            state.get("reads_braces", False),
        )
