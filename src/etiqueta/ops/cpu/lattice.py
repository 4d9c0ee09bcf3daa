"""Building and searching a lattice, a place at a time."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.cpu.jit import kernel, over_sentences
from etiqueta.ops.lattice import Automaton, Candidates, Lattice

_PLACE, _TIME, _CANDIDATE, _CONTEXT = range(4)


def build_lattice(offsets: Tensor, candidates: Candidates, automaton: Automaton) -> Lattice:
    problem = _problem(candidates, automaton)
    found = _build(0, len(offsets) - 1, offsets.contiguous().numpy(), problem)
    (place, time, newest, _), (source, target, move), score = map(torch.from_numpy, found)
    return Lattice(offsets, place, time, candidates.labels[newest], source, target, move, score)


def best_labels(offsets: Tensor, candidates: Candidates, automaton: Automaton) -> Tensor:
    path = torch.empty_like(candidates.first)
    over_sentences(_best_labels, offsets, _problem(candidates, automaton), path, cost=1000)
    return path


def _problem(candidates: Candidates, automaton: Automaton) -> tuple[object, ...]:
    """Arrays, of which those that the model lacks are empty."""
    following, _, scores, sides, mixture = automaton
    rows, sides = candidates.sides or [candidates.labels[:0]] * 2, sides or [scores[:0]] * 2
    mixture = scores[0, :0] if mixture is None else mixture
    tensors = *candidates[:4], *rows, *sides, following, scores, mixture
    return tuple(each.contiguous().numpy() for each in tensors)


@kernel
def _best_labels(first, stop, offsets, problem, path):
    states, arcs, score = _build(first, stop, offsets, problem)
    best, origin = np.zeros(states.shape[1]), np.full(states.shape[1], -1)
    for arc in range(len(score)):
        total, target = best[arcs[0, arc]] + score[arc], arcs[1, arc]
        if origin[target] < 0 or total > best[target]:
            best[target], origin[target] = total, arcs[0, arc]
    state = len(best) - 1
    for sentence in range(stop - 1, first - 1, -1):
        for word in range(offsets[sentence + 1] - 1, offsets[sentence] - 1, -1):
            state = origin[state]
            path[word] = problem[2][states[_CANDIDATE, state]]
        state = origin[state] - 1


@kernel
def _build(first, stop, offsets, problem):
    """The states [4, S]; the arcs' sources, targets and moves [3, A]; and their scores [A]."""
    room = offsets[stop] - offsets[first] + 2 * (stop - first)
    while True:
        room *= 4
        states, arcs = np.empty((4, room), np.int64), np.empty((3, room), np.int64)
        score = np.empty(room, np.float32)
        size, count = _fill(first, stop, offsets, problem, states, arcs, score)
        if size >= 0:
            return states[:, :size], arcs[:, :count], score[:count]


@kernel
def _fill(first, stop, offsets, problem, states, arcs, score):
    """How many states and arcs there are, or -1 if they do not fit."""
    firsts, sizes, labels, emitted, rows_before, rows_after, before, after = problem[:8]
    following, moves, mixture = problem[8:]
    edge, width, slot = len(labels) - 1, moves.shape[1], np.full(len(moves), -1)
    high = count = place = 0
    for sentence in range(first, stop):
        states[:, high] = place, 0, edge, width
        low, high, place = high, high + 1, place + 1
        for word in range(offsets[sentence], offsets[sentence + 1] + 1):
            start, size = (firsts[word], sizes[word]) if word < offsets[sentence + 1] else (edge, 1)
            if max(high, count) + (high - low) * size >= len(score):
                return -1, -1
            top, opening = high, count
            for source in range(low, high):
                earlier, context = states[_CANDIDATE, source], states[_CONTEXT, source]
                for later in range(start, start + size):
                    label, own = labels[later], emitted[later]
                    if len(before):
                        own += before[rows_before[later], labels[earlier]]
                        own += after[rows_after[earlier], label]
                    moved, reached = moves[context, label], following[context, label]
                    score[count] = moved + own
                    if len(mixture) and score[count] > -np.inf:
                        weight = mixture[context]
                        score[count] = np.logaddexp(own + np.log(weight), moved + np.log1p(-weight))
                    arcs[0, count], arcs[1, count] = source, reached
                    arcs[2, count], count = context * width + label, count + 1
                    if slot[reached] < high:  # A new state, which is inserted in order.
                        at, top = top, top + 1
                        states[_PLACE, at], states[_TIME, at] = place, states[_TIME, low] + 1
                        while at > high and states[_CONTEXT, at - 1] > reached:
                            states[_CANDIDATE, at] = states[_CANDIDATE, at - 1]
                            states[_CONTEXT, at] = states[_CONTEXT, at - 1]
                            slot[states[_CONTEXT, at]], at = at, at - 1
                        states[_CANDIDATE, at], states[_CONTEXT, at], slot[reached] = (
                            later,
                            reached,
                            at,
                        )
            for arc in range(opening, count):
                arcs[1, arc] = slot[arcs[1, arc]]
            low, high, place = high, top, place + 1
    return high, count
