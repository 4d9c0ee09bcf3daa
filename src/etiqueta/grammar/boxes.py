"""Listing a grammar's graphs and boxes, for plots and notebooks."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from itertools import islice

from etiqueta.grammar.reading.graph import Box, Call, Graph
from etiqueta.markup import ROWS, cell, escape, html_table, left_out, styled

_UNITEX_LINE = re.compile(r'(?:\\.|"(?:\\.|[^"\\])*"|<<.*?>>|<[^<>]*>|[^+])+')
_RULE_CHARACTERS = 110
_CONTEXT_MARKS = ("$[", "$![", "$]", "$*")


def called_first(graphs: Mapping[str, Graph]) -> list[Graph]:
    """The main graph, then those that it calls, and so on; last, those that nothing calls."""
    names = list(graphs)[:1]
    seen = set(names)
    for name in names:
        for box in graphs[name].boxes:
            fresh = [called for called in calls(box) if called not in seen]
            seen.update(fresh)
            names += fresh
    return [graphs[name] for name in dict.fromkeys([*names, *graphs])]


def calls(box: Box) -> list[str]:
    return [atom.graph for atoms in box.alternatives for atom in atoms if isinstance(atom, Call)]


def box_lines(graph: Graph, box: Box) -> list[str]:
    """The alternatives that a box reads; none if it reads nothing."""
    if box.label in ("", "<E>", *_CONTEXT_MARKS):
        return []
    return _UNITEX_LINE.findall(box.label) if graph.is_drawn else box.label.split(" | ")


def graphs_html(graphs: Mapping[str, Graph], title: str) -> str:
    def listed(items: Iterable[str]) -> str:
        text = ", ".join(dict.fromkeys(filter(None, items)))
        return cell(text if len(text) <= _RULE_CHARACTERS else text[:_RULE_CHARACTERS] + "…")

    rows = (
        [
            f"<th>{escape(graph.name)}</th>",
            listed(line for box in graph.boxes for line in box_lines(graph, box)),
            listed(box.output for box in graph.boxes),
        ]
        for graph in islice(called_first(graphs), ROWS)
    )
    if not graphs:
        return styled(f"<p>{escape(title)}</p>")
    table = html_table(["rule", "reads", "outputs"], rows, title, prose=True)
    return styled(table + left_out(ROWS, len(graphs), "rules"))
