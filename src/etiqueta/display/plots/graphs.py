"""A grammar's graphs, drawn in the manner of Unitex."""

from __future__ import annotations

from itertools import pairwise, product
from typing import NamedTuple, Unpack

from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch, Polygon
from matplotlib.path import Path

from etiqueta.display.plots.canvas import Placement, Point, Target, plot
from etiqueta.display.plots.diagram import MARGIN, Diagram, flow
from etiqueta.display.plots.style import BLUE, COLUMN, GREY, INK, ORANGE, SMALL, tint
from etiqueta.display.plots.sugiyama import Edge, Layout, Node, lay_out
from etiqueta.display.plots.typesetting import share_of, shorten, text_width
from etiqueta.display.summary import printable
from etiqueta.errors import DataError, GrammarError, suggestion
from etiqueta.grammar import Grammar
from etiqueta.grammar.boxes import box_lines, called_first, calls
from etiqueta.grammar.reading.graph import FINAL, INITIAL, Graph

MAX_BOXES = 400

_GRAPHS = 6
_LINES = 8
_LINE = 0.12
_TITLE = 0.19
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
        half = len(self.lines) * _LINE / 2 + 0.025
        return Node(max(widths) + 0.08, half, half + _LINE * bool(self.output))


@plot
def grammar(grammar: Grammar, *rules: str, **placement: Unpack[Placement]) -> Figure:
    """The graphs of `rules`; by default the main one and the first few that it calls."""
    target = Target(**placement)
    if not grammar.graphs:
        raise GrammarError("a model keeps only the compiled grammar; load its source to draw it")
    for name in rules:
        if name not in grammar.graphs:
            raise DataError(f"there is no rule {name!r}; {suggestion(str(name), grammar.graphs)}")
    graphs = [grammar.graphs[name] for name in rules] or called_first(grammar.graphs)[:_GRAPHS]
    drawings = list(map(_arrange, graphs))
    sizes = [
        (max(layout.size[0], text_width(graph.name, bold=True)) + 0.05, layout.size[1] + _TITLE)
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
        _draw(diagram, shapes, layout.moved(x, y + _TITLE))
    return diagram.figure


def _arrange(graph: Graph) -> tuple[dict[int, _BoxShape], Layout]:
    reached = [INITIAL]
    for number in reached:
        reached += (to for to in dict.fromkeys(graph.boxes[number].successors) if to not in reached)
        if len(reached) > MAX_BOXES:
            raise GrammarError(f"{graph.name} is too large to draw: over {MAX_BOXES} boxes")
    shapes = {number: _shape(graph, number) for number in reached}
    edges = list(dict.fromkeys(edge for edge in graph.edges if edge[0] in shapes))
    for number in reached:
        is_junction = number > FINAL and not (shapes[number].lines or shapes[number].output)
        if is_junction and (fewer := _bypass(edges, number)) is not None:
            edges = fewer
            del shapes[number]
    return shapes, lay_out(
        {number: shape.node() for number, shape in shapes.items()}, edges, INITIAL
    )


def _shape(graph: Graph, number: int) -> _BoxShape:
    box = graph.boxes[number]
    lines = box_lines(graph, box)
    if len(lines) > _LINES:
        lines[_LINES - 1 :] = [f"… {len(lines) - _LINES + 1:,} more"]
    is_context = box.label in _CONTEXTS
    lines = [_CONTEXTS[box.label]] if is_context else [shorten(line, 36) for line in lines]
    return _BoxShape(lines, shorten(box.output, 36), bool(calls(box)), is_context)


def _bypass(edges: list[Edge], junction: int) -> list[Edge] | None:
    """The edges without a junction, if that leaves fewer of them."""
    sources = [source for source, target in edges if target == junction != source]
    targets = [target for source, target in edges if source == junction != target]
    if len(sources) * len(targets) >= len(sources) + len(targets):
        return None
    direct: list[Edge] = []
    for source, target in edges:
        if source != junction:
            direct += product([source], targets if target == junction else [target])
    return list(dict.fromkeys(direct))


def _draw(diagram: Diagram, shapes: dict[int, _BoxShape], layout: Layout) -> None:
    places = layout.places
    points: list[Point] = []
    codes = []
    for route in layout.routes.values():
        points.append(route[0])
        codes.append(Path.MOVETO)
        for (x, y), (to_x, to_y) in pairwise(route):
            bend = (x + to_x) / 2
            points += [(bend, y), (bend, to_y), (to_x, to_y)]
            codes += [Path.CURVE4] * 3
    for (source, target), level in layout.loops.items():
        (x, y), (to_x, to_y) = places[source], places[target]
        x += shapes[source].node().width
        points += [(x, y), (x + 0.1, y), (x + 0.1, level), (x, level), (to_x, level)]
        points += [(to_x - 0.12, level), (to_x - 0.12, to_y), (to_x, to_y)]
        codes += [Path.MOVETO, *[Path.CURVE4] * 3, Path.LINETO, *[Path.CURVE4] * 3]
        _arrow(diagram, (x + to_x) / 2 - 0.03, level, -1)
    if points:
        diagram.axes.add_artist(PathPatch(Path(points, codes), fill=False, ec=GREY, lw=0.6))
    for number, shape in shapes.items():
        _draw_box(diagram, number, shape, *places[number])


def _draw_box(diagram: Diagram, number: int, shape: _BoxShape, x: float, y: float) -> None:
    width, half, _ = shape.node()
    if shape.lines:
        look = {
            "fc": tint(BLUE) if shape.is_call else "white",
            "ls": ":" if shape.is_context else "-",
        }
        diagram.box(x, y, width, 2 * half, ec=INK, lw=0.6, zorder=2, **look)
        _arrow(diagram, x, y, 1)
        for row, line in enumerate(shape.lines):
            level = y + (row - (len(shape.lines) - 1) / 2) * _LINE
            diagram.text(x + 0.04, level, line)
    elif shape.output:
        diagram.box(x, y, width, 0.035, color=ORANGE, zorder=2)
    elif number == INITIAL:
        _arrow(diagram, x + 0.1, y, 1, size=0.1, colour=INK)
    else:
        radii = [0.025, 0.05] if number == FINAL else [0.02]
        for ring, radius in enumerate(radii):
            fill = "white" if ring else INK
            circle = Circle((x + 0.04, y), radius, fc=fill, ec=INK, lw=0.6, zorder=3 - ring)
            diagram.axes.add_artist(circle)
    if shape.output:
        bold = {"ha": "center", "size": SMALL, "weight": "bold", "color": ORANGE}
        diagram.text(x + width / 2, y + half + _LINE / 2, shape.output, **bold)


def _arrow(
    diagram: Diagram, x: float, y: float, direction: int, size: float = 0.05, colour: str = GREY
) -> None:
    """A head whose tip is at the point."""
    back = x - direction * size
    corners = [(x, y), (back, y - size / 2), (back, y + size / 2)]
    diagram.axes.add_artist(Polygon(corners, color=colour, lw=0, zorder=2))
