"""Viterbi, k-best and forward-backward over a lattice, given a log score [A] for each arc.

Every piece starts from a score of zero. The state at a cut is read as a start at the first step,
and afterwards gathers the total of the piece that ends in it.
"""

from __future__ import annotations

from functools import cached_property

import torch
from torch import Tensor

from etiqueta.ops.lattice import Lattice, take
from etiqueta.ops.ragged import Packing, ragged_range


def best_states(lattice: Lattice, scores: Tensor) -> Tensor:
    """[P]: the state of the best path at each place."""
    totals = scores.to(torch.float64, copy=True)
    best = totals.new_full((lattice.size,), -torch.inf)
    for time, (source, target, total) in enumerate(lattice.steps(totals)):
        if time:
            total.add_(take(best, source))
        best.scatter_reduce_(0, target, total, "amax")
    # Among equals the last source wins, and their order does not depend on the batch.
    winners = lattice.source * (totals == take(best, lattice.target))
    came_from = torch.zeros_like(lattice.state_single)
    came_from.scatter_reduce_(0, lattice.target, winners, "amax")

    pieces, ahead = lattice.pieces, lattice.piece_ends
    path = torch.empty_like(pieces.word)
    for chosen in path.split(pieces.sizes)[::-1]:
        alive = ahead[: len(chosen)]
        alive.copy_(torch.gather(came_from, 0, alive, out=chosen))
    return torch.cat([pieces.unpack(path), lattice.first_state[-1:]])


