"""Building and searching a lattice, a place at a time."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.cpu.jit import kernel, over_sentences
from etiqueta.ops.lattice import Automaton, Candidates, Lattice

_PLACE, _TIME, _CANDIDATE, _CONTEXT, _ORIGIN = range(5)


def build_lattice(offsets: Tensor, candidates: Candidates, automaton: Automaton) -> Lattice:
    bounds, problem = offsets.contiguous().numpy(), _problem(candidates, automaton)
    states, arcs, score = map(
        torch.from_numpy, _run(0, len(bounds) - 1, bounds, problem, bounds[:0])
    )
    (place, time, newest), (source, target, move) = states[:3], arcs
    return Lattice(offsets, place, time, candidates.labels[newest], source, target, move, score)


def best_labels(offsets: Tensor, candidates: Candidates, automaton: Automaton) -> Tensor:
    path = torch.empty_like(candidates.first)
    over_sentences(_run, offsets, _problem(candidates, automaton), path, cost=300)
    return path


def _problem(candidates: Candidates, automaton: Automaton) -> tuple[object, ...]:
    """Arrays, of which those that the model lacks are empty."""
    following, _, scores, sides, mixture = automaton
    rows, sides = candidates.sides or [candidates.labels[:0]] * 2, sides or [scores[:0]] * 2
    mixture = scores[0, :0] if mixture is None else mixture
    tensors = *candidates[:4], *rows, *sides, following, scores, mixture
    return tuple(each.contiguous().numpy() for each in tensors)


def _run(first, stop, offsets, problem, path):
    """The states [5, S], the arcs [3, A] and their scores [A], with more room until they fit."""
    room, size = 1000 if len(path) else 4 * offsets[stop] + 1000, -1
    while size < 0:
        room *= 4
        states, arcs = np.empty((5, room), np.int64), np.empty((3, room), np.int64)
        best, score = np.empty(room), np.empty(room, np.float32)
        size, count = _search(first, stop, offsets, problem, path, states, best, arcs, score)
    return states[:, :size], arcs[:, :count], score[:count]


@kernel
def _search(first, stop, offsets, problem, path, states, best, arcs, score):
    """Fills `path`, keeping one sentence's states at a time; or if that is empty, the lattice."""
    firsts, sizes, labels, emitted, rows_before, rows_after, before, after = problem[:8]
    following, moves, mixture = problem[8:]
    edge, width, slot = len(labels) - 1, moves.shape[1], np.full(len(moves), -1)
    high = count = 0
    for sentence in range(first, stop):
        low, opening, end = 0 if len(path) else high, offsets[sentence], offsets[sentence + 1]
        states[_PLACE, low], states[_TIME, low] = opening + 2 * sentence, 0
        states[_CANDIDATE, low], states[_CONTEXT, low], best[low], high = edge, width, 0, low + 1
        for word in range(opening, end + 1):
            start, size = (firsts[word], sizes[word]) if word < end else (edge, 1)
            top, ways = high, (high - low) * size
            if max(high, count) + ways >= len(best):
                return -1, -1
            if ways == 1 and len(path):  # Every path takes this arc, so its score does not matter.
                states[_CONTEXT, top] = following[states[_CONTEXT, low], labels[start]]
                states[_CANDIDATE, top], states[_ORIGIN, top], best[top] = start, low, best[low]
                low, high = high, high + 1
                continue
            for source in range(low, high):
                earlier, context = states[_CANDIDATE, source], states[_CONTEXT, source]
                for later in range(start, start + size):
                    label, own = labels[later], emitted[later]
                    if len(before):
                        own += before[rows_before[later], labels[earlier]]
                        own += after[rows_after[earlier], label]
                    step, reached = moves[context, label] + own, following[context, label]
                    if len(mixture) and step > -np.inf:
                        moved = moves[context, label] + np.log1p(-mixture[context])
                        step = np.logaddexp(own + np.log(mixture[context]), moved)
                    at, total = slot[reached], best[source] + step
                    if not high <= at < top or states[_CONTEXT, at] != reached:
                        slot[reached], at, top = top, top, top + 1
                        states[_CANDIDATE, at], states[_CONTEXT, at] = later, reached
                        states[_ORIGIN, at], best[at] = source, total
                    elif total > best[at] or (
                        total == best[at] and context < states[_CONTEXT, states[_ORIGIN, at]]
                    ):
                        states[_ORIGIN, at], best[at] = source, total
                    if not len(path):
                        states[_PLACE, at] = states[_PLACE, source] + 1
                        states[_TIME, at], score[count] = states[_TIME, source] + 1, step
                        arcs[0, count], arcs[1, count] = source, at
                        arcs[2, count], count = context * width + label, count + 1
            low, high = high, top
        for word in range(end - 1, opening - 1 if len(path) else end, -1):
            low = states[_ORIGIN, low]
            path[word] = labels[states[_CANDIDATE, low]]
    return high, count
