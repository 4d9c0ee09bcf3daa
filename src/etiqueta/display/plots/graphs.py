"""A grammar's graphs, drawn in the manner of Unitex."""

from __future__ import annotations

from itertools import chain, product
from typing import NamedTuple, Unpack

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, Polygon
from matplotlib.path import Path

from etiqueta.display.plots.canvas import LINE, MARGIN, Diagram, Placement, Target, flow, plot
from etiqueta.display.plots.style import BLUE, COLUMN, GREY, INK, ORANGE, SMALL, tint
from etiqueta.display.plots.sugiyama import Layout, Node, lay_out
from etiqueta.display.plots.typesetting import share_of, shorten, text_width
from etiqueta.display.summary import printable
from etiqueta.errors import DataError, GrammarError, suggestion
from etiqueta.grammar import Grammar
from etiqueta.grammar.reading.graph import FINAL, INITIAL, Graph, called_first

MAX_BOXES, _MAX_LINES, _MAX_GRAPHS = 400, 8, 6
_NAME = 0.19
"""Inches for a graph's name, above it."""
_CONTEXTS = {"$[": "ahead [", "$![": "not ahead [", "$]": "]", "$*": "match starts"}


class _BoxShape(NamedTuple):
    """What is drawn of a box. One with no lines and no output is a dot."""

    lines: list[str]
    output: str
    is_call: bool
    is_context: bool

    def node(self) -> Node:
        if not self.lines and not self.output:
            return Node(0.08, 0.05, 0.05)
        widths = [*map(text_width, self.lines), text_width(self.output, SMALL, True)]
        half = len(self.lines) * LINE / 2 + 0.025
        return Node(max(widths) + 0.08, half, half + LINE * bool(self.output))


@plot
def grammar(grammar: Grammar, *rules: str, **placement: Unpack[Placement]) -> Figure:
    """The graphs of `rules`; by default the main one and the first few that it calls."""
    target = Target(**placement)
    if not grammar.graphs:
        raise GrammarError("a model keeps only the compiled grammar; load its source to draw it")
    for name in rules:
        if name not in grammar.graphs:
            raise DataError(f"there is no rule {name!r}; {suggestion(str(name), grammar.graphs)}")
    graphs = [grammar.graphs[name] for name in rules] or called_first(grammar.graphs)[:_MAX_GRAPHS]
    drawings = list(map(_arrange, graphs))
    sizes = [
        (max(layout.size[0], text_width(graph.name, bold=True)) + 0.05, layout.size[1] + _NAME)
        for graph, (_, layout) in zip(graphs, drawings, strict=True)
    ]
    widest = max(across for across, _ in sizes) + 2 * MARGIN
    inches = target.inches(widest <= COLUMN and sum(down for _, down in sizes) < 1.5 * COLUMN)
    corners, size = flow(sizes, max(inches, widest), 0.3)
    heading = f"{grammar.name}: {share_of(len(graphs), len(grammar.graphs), 'rules')}"
    note = "Blue boxes call rules, dotted ones mark contexts, and outputs are beneath in orange."
    diagram = Diagram(target, inches, size, heading, note)
    for graph, (shapes, layout), (x, y) in zip(graphs, drawings, corners, strict=True):
        diagram.text(x, y + 0.07, printable(graph.name), weight="bold")
        for curve in layout.curves.values():
            codes = [Path.MOVETO, *[Path.CURVE4] * (len(curve) - 1)]
            path, head = Path(np.add(curve, (x, y + _NAME)), codes), "-|>,head_width=0.25"
            edge = FancyArrowPatch(path=path, arrowstyle=head, mutation_scale=7, color=GREY, lw=0.6)
            diagram.axes.add_artist(edge)
        for number, (left, level) in layout.places.items():
            _draw_box(diagram, number, shapes[number], x + left, y + _NAME + level)
    return diagram.figure


def _arrange(graph: Graph) -> tuple[dict[int, _BoxShape], Layout]:
    reached = [INITIAL]
    for number in reached:
        reached += (to for to in dict.fromkeys(graph.boxes[number].successors) if to not in reached)
        if len(reached) > MAX_BOXES:
            raise GrammarError(f"{graph.name} is too large to draw: over {MAX_BOXES} boxes")
    shapes = {number: _shape(graph, number) for number in reached}
    edges = list(dict.fromkeys(edge for edge in graph.edges if edge[0] in shapes))
    # An empty box only joins edges. It is left out if direct edges would be fewer.
    for box in (n for n in reached if n > FINAL and not (shapes[n].lines or shapes[n].output)):
        sources = [source for source, target in edges if target == box != source]
        targets = [target for source, target in edges if source == box != target]
        if len(sources) * len(targets) < len(sources) + len(targets):
            direct = (product([a], targets if b == box else [b]) for a, b in edges if a != box)
            edges = list(dict.fromkeys(chain(*direct)))
            del shapes[box]
    nodes = {number: shape.node() for number, shape in shapes.items()}
    return shapes, lay_out(nodes, edges, INITIAL)


def _shape(graph: Graph, number: int) -> _BoxShape:
    box = graph.boxes[number]
    lines = graph.lines(box)
    if len(lines) > _MAX_LINES:
        lines[_MAX_LINES - 1 :] = [f"… {len(lines) - _MAX_LINES + 1:,} more"]
    is_context = box.label in _CONTEXTS
    lines = [_CONTEXTS[box.label]] if is_context else [shorten(line, 36) for line in lines]
    return _BoxShape(lines, shorten(box.output, 36), bool(box.calls), is_context)


def _draw_box(diagram: Diagram, number: int, shape: _BoxShape, x: float, y: float) -> None:
    width, half, _ = shape.node()
    if shape.lines:
        fill, dashes = tint(BLUE) if shape.is_call else "white", ":" if shape.is_context else "-"
        diagram.box(x, y, width, 2 * half, fc=fill, ec=INK, ls=dashes, lw=0.6, zorder=2)
        diagram.text(x + 0.04, y, *shape.lines)
    elif shape.output:
        diagram.box(x, y, width, 0.035, color=ORANGE, zorder=2)
    elif number == INITIAL:
        corners = [(x + 0.1, y), (x, y - 0.05), (x, y + 0.05)]
        diagram.axes.add_artist(Polygon(corners, color=INK, lw=0, zorder=2))
    else:  # A dot, with a ring around it if it is the final box.
        ring = 0.05 if number == FINAL else 0
        diagram.axes.add_artist(Circle((x + 0.04, y), ring, fc="white", ec=INK, lw=0.6, zorder=2))
        diagram.axes.add_artist(Circle((x + 0.04, y), 0.025, color=INK, lw=0, zorder=2))
    below = x + width / 2, y + half + LINE / 2
    diagram.text(*below, shape.output, ha="center", size=SMALL, weight="bold", color=ORANGE)
