"""The second step of compiling: calls are written out, and tests of variables are resolved."""

from __future__ import annotations

from collections import defaultdict
from functools import cache
from itertools import accumulate, chain
from typing import NamedTuple

from etiqueta.grammar.compiling.analysis import MAX_STATES, TOO_LARGE, analyse, ends_graph
from etiqueta.grammar.compiling.automaton import (
    ACCEPT,
    EVENT,
    FAILS,
    FORK,
    HOLDS,
    MARK,
    READ,
    START,
    TO_ACCEPT,
    TO_MARK,
    Automaton,
    Context,
)
from etiqueta.grammar.compiling.network import CALL, CONDITION, CONTEXT, RETURN, Network, Node
from etiqueta.grammar.dictionaries.dictionary import Dictionary
from etiqueta.grammar.reading.graph import Event, Graphs, reachable

MAX_CONTEXT_STATES = 30_000
MAX_CALL_DEPTH = 200
MAX_RECURSION = 8
"""How many times a graph is entered inside itself, other than as the last thing that it does."""

_OTHER = "\0"
"""The value of a variable that is set, but to nothing that any test compares it with."""

Values = frozenset[tuple[str, str, bool]]
"""For each tested variable that was opened: its name, its value, and whether it is capturing."""


class _Stack(NamedTuple):
    call: Node
    below: int
    depth: int


Place = tuple[Node, int, Values]
"""A node, the number of the stack of calls that led to it, and the variables on the way."""


def compile_graphs(
    graphs: Graphs, name: str, dictionary: Dictionary | None, splits_tokens: bool = False
) -> Automaton:
    """With `splits_tokens`, a bracket reads one word of a multiword token: see `LATER_WORD`."""
    return _Inliner(Network(graphs, dictionary, splits_tokens)).automaton(name)


