"""Laying a directed graph out from left to right, in layers (Sugiyama's method)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from etiqueta.display.plots.canvas import Point

Edge = tuple[int, int]

_ACROSS = 0.18
_DOWN = 0.08
_LANE = 0.02
_SWEEPS = 4


class Node(NamedTuple):
    """A node's width, and its reach above and below the line on which edges meet it."""

    width: float
    above: float
    below: float


class Layout(NamedTuple):
    places: dict[int, Point]
    """Where edges enter each node."""
    routes: dict[Edge, list[Point]]
    """The points of each forward edge, which between them runs level or in the gaps of layers."""
    loops: dict[Edge, float]
    """The edges that go back, each with the level, above all between its ends, that it runs on."""
    size: Point

    def moved(self, right: float, down: float) -> Layout:
        return Layout(
            {node: (x + right, y + down) for node, (x, y) in self.places.items()},
            {edge: [(x + right, y + down) for x, y in way] for edge, way in self.routes.items()},
            {edge: y + down for edge, y in self.loops.items()},
            self.size,
        )


def lay_out(nodes: Mapping[int, Node], edges: Iterable[Edge], start: int) -> Layout:
    """Every node must be reached from `start`."""
    order, forward, back = _acyclic(edges, start)
    rank = dict.fromkeys(order, 0)
    for source in order:
        for target in forward[source]:
            rank[target] = max(rank[target], rank[source] + 1)

    # An edge takes a lane, a node of its own, in each layer that it passes.
    shapes, chains = dict(nodes), {}
    layers: list[list[int]] = [[] for _ in range(max(rank.values()) + 1)]
    spare = max(nodes) + 1
    for source in order:
        layers[rank[source]].append(source)
        for target in forward[source]:
            lanes = range(spare, spare := spare + rank[target] - rank[source] - 1)
            for layer, lane in enumerate(lanes, start=rank[source] + 1):
                shapes[lane], rank[lane] = Node(0, _LANE, _LANE), layer
                layers[layer].append(lane)
            chains[source, target] = [source, *lanes, target]
    height = _heights(layers, shapes, [step for c in chains.values() for step in pairwise(c)])

    loops: dict[Edge, float] = {}
    for source, target in sorted(back, key=lambda edge: rank[edge[0]] - rank[edge[1]]):
        low, high = rank[target], rank[source]
        tops = [height[n] - shapes[n].above for n in shapes if low <= rank[n] <= high]
        if source == target:
            tops = [height[source] - shapes[source].above + _DOWN / 2]
        else:
            tops += [y for (s, t), y in loops.items() if rank[t] <= high and low <= rank[s]]
        loops[source, target] = min(tops) - _DOWN
    top = min([*loops.values(), *(height[n] - shapes[n].above for n in shapes)])
    bottom = max(height[n] + shapes[n].below for n in shapes)

    lefts, rights = [], [-_ACROSS]
    for members in layers:
        lefts.append(rights[-1] + _ACROSS)
        rights.append(lefts[-1] + max(shapes[node].width for node in members))
    routes = {}
    for (source, target), chain in chains.items():
        points = [(x, height[n]) for n in chain for x in (lefts[rank[n]], rights[rank[n] + 1])]
        leaving = lefts[rank[source]] + shapes[source].width, points[0][1]
        routes[source, target] = [leaving, *points[1:-1]]
    places = {node: (lefts[rank[node]], height[node]) for node in nodes}
    return Layout(places, routes, loops, (rights[-1], bottom - top)).moved(0, -top)


def _acyclic(
    edges: Iterable[Edge], start: int
) -> tuple[list[int], dict[int, list[int]], list[Edge]]:
    """The nodes in an order that forward edges follow; each one's forward edges; the others."""
    following, forward = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
    back = []
    for source, target in edges:
        following[source].append(target)
    finished: dict[int, None] = {}
    path = {start: following[start][:]}
    while path:
        node = next(reversed(path))
        if not path[node]:
            finished[path.popitem()[0]] = None
        elif (target := path[node].pop()) in path:
            back.append((node, target))
        else:
            forward[node].insert(0, target)
            if target not in finished:
                path[target] = following[target][:]
    return list(finished)[::-1], forward, back


def _heights(
    layers: list[list[int]], shapes: Mapping[int, Node], steps: list[Edge]
) -> dict[int, float]:
    """Sweep back and forth, moving each node level with its neighbours in the layer just done."""
    earlier, later = defaultdict(list), defaultdict(list)
    for source, target in steps:
        earlier[target].append(source)
        later[source].append(target)
    height = dict.fromkeys(shapes, 0.0)
    sweeps = [(layers, earlier), (layers[::-1], later)] * _SWEEPS
    for run, neighbours in [*sweeps, sweeps[0]]:
        for layer in run:
            wish = {n: fmean(height[m] for m in neighbours[n] or [n]) for n in layer}
            layer.sort(key=lambda node: round(wish[node], 6))
            height |= _spread(layer, wish, shapes)
    return height


def _spread(
    layer: list[int], wish: Mapping[int, float], shapes: Mapping[int, Node]
) -> dict[int, float]:
    """The nearest heights to `wish` that keep nodes apart and in order (isotonic regression)."""
    offsets = [0.0]
    for upper, lower in pairwise(layer):
        offsets.append(offsets[-1] + shapes[upper].below + _DOWN + shapes[lower].above)
    pools: list[list[float]] = []
    for node, offset in zip(layer, offsets, strict=True):
        pools.append([wish[node] - offset])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    bases = [base for pool in pools for base in [fmean(pool)] * len(pool)]
    return {node: base + offset for node, base, offset in zip(layer, bases, offsets, strict=True)}
