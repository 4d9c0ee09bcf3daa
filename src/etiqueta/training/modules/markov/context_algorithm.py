"""Rissanen's context algorithm, by tensor counting: grow a tree of contexts, then prune it."""

from __future__ import annotations

import math

import torch
from torch import Tensor

from etiqueta.models.markov.contexts import Shape
from etiqueta.ops.key_table import count_keys
from etiqueta.ops.lattice import take
from etiqueta.ops.sparse_counts import SparseCounts
from etiqueta.ops.tally import Tally

_RUN = 2**20


def default_cut(history: Tensor, edge: int) -> float:
    """Kepler's equation 6.4: log(words) / log(labels) * words / sentences."""
    counts = torch.bincount(history, minlength=edge + 1).tolist()
    words, sentences = sum(counts[:edge]), counts[edge] - 1
    labels = sum(count > 0 for count in counts[:edge])
    return math.log(words) / math.log(max(labels, 2)) * words / sentences


def grow(
    history: Tensor, width: int, order: int, min_count: int = 1, cut: float = 0.0
) -> tuple[Shape, SparseCounts]:
    """The contexts seen `min_count` times, and the counts [Q, width] of the label after each.

    All single labels are there, with or without counts. A context seen C times cannot have a
    descendant whose divergence passes C / e, so one that `cut` would leave bare is not grown.
    """
    edge, device = width - 1, history.device
    # Each run has the places whose context is still growing, and the node that each has reached.
    places = torch.arange(1, len(history), dtype=torch.int32, device=device)
    runs = [(place, place.new_zeros(1).expand_as(place)) for place in places.split(_RUN)]
    root = SparseCounts.from_dense(torch.bincount(history[1:], minlength=width)[None])
    keys, cells, values = [root.keys.new_full((1,), -1)], [root.keys], [root.values]
    first, size = 0, 1
    for depth in range(1, order + 1):
        parents, tally = size - first, Tally()
        for place, node in runs:
            cell = (node.long() * width + take(history, place - depth)) * width + take(
                history, place
            )
            tally.add(*count_keys(cell, parents * width * width))
        counts = SparseCounts((parents, width, width), *tally.totals())
        level, child = (counts.keys // width).unique_consecutive(return_inverse=True)
        if depth == 1:
            level, child = torch.arange(width, device=device), counts.keys // width
        totals = counts.values.new_zeros(len(level)).index_add_(0, child, counts.values)
        is_seen = totals >= min_count
        is_kept = is_seen | (depth == 1)
        number = is_kept.cumsum(0) - 1
        filled = is_seen[child].nonzero()[:, 0]
        keys.append(level[is_kept] + first * width)
        cells.append(((number + size)[child] * width + counts.keys % width)[filled])
        values.append(counts.values[filled])
        first, size = size, size + len(keys[-1])

        goes_on = is_seen & (level % width != edge) & (totals >= math.e * cut)
        if depth == order or not bool(goes_on.any()):
            break
        onward = level.new_full((parents * width,), -1)
        onward.index_copy_(0, level, torch.where(goes_on, number, -1))
        for index, (place, node) in enumerate(runs):
            node = take(onward, node.long() * width + take(history, place - depth))
            going = (node >= 0).nonzero()[:, 0]
            runs[index] = take(place, going), take(node, going).int()
    counts = SparseCounts((size, width), torch.cat(cells), torch.cat(values))
    return Shape(torch.cat(keys), width), counts


def divergences(shape: Shape, counts: SparseCounts) -> Tensor:
    """[Q]: count(context) * KL(P(. | context) || P(. | parent)), Kepler's equation 5.3."""
    context, label = counts.cells()
    chance = counts.values / counts.totals(0)[context]
    above = torch.searchsorted(counts.keys, shape.parent[context] * shape.width + label)
    terms = counts.values * (chance / chance[above]).log()
    return terms.new_zeros(len(shape.keys)).index_add_(0, context, terms).clamp_(min=0)


def prune(shape: Shape, counts: SparseCounts, cut: float) -> tuple[Shape, SparseCounts]:
    """Drop the leaves that diverge from their parents by less than `cut`, until none is left.

    A context that a kept one grows from stays too, but without counts, so that the context after
    a label always follows from the context before it.
    """
    is_real = divergences(shape, counts) >= cut
    is_real[0] = True
    is_state = is_real.clone()
    is_state[: shape.width + 1] = True
    for level in shape.levels[:1:-1]:
        is_real[shape.parent[level][is_real[level]]] = True
        is_state[shape.parent[level][is_state[level]]] = True
        is_state[shape.prefix[level][is_state[level]]] = True
    number = is_state.cumsum(0) - 1
    keys = (number[shape.parent] * shape.width + shape.oldest)[is_state]
    keys[0] = -1
    context, label = counts.cells()
    kept = is_real[context]
    cells = (number[context] * shape.width + label)[kept]
    return Shape(keys, shape.width), SparseCounts(
        (len(keys), shape.width), cells, counts.values[kept]
    )
