"""The lattice of a chain whose memory is longer than one label.

Each word has a few candidate labels. The *places* of a sentence are its words and an edge on either
side, which has only the label K. A *state* is a context that the candidates can spell up to a
place, and an *arc* takes it on by one candidate of the next place. So the work grows with the
ambiguity of the text, and never as K ** order.
"""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.ops.backend import operation
from etiqueta.ops.chain import time_steps
from etiqueta.ops.ragged import ragged_range


class Automaton(NamedTuple):
    """Q contexts of up to `order` labels. The first is empty, and `1 + k` is the label `k` alone.

    With `mixture`, a step is the sum of its emission, by that weight, and its transition.
    """

    following: Tensor  # [Q, K + 1]: the longest context that is left after one more label
    order: int
    scores: Tensor  # [Q, K + 1]: the log probability of that label
    sides: list[Tensor]  # none, or [rows, K + 1] each: scores of the label before a word, and after
    mixture: Tensor | None  # [Q]

    def step_scores(self, moves: Tensor, emitted: Tensor) -> Tensor:
        """[A], from each step's context * (K + 1) + label, and its log emission."""
        moved = self.scores.take(moves)
        if self.mixture is None:
            return moved + emitted
        weight = self.mixture[moves // self.scores.shape[1]]
        mixed = torch.logaddexp(emitted + weight.log(), moved + (-weight).log1p())
        return mixed.masked_fill_(moved.isneginf() | emitted.isneginf(), -torch.inf)


class Candidates(NamedTuple):
    """The labels that T words, or types, may take: `first : first + size` of a shared list.

    Each run is best first, and the list of C ends with the sentence's edge.
    """

    first: Tensor  # [T]
    size: Tensor  # [T], at least 1
    labels: Tensor  # [C]
    scores: Tensor  # [C]: log P(observations | label)
    sides: list[Tensor]  # [C] each: its row in each of the automaton's `sides`

    def spread(self, codes: Tensor) -> Candidates:
        """From types to the words that have `codes` [N]."""
        return self._replace(first=take(self.first, codes), size=take(self.size, codes))

    def where(self, is_own: Tensor, other: Candidates) -> Candidates:
        """These for the words of `is_own` [N], and the other's elsewhere."""
        return Candidates(
            torch.where(is_own, self.first, other.first + len(self.labels)),
            torch.where(is_own, self.size, other.size),
            torch.cat([self.labels, other.labels]),
            torch.cat([self.scores, other.scores]),
            list(map(torch.cat, zip(self.sides, other.sides, strict=True))),
        )


class Lattice(NamedTuple):
    """S states, in the order of their places, and A arcs, in the order of their sources."""

    offsets: Tensor  # [B + 1]: the sentences' words
    place: Tensor  # [S]
    time: Tensor  # [S]: the place within its sentence
    label: Tensor  # [S]: the newest
    source: Tensor  # [A]
    target: Tensor  # [A]
    move: Tensor  # [A]: context * (K + 1) + label
    score: Tensor  # [A]

    def word_places(self) -> Tensor:
        """[N]."""
        sentence = torch.repeat_interleave(self.offsets.diff())
        return torch.arange(1, len(sentence) + 1, device=sentence.device).add_(sentence, alpha=2)

    def ends(self) -> Tensor:
        """[B]: each sentence's last state."""
        return torch.searchsorted(self.place, (self.offsets.diff() + 2).cumsum(0) - 1)


def take(values: Tensor, index: Tensor) -> Tensor:
    """`values[index]` for vectors, by the quickest operator."""
    return values.index_select(0, index)


def arcs_by_time(time: Tensor) -> tuple[Tensor, ...]:
    """For a reference's loop: the arcs that have each `time` [A]."""
    return time.argsort(stable=True).split(time.bincount(minlength=1).tolist())


@operation()
def build_lattice(offsets: Tensor, candidates: Candidates, automaton: Automaton) -> Lattice:
    """All places at once: from empty contexts, each round lets the contexts grow by one."""
    lengths, (contexts, width) = offsets.diff() + 2, automaton.scores.shape
    time, labels = ragged_range(torch.zeros_like(lengths), lengths), candidates.labels
    is_last = (time == 0).roll(-1)
    is_word = (time > 0) & ~is_last
    first = torch.full_like(time, len(labels) - 1).masked_scatter_(is_word, candidates.first)
    size = torch.ones_like(time).masked_scatter_(is_word, candidates.size)
    starts, branches = (time == 0).nonzero()[:, 0], size.roll(-1) * ~is_last

    place = torch.arange(len(time), device=time.device)
    context, newest = (time == 0) * width, first
    for _ in range(automaton.order + 1):  # The last finds the same states again, and their arcs.
        source = torch.repeat_interleave(branches[place])
        later = ragged_range(first.roll(-1)[place], branches[place])
        move = context[source] * width + labels[later]
        reached = (place[source] + 1) * contexts + automaton.following.take(move)
        keys, number = torch.cat([reached, starts * contexts + width]).unique(return_inverse=True)
        target, earlier = number[: len(source)], newest[source]
        place, context = keys // contexts, keys % contexts
        newest = torch.full_like(keys, len(labels) - 1).scatter_(0, target, later)
    emitted = candidates.scores[later]
    for side, rows, own, other in zip(
        automaton.sides, candidates.sides, (later, earlier), (earlier, later), strict=False
    ):
        emitted = emitted + side[rows[own], labels[other]]
    score = automaton.step_scores(move, emitted)
    return Lattice(offsets, place, time[place], labels[newest], source, target, move, score)


@operation()
def best_labels(offsets: Tensor, candidates: Candidates, automaton: Automaton) -> Tensor:
    """[N]: each sentence's best path. Ties go to the shortest context, then the lowest label."""
    return k_best_labels(build_lattice(offsets, candidates, automaton), 1)[0][0]


def k_best_labels(lattice: Lattice, k: int) -> tuple[Tensor, Tensor]:
    """The `k` best paths [k, N] and their scores [k, B], which are -inf past the last path.

    Each state keeps its `k` best arrivals, and has one more slot for those that do not fit.
    """
    best = lattice.score.new_full((len(lattice.place), k + 1), -torch.inf, dtype=torch.float64)
    best[:, 0].masked_fill_(lattice.time == 0, 0)
    origin = torch.zeros_like(best, dtype=torch.long)
    for arcs in arcs_by_time(lattice.time[lattice.source]):
        arcs = arcs[lattice.move[arcs].argsort()]  # So that ties go to the lowest context.
        source, target = lattice.source[arcs], lattice.target[arcs]
        totals = (lattice.score[arcs, None] + best[source, :k]).flatten()
        by_score = totals.argsort(descending=True, stable=True)
        targets, by_target = target[by_score // k].sort(stable=True)
        order = by_score[by_target]
        rank = torch.arange(len(order), device=order.device) - torch.searchsorted(targets, targets)
        slot = targets * (k + 1) + rank.clamp_(max=k)
        best.view(-1).scatter_(0, slot, totals[order])
        origin.view(-1).scatter_(0, slot, source[order // k] * (k + 1) + order % k)

    ends, paths = lattice.ends(), origin.new_empty(int(lattice.offsets[-1]), k)
    slots = ends[:, None] * (k + 1) + torch.arange(k, device=ends.device)
    for _, sentences, words in reversed(time_steps(lattice.offsets, k)):
        slots[sentences] = origin.take(slots[sentences])
        paths[words] = lattice.label[slots[sentences] // (k + 1)]
    return paths.T, best[ends, :k].T
