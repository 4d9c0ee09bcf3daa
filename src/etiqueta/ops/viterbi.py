"""The best paths of a first-order chain, with the conventions of `ops.chain`."""

from __future__ import annotations

import torch
from torch import Tensor

from etiqueta.ops.backend import operation
from etiqueta.ops.chain import example, last_words, time_steps, widened

RECENTRE = 32
"""Scores are brought back to zero this often, or a long sentence's would swallow small margins."""


@operation(example)
def viterbi(emissions: Tensor, moves: Tensor, offsets: Tensor) -> Tensor:
    """[N]: each sentence's best path. Ties go to the lowest label, from the last word back.

    best[t, j] = emissions[t, j] + max_i (best[t - 1, i] + moves[i, j]). Going forward keeps
    only the maxima; going back finds the argmax of the one label that was chosen.
    """
    emissions, moves = widened(emissions.detach(), moves.detach())
    best, steps = emissions.clone(), time_steps(offsets, moves.numel())
    for time, _, words in steps:
        arriving = (best[words - 1, :, None] + moves[:-1]).amax(1) if time else moves[-1:]
        best[words] += arriving[:, :-1]
        if time % RECENTRE == RECENTRE - 1:
            best[words] -= best[words].amax(1, keepdim=True).nan_to_num(neginf=0)
    path = offsets.new_zeros(len(best))
    following = torch.full_like(offsets, len(moves) - 1)
    for _, sentences, words in reversed(steps):
        leaving = best[words] + moves.T[following[sentences], :-1]
        path[words] = following[sentences] = leaving.argmax(1)
    return path


def k_best(emissions: Tensor, moves: Tensor, offsets: Tensor, k: int) -> tuple[Tensor, Tensor]:
    """The `k` best paths [k, N] and their scores [k, B], which are -inf past the last path.

    Viterbi over (label, place among that label's k best) states.
    """
    best = emissions.new_full((*emissions.shape, k), -torch.inf, dtype=torch.float64)
    origin, steps = torch.zeros_like(best, dtype=torch.long), time_steps(offsets, k * moves.numel())
    for time, _, words in steps:
        if time:
            arriving = best[words - 1, None] + moves.T[:-1, :-1, None]
            highest, origin[words] = arriving.flatten(2).topk(k)
            best[words] = highest + emissions[words, :, None]
        else:
            best[words, :, 0] = emissions[words].double() + moves[-1, :-1]

    filled, last = last_words(offsets)
    scores = best.new_full((len(offsets) - 1, k), -torch.inf)
    scores[:, 0] = 0
    state, paths = torch.zeros_like(scores, dtype=torch.long), origin.new_zeros(len(best), k)
    scores[filled], state[filled] = (best[last] + moves[:-1, -1:]).flatten(1).topk(k)
    for _, sentences, words in reversed(steps):
        paths[words] = state[sentences] // k
        state[sentences] = origin[words].flatten(1).gather(1, state[sentences])
    return paths.T, scores.T.to(emissions.dtype)
