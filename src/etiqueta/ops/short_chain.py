"""Viterbi and the probability of windows for a few sentences, on the host.

With few sentences a step has nothing to do in parallel, and each depends on the last. One copy of
the emissions to the host then costs far less than a few operators for each word.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import pad

from etiqueta.ops.transfer import Integers

Floats = NDArray[np.float64]


class Windows(NamedTuple):
    """S runs of words, each within one sentence, and the labels that their words may take."""

    first: Integers  # [S]
    size: Integers  # [S]
    allowed: NDArray[np.bool_]  # [sum(size), K]


class ShortChain:
    """The sentences as one chain, in which a move between two sentences ends one and starts one.

    `emissions` [N, K] are in reading order, with N at least 1. `moves` is [K + 1, K + 1], and its
    last row and column stand for the sentence's edge.
    """

    def __init__(self, emissions: Tensor, moves: Tensor, lengths: Integers) -> None:
        if not emissions.is_cpu:  # One copy, and so one wait.
            joined = torch.cat([pad(emissions, (0, 1)), moves]).cpu()
            emissions, moves = joined[: len(emissions), :-1], joined[len(emissions) :]
        self.emissions = emissions.numpy(force=True).astype(np.float64)
        edged = moves.numpy(force=True).astype(np.float64)
        start, end = edged[-1, :-1], edged[:-1, -1]
        self.emissions[0] += start
        self.emissions[-1] += end
        self.arrivals = edged[:-1, :-1].T.copy(), start[:, None] + end
        """[K, K previous] each: within a sentence, and between two."""
        opens = np.zeros(len(self.emissions) + 1, np.int8)
        opens[lengths.cumsum()] = 1
        self.opens: list[int] = opens[1:-1].tolist()
        """For each word but the first, whether it opens a sentence."""

    @cached_property
    def best_path(self) -> Integers:
        """[N]."""
        best, origins = self.emissions[0], []
        rows = np.arange(0, len(best) ** 2, len(best))
        for emitted, opens in zip(self.emissions[1:], self.opens, strict=True):
            arriving = self.arrivals[opens] + best
            origins.append(arriving.argmax(1))
            best = arriving.take(origins[-1] + rows) + emitted
        path = [best.argmax()]
        for origin in reversed(origins):
            path.append(origin[path[-1]])
        return np.array(path[::-1], np.int64)

    @np.errstate(all="ignore")
    def window_probability(self, windows: Windows) -> Floats:
        """[S]; not finite where the scores are too extreme for probabilities.

        Each step is scaled so that the best path weighs 1, and then none needs rescaling.
        """
        path, arrivals = self.best_path, np.array(self.arrivals)
        taken = self.emissions[np.arange(len(path)), path]
        taken[1:] += arrivals[self.opens, path[1:], path[:-1]]
        emitted, moves = np.exp(self.emissions - taken[:, None]), list(np.exp(arrivals))
        alphas, betas = [emitted[0]], [np.ones(emitted.shape[1])]
        for own, opens in zip(emitted[1:], self.opens, strict=True):
            alphas.append(moves[opens].dot(alphas[-1]) * own)
        for own, opens in zip(emitted[:0:-1], self.opens[::-1], strict=True):
            betas.append((betas[-1] * own).dot(moves[opens]))

        first, size, allowed = windows
        row = size.cumsum() - size
        passing = emitted[(first - row).repeat(size) + np.arange(len(allowed))] * allowed
        chances = []
        for start, count, low in zip(first.tolist(), size.tolist(), row.tolist(), strict=True):
            inside = alphas[start] * allowed[low]
            for own in passing[low + 1 : low + count]:
                inside = moves[0].dot(inside) * own
            chances.append(inside.dot(betas[-start - count]))
        total = alphas[-1].sum()
        return np.array(chances) / (total if total < np.inf else np.nan)
