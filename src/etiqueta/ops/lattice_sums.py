"""Forward-backward over a lattice. A sentence with no possible path has no probabilities."""

from __future__ import annotations

from functools import cached_property

import torch
from torch import Tensor

from etiqueta.ops.backend import operation
from etiqueta.ops.lattice import Lattice, arcs_by_time, take
from etiqueta.ops.ragged import offsets_of, ragged_range


@operation()
def sum_paths(start: Tensor, source: Tensor, target: Tensor, score: Tensor, time: Tensor) -> Tensor:
    """[S]: the log of the summed scores of all paths to each state, from `start` [S].

    A state's arrivals all have one `time` [A], and come before its departures in time and in order.
    """
    top, mass = torch.full_like(start, torch.finfo(start.dtype).min), torch.zeros_like(start)
    values = start.clone()
    for arcs in arcs_by_time(time):
        totals, into = values[source[arcs]] + score[arcs], target[arcs]
        top.scatter_reduce_(0, into, totals, "amax")
        mass.index_add_(0, into, (totals - top[into]).exp())
        values[into] = top[into] + mass[into].log()
    return values


class LatticePosterior:
    def __init__(self, lattice: Lattice) -> None:
        self.lattice, self.score = lattice, lattice.score.double()
        self.time = take(lattice.time, lattice.source)
        start = (lattice.time == 0).double().log_()
        self.alpha = sum_paths(start, lattice.source, lattice.target, self.score, self.time)
        self.log_partition = self.alpha[lattice.ends()]  # [B]

    @cached_property
    def beta(self) -> Tensor:
        """[S]: the log of all that follows each state, less its sentence's log partition."""
        lattice, end = self.lattice, torch.full_like(self.alpha, -torch.inf)
        end[lattice.ends()] = -self.log_partition.nan_to_num(neginf=0)
        arcs = lattice.target, lattice.source, self.score, self.time.max() - self.time
        return sum_paths(end, *(each.flip(0) for each in arcs))

    def arcs(self) -> Tensor:
        """[A]: the probability of passing through each arc."""
        before, after = take(self.alpha, self.lattice.source), take(self.beta, self.lattice.target)
        return before.add_(self.score).add_(after).exp_()

    def marginals(self, labels: int) -> Tensor:
        """[N, labels]."""
        lattice, width = self.lattice, labels + 1
        cells = self.alpha.new_zeros((int(lattice.place[-1]) + 1) * width)
        cells.index_add_(0, lattice.place * width + lattice.label, (self.alpha + self.beta).exp_())
        return cells.view(-1, width)[lattice.word_places(), :-1]

    def windows(self, first: Tensor, size: Tensor, allowed: Tensor) -> Tensor:
        """[W]: the probability that `size` [W] words from `first` [W] all take allowed labels.

        `allowed` is [sum(size), K]. Each window goes forward again on its own copy of the states.
        """
        lattice, start = self.lattice, self.lattice.word_places()[first]
        low, high = torch.searchsorted(lattice.place, torch.stack([start, start + size]))
        states, window = ragged_range(low, high - low), torch.repeat_interleave(high - low)
        step = lattice.place[states] - start[window]
        fits = allowed[offsets_of(size)[window] + step, lattice.label[states]]

        leaves = take(lattice.place, lattice.source)
        begin, stop = torch.searchsorted(leaves, torch.stack([start, start + size - 1]))
        arcs = ragged_range(begin, stop - begin)
        shift = (offsets_of(high - low)[:-1] - low).repeat_interleave(stop - begin)
        source, target = lattice.source[arcs] + shift, lattice.target[arcs] + shift
        entering = self.alpha[states].where(fits & (step == 0), -torch.inf)
        score = self.score[arcs].where(fits[target], -torch.inf)
        inside = sum_paths(entering, source, target, score, step[source])
        chance = (inside + self.beta[states]).exp_() * (step == size[window] - 1)
        return chance.new_zeros(len(size)).index_add_(0, window, chance).clamp_(max=1)
