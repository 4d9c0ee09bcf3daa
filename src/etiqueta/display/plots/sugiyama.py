"""Laying a directed graph out from left to right, in layers (Sugiyama's method)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from etiqueta.display.plots.canvas import Point

Edge = tuple[int, int]

_ACROSS, _DOWN = 0.18, 0.08
"""Inches between two layers, and between two nodes of one."""
_SWEEPS = 4


class Node(NamedTuple):
    """A node's width, and its reach above and below the line on which edges meet it."""

    width: float
    above: float
    below: float


class Layout(NamedTuple):
    places: dict[int, Point]
    """Where edges enter each node."""
    curves: dict[Edge, list[Point]]
    """Each edge as cubic Bézier curves: its start, then two control points and an end for each."""
    size: Point


def lay_out(nodes: Mapping[int, Node], edges: Sequence[Edge], start: int) -> Layout:
    """Every node must be reached from `start`."""
    order = _depth_first(edges, start, {start})[::-1]
    forward = [edge for edge in edges if order.index(edge[0]) < order.index(edge[1])]
    forward.sort(key=lambda edge: order.index(edge[0]))
    rank = dict.fromkeys(order, 0)
    for source, target in forward:
        rank[target] = max(rank[target], rank[source] + 1)

    # An edge takes a lane, a node of its own, in each layer that it passes.
    shapes, chains, spare = dict(nodes), {}, max(nodes) + 1
    for source, target in forward:
        lanes = range(spare, spare := spare + rank[target] - rank[source] - 1)
        for layer, lane in enumerate(lanes, start=rank[source] + 1):
            shapes[lane], rank[lane] = Node(0, 0.02, 0.02), layer
        chains[source, target] = [source, *lanes, target]
    layers = [[n for n in rank if rank[n] == layer] for layer in range(max(rank.values()) + 1)]
    height = _heights(layers, shapes, [step for c in chains.values() for step in pairwise(c)])

    # An edge that goes back runs above all that lies between its ends.
    loops: dict[Edge, float] = {}
    for source, target in sorted({*edges} - {*forward}, key=lambda e: rank[e[0]] - rank[e[1]]):
        low, high = rank[target], rank[source]
        tops = [height[n] - shapes[n].above for n in shapes if low <= rank[n] <= high]
        tops += [y for (s, t), y in loops.items() if rank[t] <= high and low <= rank[s]]
        own_top = height[source] - shapes[source].above + _DOWN / 2
        loops[source, target] = (own_top if source == target else min(tops)) - _DOWN
    top = min([*loops.values(), *(height[n] - shapes[n].above for n in shapes)])
    lefts = np.cumsum([0, *(max(shapes[n].width for n in layer) + _ACROSS for layer in layers)])
    places = {node: (lefts[rank[node]], height[node] - top) for node in shapes}

    curves = {}
    for source, target in edges:
        x, y = places[source][0] + shapes[source].width, places[source][1]
        curve = curves[source, target] = [(x, y)]
        if (source, target) in loops:
            level, (to_x, to_y) = loops[source, target] - top, places[target]
            curve += [(x + 0.1, y), (x + 0.1, level), (x, level), (x, level), (to_x, level)]
            curve += [(to_x, level), (to_x - 0.15, level), (to_x - 0.15, to_y), (to_x, to_y)]
        for to_x, to_y in map(places.__getitem__, chains.get((source, target), [])[1:]):
            # It runs level through a layer, and bends in the gap before the next.
            y, gap, bend = curve[-1][1], to_x - _ACROSS, to_x - _ACROSS / 2
            curve += [curve[-1], (gap, y), (gap, y), (bend, y), (bend, to_y), (to_x, to_y)]
    bottom = max(places[n][1] + shapes[n].below for n in shapes)
    return Layout({node: places[node] for node in nodes}, curves, (lefts[-1] - _ACROSS, bottom))


def _depth_first(edges: Sequence[Edge], node: int, seen: set[int]) -> list[int]:
    """The nodes in postorder, where only an edge that closes a loop leads to a later one."""
    finished = []
    for source, target in reversed(edges):
        if source == node and target not in seen:
            seen.add(target)
            finished += _depth_first(edges, target, seen)
    return [*finished, node]


def _heights(
    layers: list[list[int]], shapes: Mapping[int, Node], steps: list[Edge]
) -> dict[int, float]:
    """Sweep back and forth, moving each node level with its neighbours in the layer just done."""
    earlier, later = ({node: list[int]() for node in shapes} for _ in range(2))
    for source, target in steps:
        earlier[target].append(source)
        later[source].append(target)
    height = dict.fromkeys(shapes, 0.0)
    sweeps = [(layers, earlier), (layers[::-1], later)] * _SWEEPS
    for run, neighbours in [*sweeps, sweeps[0]]:
        for layer in run:
            wish = {n: round(fmean(height[m] for m in neighbours[n] or [n]), 6) for n in layer}
            layer.sort(key=wish.__getitem__)
            # These are the nearest heights to those wished that keep the nodes apart and in order.
            gaps = (shapes[a].below + _DOWN + shapes[b].above for a, b in pairwise(layer))
            offsets = np.cumsum([0, *gaps])
            nearest = isotonic_regression([wish[n] for n in layer] - offsets).x + offsets
            height.update(zip(layer, nearest, strict=True))
    return height
