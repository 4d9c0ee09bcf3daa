"""The tree of contexts: grown and pruned by Rissanen's algorithm, and then smoothed.

Smoothing says how far each context trusts its own counts rather than its parent's distribution.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.models.markov.contexts import ALMOST_ONE, ContextTree, Shape
from etiqueta.ops.key_table import count_keys
from etiqueta.ops.lattice import take
from etiqueta.ops.sparse_counts import SparseCounts
from etiqueta.ops.tally import Tally

_RUN = 2**20
_PRIOR_EVENTS = 5.0
_WITTEN_BELL = 3.0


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
            context = node.long() * width + take(history, place - depth)
            tally.add(*count_keys(context * width + take(history, place), parents * width * width))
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
    pruned = SparseCounts((len(keys), shape.width), cells, counts.values[kept])
    return Shape(keys, shape.width), pruned


class _Events(NamedTuple):
    """n distinct (longest context, label) events, seen from the root down to D labels."""

    times: Tensor  # [n]
    context: Tensor  # [D + 1, n]; 0 past the event's own length
    held_out: Tensor  # [D + 1, n]: the label's relative count there, were the event left out
    is_there: Tensor  # [D + 1, n], bool


def _events(shape: Shape, counts: SparseCounts) -> _Events:
    context, label = counts.cells()
    above = torch.searchsorted(counts.keys, shape.parent[context] * shape.width + label)
    own = counts.values.index_add(0, above, counts.values * (context > 0), alpha=-1)
    cell = own.nonzero()[:, 0]
    count, cells = own[cell], []
    depth = shape.depth[context[cell]]
    for length in range(len(shape.levels) - 1, -1, -1):
        cells.append(cell)
        cell = torch.where(depth >= length, above[cell], cell)
    path = torch.stack(cells[::-1])
    is_there = torch.arange(len(path), device=path.device)[:, None] <= depth
    held_out = (counts.values - 1) / (counts.totals(0)[context] - 1).clamp(min=1)
    return _Events(count, context[path] * is_there, held_out[path] * is_there, is_there)


def fixed(shape: Shape, weights: Sequence[float] | Tensor) -> Tensor:
    """From the weight of each length of context, shortest first."""
    given = torch.as_tensor(weights, dtype=torch.float64, device=shape.keys.device)
    return (given / given.cumsum(0)).nan_to_num_(1).clamp_(1e-9, ALMOST_ONE)[shape.depth]


def deleted_interpolation(shape: Shape, counts: SparseCounts) -> Tensor:
    """Each event votes for the length that predicts it best when it is left out (Brants 2000)."""
    events = _events(shape, counts)
    votes = events.times.new_ones(len(shape.levels))
    return fixed(shape, votes.index_add_(0, events.held_out.argmax(0), events.times))


def witten_bell(counts: SparseCounts) -> Tensor:
    """A context that many different labels follow is trusted less."""
    totals = counts.totals(0)
    distinct = torch.bincount(counts.cells()[0], minlength=len(totals))
    return totals / (totals + _WITTEN_BELL * distinct).clamp(min=1)


def per_context(shape: Shape, counts: SparseCounts, iterations: int) -> Tensor:
    """EM on each context's own weight, with each event left out of the counts that predict it."""
    events = _events(shape, counts)
    trust = prior = witten_bell(counts)
    contexts = events.context.flatten()
    for _ in range(iterations):
        weight = trust[events.context] * events.is_there
        passed_down = (1 - weight).flip(0).cumprod(0).flip(0)
        parts = weight * events.held_out * torch.cat([passed_down[1:], torch.ones_like(weight[:1])])
        up_to = parts.cumsum(0) + passed_down[0] / shape.width
        scale = events.times / up_to[-1] * events.is_there
        used = (prior * _PRIOR_EVENTS).index_add_(0, contexts, (parts * scale).flatten())
        reached = torch.full_like(used, _PRIOR_EVENTS)
        reached.index_add_(0, contexts, (up_to * scale).flatten())
        trust = (used / reached).clamp_(max=ALMOST_ONE)
    return trust


def fit_mixture(
    tree: ContextTree, history: Tensor, emitted: Tensor, share: float, iterations: int
) -> tuple[Tensor, Tensor]:
    """Kepler's EM on each context's three weights: the word, the context and its parent.

    `emitted` [P - 1] is P(word | label) along `history`, and the word starts with `share`.
    Returns each context's trust and its weight for the word.
    """
    shape, label = tree.shape, history[1:]
    context = tree.contexts_of(history)[:-1]
    seen = tree.counts.values[torch.searchsorted(tree.counts.keys, context * shape.width + label)]
    above = tree.scores[shape.parent[context], label].double().exp()
    chances = torch.stack([emitted.double(), seen / tree.counts.totals(0)[context], above], 1)
    rest = torch.full_like(tree.trust, 1 - share)
    weights = torch.stack([1 - rest, rest * tree.trust, rest * (1 - tree.trust)], 1)
    for _ in range(iterations):
        parts = chances * weights[context]
        sums = torch.zeros_like(weights).index_add_(0, context, parts / parts.sum(1, keepdim=True))
        totals = sums.sum(1, keepdim=True)
        weights = torch.where(totals > 0, sums / totals, weights)
    trust = (weights[:, 1] / weights[:, 1:].sum(1)).nan_to_num_(0).clamp_(max=ALMOST_ONE)
    return trust, weights[:, 0].clamp(max=ALMOST_ONE).float()