class _Inliner:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.ends_graph = cache(ends_graph)
        self.levels = analyse(network)
        self.compared: dict[str, set[str]] = defaultdict(set)
        for node in network.nodes:
            if node.kind == CONDITION:
                self.compared[node.argument.name].add(node.argument.value or "")
        self.stacks = [_Stack(network.start, 0, 0)]
        self.pushed: dict[tuple[Node, int], int | None] = {}
        self.numbers: dict[Place, int] = {}
        self.places: list[Place] = []
        self.kinds: list[int] = []
        self.arguments: list[int] = []
        self.successors: list[list[int]] = []
        self.events: dict[Event, int] = {}
        self.context_tests: dict[tuple[Node, Values], int] = {}
        self.bodies: list[tuple[Node, Values]] = []

    def automaton(self, name: str) -> Automaton:
        self.write((self.network.start, 0, frozenset()))
        main = len(self.kinds)
        leads = self.leads()
        self.refuse_captures(range(main), leads)
        contexts = []
        self.numbers = {}
        for node, values in self.bodies:
            start = self.write((node.argument[1], 0, values))
            if len(self.kinds) - main > MAX_CONTEXT_STATES:
                raise node.error(f"the right contexts have over {MAX_CONTEXT_STATES:,} states")
            contexts.append(Context(self.context_tests[node, values], start, self.levels[node]))
        self.refuse_captures(range(main, len(self.kinds)), None)
        return Automaton(
            name,
            self.network.alphabet,
            self.kinds,
            self.arguments,
            list(accumulate(map(len, self.successors), initial=0)),
            list(chain.from_iterable(self.successors)),
            leads,
            self.openings(leads),
            main,
            contexts,
            list(self.events),
        )

    def write(self, start: Place) -> int:
        """Make the states for all that follows a place, and give the first."""
        pending: list[int] = []
        first = self.state(start, pending)
        while pending:
            state = pending.pop()
            node, stack, values = self.places[state]
            if node.kind == EVENT:
                self.arguments[state] = self.events.setdefault(node.argument, len(self.events))
                values = self.after(node, values)
            elif node.kind == CONTEXT:
                self.kinds[state] = FAILS if node.argument[0] else HOLDS
                if (node, values) not in self.context_tests:
                    self.context_tests[node, values] = self.network.new_test()
                    self.bodies.append((node, values))
                self.arguments[state] = self.context_tests[node, values]
            elif node.kind in (READ, HOLDS, FAILS):
                self.arguments[state] = node.argument
            places = (self.resolve((to, stack, values)) for to in node.successors)
            self.successors[state] = [self.state(to, pending) for to in places if to is not None]
        return first

    def state(self, place: Place, pending: list[int]) -> int:
        if place not in self.numbers:
            if len(self.places) >= MAX_STATES:
                raise place[0].error(TOO_LARGE)
            self.numbers[place] = len(self.places)
            pending.append(len(self.places))
            self.places.append(place)
            self.kinds.append(ACCEPT if place[0].kind == RETURN else place[0].kind)
            self.arguments.append(0)
            self.successors.append([])
        return self.numbers[place]

    def resolve(self, place: Place) -> Place | None:
        """Skip the nodes that leave no choice and need no state; None if the path is barred."""
        node, stack, values = place
        for _ in range(MAX_CALL_DEPTH * 10):
            if node.kind == CALL:
                if (pushed := self.push(node, stack)) is None:
                    return None
                node, stack = node.argument, pushed
            elif node.kind == RETURN and stack:
                node, stack = self.stacks[stack].call.successors[0], self.stacks[stack].below
            elif node.kind == CONDITION:
                test = node.argument
                value = next((text for name, text, _ in values if name == test.name), "")
                if (bool(value) if test.value is None else value == test.value) == test.negated:
                    return None
                node = node.successors[0]
            elif node.kind == FORK and len(node.successors) == 1:
                node = node.successors[0]
            else:
                return node, stack, values
        raise node.error("too long a chain of boxes or calls that read nothing")

    def push(self, call: Node, stack: int) -> int | None:
        if (call, stack) not in self.pushed:
            depth = self.stacks[stack].depth + 1
            if depth > MAX_CALL_DEPTH:
                raise call.error(f"calls are nested more than {MAX_CALL_DEPTH} deep")
            # Going down the stack: `entered` counts the calls of the same graph, and `same` is
            # the innermost, if only calls that end their graph have been made since.
            entered, same, is_tail, caller, frame = 0, None, True, call, stack
            while frame:
                is_tail = is_tail and self.ends_graph(caller.successors[0])
                caller = self.stacks[frame].call
                if caller.argument is call.argument:
                    entered += 1
                    same = frame if is_tail and same is None else same
                frame = self.stacks[frame].below
            if same is None and entered <= MAX_RECURSION:
                same = len(self.stacks)
                self.stacks.append(_Stack(call, stack, depth))
            self.pushed[call, stack] = same
        return self.pushed[call, stack]

    def after(self, node: Node, values: Values) -> Values:
        """The tested variables once an event has happened."""
        event: Event = node.argument
        if event.action in ("open", "close") and event.text in self.compared:
            value = next((text for name, text, _ in values if name == event.text), "")
            if event.action == "open":
                changed = event.text, "", event.captures_output
            else:
                changed = event.text, value if event.captures_output else _OTHER, False
            return frozenset({each for each in values if each[0] != event.text} | {changed})
        if event.action not in ("output", "write") or not any(each[2] for each in values):
            return values
        if event.action == "write":
            raise node.error("writing a variable into one that is tested is not supported")

        def extended(name: str, text: str) -> str:
            return text if any(known.startswith(text) for known in self.compared[name]) else _OTHER

        return frozenset(
            (name, extended(name, text + event.text) if capturing else text, capturing)
            for name, text, capturing in values
        )

    def leads(self) -> list[int]:
        before = defaultdict(list)
        for state, successors in enumerate(self.successors):
            for successor in successors:
                before[successor].append(state)
        marks, ends = ([s for s, k in enumerate(self.kinds) if k == end] for end in (MARK, ACCEPT))
        to_mark = set(reachable(marks, before.__getitem__))
        to_end = set(reachable(ends, lambda to: [s for s in before[to] if self.kinds[s] != MARK]))
        states = range(len(self.kinds))
        return [TO_MARK * (state in to_mark) | TO_ACCEPT * (state in to_end) for state in states]

    def openings(self, leads: list[int]) -> list[int]:
        def following(state: int) -> list[int]:
            if self.kinds[state] in (READ, MARK):
                return [to for to in self.successors[state] if leads[to] & TO_MARK]
            return self.successors[state]

        found = reachable([START], following)
        return [state for state in found if self.kinds[state] in (READ, MARK)]

    def refuse_captures(self, states: range, leads: list[int] | None) -> None:
        """A context's path is never traced, so a variable opened in it would stay empty."""
        for state in states:
            node = self.places[state][0]
            opens = node.kind == EVENT and node.argument.action == "open"
            if opens and (leads is None or leads[state] & TO_MARK):
                raise node.error("a variable inside a context is not supported")
