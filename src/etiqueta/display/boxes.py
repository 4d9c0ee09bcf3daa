"""A grammar's graphs as a reader wants them: in the order of their calls, and box by box."""

from __future__ import annotations

import re

from etiqueta.grammar import Grammar
from etiqueta.grammar.reading.graph import Box, Call, Graph

_UNITEX_LINE = re.compile(r'(?:\\.|"(?:\\.|[^"\\])*"|<<.*?>>|<[^<>]*>|[^+])+')
_CONTEXT_MARKS = ("$[", "$![", "$]", "$*")


def called_first(grammar: Grammar) -> list[Graph]:
    """The main graph, then those that it calls, and so on; last, those that nothing calls."""
    names = list(grammar.graphs)[:1]
    seen = set(names)
    for name in names:
        for box in grammar.graphs[name].boxes:
            fresh = [called for called in calls(box) if called not in seen]
            seen.update(fresh)
            names += fresh
    return [grammar.graphs[name] for name in dict.fromkeys([*names, *grammar.graphs])]


def calls(box: Box) -> list[str]:
    return [atom.graph for atoms in box.alternatives for atom in atoms if isinstance(atom, Call)]


def box_lines(graph: Graph, box: Box) -> list[str]:
    """The alternatives that a box reads; none if it reads nothing."""
    if box.label in ("", "<E>", *_CONTEXT_MARKS):
        return []
    return _UNITEX_LINE.findall(box.label) if graph.is_drawn else box.label.split(" | ")
