"""How far each context trusts its own counts rather than its parent's distribution."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.models.markov.contexts import ALMOST_ONE, ContextTree, Shape
from etiqueta.ops.sparse_counts import SparseCounts

_PRIOR_EVENTS = 5.0
_WITTEN_BELL = 3.0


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
        reached = torch.full_like(used, _PRIOR_EVENTS).index_add_(
            0, contexts, (up_to * scale).flatten()
        )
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
