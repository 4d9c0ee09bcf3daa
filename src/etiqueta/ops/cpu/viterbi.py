"""Viterbi, a sentence at a time, with the labels across vector lanes."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.chain import widened
from etiqueta.ops.cpu.jit import kernel, over_sentences
from etiqueta.ops.cpu.vectors import VECTOR_BYTES, max_plus
from etiqueta.ops.viterbi import RECENTRE


def viterbi(emissions: Tensor, moves: Tensor, offsets: Tensor) -> Tensor:
    path = np.zeros(len(emissions), np.int64)
    over_sentences(_viterbi, offsets, *widened(emissions, moves), path, cost=moves.numel())
    return torch.from_numpy(path)


@kernel
def _viterbi(first, stop, offsets, emissions, moves, path):
    labels, longest = emissions.shape[1], 0
    for sentence in range(first, stop):
        longest = max(longest, offsets[sentence + 1] - offsets[sentence])
    width = labels + -labels % (VECTOR_BYTES // moves.itemsize)
    best, padded = np.empty((longest, width), moves.dtype), np.zeros((labels, width), moves.dtype)
    for i in range(labels):
        for j in range(labels):
            padded[i, j] = moves[i, j]

    for sentence in range(first, stop):
        start, size = offsets[sentence], offsets[sentence + 1] - offsets[sentence]
        for time in range(size):
            now, emitted = best[time], emissions[start + time]
            if time:
                max_plus(best[time - 1, :labels], padded, now)
            for j in range(labels):
                now[j] = emitted[j] + (now[j] if time else moves[labels, j])
            if time % RECENTRE == RECENTRE - 1:
                highest = now[0]
                for j in range(labels):
                    highest = max(highest, now[j])
                for j in range(labels if highest > -np.inf else 0):
                    now[j] -= highest
        following = labels
        for time in range(size - 1, -1, -1):
            chosen, top = 0, best[time, 0] + moves[0, following]
            for i in range(1, labels):
                score = best[time, i] + moves[i, following]
                if score > top:
                    chosen, top = i, score
            path[start + time] = following = chosen