def k_best_states(lattice: Lattice, scores: Tensor, k: int) -> tuple[Tensor, Tensor]:
    """The states [k, P - 1] of each piece's `k` best paths, and their scores [k, pieces].

    Scores are -inf past a piece's last path. Slot `k` of a state takes what does not fit.
    """
    best = scores.new_full((lattice.size, k + 1), -torch.inf, dtype=torch.float64)
    origin = torch.zeros_like(best, dtype=torch.long)
    slots = torch.arange(k, device=scores.device)
    fresh = torch.zeros_like(best[0, :k]).masked_fill_(slots > 0, -torch.inf)
    for time, (source, target, score) in enumerate(lattice.steps(scores)):
        totals = (score[:, None] + (best[source, :k] if time else fresh)).flatten()
        by_score = totals.argsort(descending=True, stable=True)
        targets, by_target = take(target, by_score // k).sort(stable=True)
        order = take(by_score, by_target)
        rank = torch.arange(len(order), device=order.device) - torch.searchsorted(targets, targets)
        slot = targets * (k + 1) + rank.clamp_(max=k)
        best.view(-1).scatter_(0, slot, take(totals, order))
        origin.view(-1).scatter_(0, slot, take(source, order // k) * (k + 1) + order % k)

    pieces, ends = lattice.pieces, lattice.piece_ends
    ahead = ends[:, None] * (k + 1) + slots
    paths = origin.new_empty(len(pieces.word), k)
    for chosen in paths.split(pieces.sizes)[::-1]:
        alive = ahead[: len(chosen)]
        chosen.copy_(alive.copy_(origin.view(-1)[alive]))
    return pieces.unpack(paths // (k + 1)).T, pieces.per_sentence(best[ends, :k]).T


def _log_add(highest: Tensor, sums: Tensor, states: Tensor, totals: Tensor) -> None:
    """Gather `totals` into their `states`, which must be new, as highest + log(sums)."""
    highest.scatter_reduce_(0, states, totals, "amax")
    sums.index_add_(0, states, (totals - take(highest, states)).exp_())


def _no_mass(size: int, like: Tensor) -> tuple[Tensor, Tensor]:
    return like.new_full((size,), torch.finfo(like.dtype).min), like.new_zeros(size)


def log_sums(logs: Tensor, groups: Tensor, size: int) -> Tensor:
    """[size]: the logsumexp of `logs` [n] within each of `groups` [n]."""
    highest, sums = _no_mass(size, logs)
    _log_add(highest, sums, groups, logs)
    return highest + sums.log()


class LatticePosterior:
    """The distribution over paths. A piece with no possible path has all probabilities zero."""

    def __init__(self, lattice: Lattice, scores: Tensor) -> None:
        self.lattice, self.scores = lattice, scores.double()
        highest, sums = _no_mass(lattice.size, self.scores)
        sizes = [*lattice.step_states, 1]
        highests, step_sums = highest.split(sizes), sums.split(sizes)
        for time, (source, target, score) in enumerate(lattice.steps(self.scores)):
            if time:
                highests[time].add_(step_sums[time].log())
            _log_add(highest, sums, target, score + take(highest, source) if time else score)
        ends = lattice.piece_ends
        self.piece_totals = highest[ends] + sums[ends].log()  # by rank
        self.alpha = highest
        highests[0].zero_()

    def totals(self, group: Tensor, groups: int) -> Tensor:
        """[groups]: log partitions. `group` [P] is the group of the arcs that leave each place."""
        pieces = self.lattice.pieces
        starts = pieces.word[: pieces.width]
        return self.scores.new_zeros(groups).index_add_(0, group[starts], self.piece_totals)

    @cached_property
    def _onward(self) -> tuple[Tensor, Tensor]:
        """The log of all that follows each state [S], and each arc with its own score [A]."""
        lattice = self.lattice
        beta, sums = _no_mass(lattice.size, self.scores)
        sizes = [*lattice.step_states, 1]
        betas, step_sums = beta.split(sizes), sums.split(sizes)
        onward = self.scores.clone()
        steps = lattice.steps(onward)
        ends = lattice.piece_ends
        ahead = torch.zeros_like(beta).index_copy_(0, ends, -self.piece_totals.nan_to_num(neginf=0))
        aheads = ahead.split(sizes)
        for time in range(len(steps) - 1, -1, -1):
            source, target, total = steps[time]
            _log_add(beta, sums, source, total.add_(take(ahead, target)))
            aheads[time].copy_(betas[time].add_(step_sums[time].log()))
        return ahead, onward

    def log_states(self) -> Tensor:
        """[S - 1]: the log probability of passing through each state but the last."""
        return (self.alpha + self._onward[0])[:-1]

    def arcs(self) -> Tensor:
        """[A]: the probability of passing through each arc."""
        return (take(self.alpha, self.lattice.source) + self._onward[1]).exp_()

    def states(self) -> Tensor:
        return self.log_states().exp_()

    def windows(self, first: Tensor, size: Tensor, allowed: Tensor, labels: Tensor) -> Tensor:
        """[W]: the probability that `size` [W] places from `first` [W] all take allowed labels.

        `allowed` is [sum(size), K], and `labels` [S] gives each state's newest label. Given the
        sentence, states form a Markov chain, which each window follows on its own copy of them.
        """
        lattice, windows = self.lattice, Packing.of(size)
        place = windows.pack(ragged_range(first, size))
        low, count = lattice.first_state[place], lattice.place_states[place]
        shift = count.cumsum(0) - count - low
        states, row = ragged_range(low, count), torch.repeat_interleave(count)
        fits = windows.pack(allowed)[row, labels[states]]
        chance = self.states()[states] * (fits & (row < windows.width))

        before = windows.previous
        first_arc = lattice.first_arc[low[before]]
        arc_count = lattice.first_arc[(low + count)[before]] - first_arc
        arcs, into = ragged_range(first_arc, arc_count), torch.repeat_interleave(arc_count)
        beta, onward = self._onward
        step = (onward[arcs] - beta[lattice.source[arcs]]).exp_().nan_to_num_(0)
        source = lattice.source[arcs] + shift[before][into]
        target = lattice.target[arcs] + shift[windows.width :][into]
        bounds = torch.tensor(windows.offsets[1:], device=first.device) - windows.width
        sizes = torch.searchsorted(into, bounds).diff().tolist()
        if sizes:
            parts = (each.split(sizes) for each in (source, target, step * fits[target]))
            for sources, targets, steps in zip(*parts, strict=True):
                chance.index_add_(0, targets, take(chance, sources) * steps)
        by_row = chance.new_zeros(len(place)).index_add_(0, row, chance)
        return windows.per_sentence(by_row[windows.last]).clamp_(max=1)
