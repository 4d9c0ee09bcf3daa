"""Checks of a network's shape: paired contexts, variables, and recursion that would never end."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from etiqueta.grammar.compiling.automaton import ACCEPT, EVENT, FORK, READ
from etiqueta.grammar.compiling.network import CALL, CONDITION, CONTEXT, RETURN, Network, Node
from etiqueta.grammar.reading.graph import reachable
from etiqueta.grammar.reading.notation import MAX_NESTING

MAX_STATES = 300_000
TOO_LARGE = f"the grammar is too large: over {MAX_STATES:,} states, with its calls written out"


def analyse(network: Network) -> dict[Node, int]:
    """Make every check, and give each context its level."""
    _pair_contexts(network)
    _check_variables(network)
    if _written_size(network) > MAX_STATES:
        raise network.start.error(TOO_LARGE)
    return _context_levels(network)


def _pair_contexts(network: Network) -> None:
    """Give each context, as its successors, what follows the ends of its body."""
    paired: set[Node] = set()

    def walk(start: Node, depth: int) -> Iterator[Node]:
        def following(node: Node) -> list[Node]:
            if node.kind == CONTEXT and node not in paired:
                pair(node, depth + 1)
            return node.successors

        return reachable([start], following)

    def pair(context: Node, depth: int) -> None:
        if depth > MAX_NESTING:
            raise context.error(f"contexts are nested over {MAX_NESTING} deep, or in a loop")
        for node in walk(context.argument[1], depth):
            if node.kind == RETURN:
                raise context.error("this context is not closed on every path")
            if node.kind == ACCEPT:
                context.successors.append(node.argument)
        paired.add(context)

    for entry in network.entries.values():
        for node in walk(entry, 0):
            if node.kind == ACCEPT:
                raise node.error("this closes a context that is not open")


def _check_variables(network: Network) -> None:
    events = [node for node in network.nodes if node.kind == EVENT]
    openings = [node.argument for node in events if node.argument.action == "open"]
    opened = {event.text for event in openings}
    of_input = {event.text for event in openings if not event.captures_output}
    for node in events:
        if node.argument.action == "close" and node.argument.text not in opened:
            raise node.error(f"the variable {node.argument.text} is closed but never opened")
    for node in network.nodes:
        compares = node.kind == CONDITION and node.argument.value is not None
        if compares and node.argument.name in of_input:
            raise node.error("comparing a variable that captures input is not supported")


def _context_levels(network: Network) -> dict[Node, int]:
    """Refuse left recursion, and order the contexts so that each follows those it asks about."""
    empty = _read_nothing(network)

    def before_reading(node: Node) -> list[Node]:
        stops = node.kind == READ or (node.kind == CALL and node.argument not in empty)
        return [] if stops else node.successors

    # For each graph and context: the calls and contexts that it reaches before reading a unit.
    contexts = [node for node in network.nodes if node.kind == CONTEXT]
    starts = {entry: entry for entry in network.entries.values()}
    starts |= {context: context.argument[1] for context in contexts}
    needs: dict[Node, dict[Node, Node]] = {
        owner: {
            node.argument if node.kind == CALL else node: node
            for node in reachable([start], before_reading)
            if node.kind in (CALL, CONTEXT)
        }
        for owner, start in starts.items()
    }
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        names = " > ".join(node.graph.name for node in cycle if node.kind != CONTEXT)
        cause = f"left recursion: {names[:200]} comes back to itself without reading anything"
        raise needs[cycle[0]][cycle[1]].error(cause) from None
    levels: dict[Node, int] = {}
    for owner in order:
        levels[owner] = max(map(levels.__getitem__, needs[owner]), default=0)
        levels[owner] += owner.kind == CONTEXT
    return levels


def _read_nothing(network: Network) -> set[Node]:
    """The nodes from which their graph can end without reading a unit."""
    waiting = defaultdict(list)
    for node in network.nodes:
        if node.kind != READ:
            for needed in [*node.successors, *([node.argument] if node.kind == CALL else [])]:
                waiting[needed].append(node)
    pending = [node for node in network.nodes if node.kind == RETURN]
    empty = set(pending)
    for reached in pending:
        for node in waiting[reached]:
            ready = node.kind != CALL or (node.argument in empty and node.successors[0] in empty)
            if ready and node not in empty:
                empty.add(node)
                pending.append(node)
    return empty


def _written_size(network: Network) -> int:
    """How many reading steps there are once calls are written out, recursive ones aside."""
    reads: Counter[int] = Counter()
    calls = defaultdict(list)
    for node in network.nodes:
        reads[id(node.graph)] += node.kind == READ
        if node.kind == CALL:
            calls[id(node.graph)].append(id(node.argument.graph))
    sizes: dict[int, int] = {}
    pending = [(id(network.start.graph), False)]
    while pending:
        graph, is_finished = pending.pop()
        if is_finished:
            sizes[graph] = reads[graph] + sum(sizes[called] for called in calls[graph])
        elif graph not in sizes:
            sizes[graph] = 0
            pending += [(graph, True), *((called, False) for called in calls[graph])]
    return sizes[id(network.start.graph)]


def ends_graph(node: Node) -> bool:
    """Whether nothing at all lies between a node and the end of its graph."""
    return all(each.kind in (FORK, RETURN) for each in reachable([node], lambda n: n.successors))
