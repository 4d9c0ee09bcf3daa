"""Viterbi and the probability of windows for a few sentences, on the host.

With few sentences a step has nothing to do in parallel, and each depends on the last. One copy of
the emissions to the host then costs far less than a few operators for each word.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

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
        count = len(moves) - 1
        joined = torch.cat([emissions.flatten(), moves.flatten()]).detach().cpu().numpy()
        scores = joined.astype(np.float64)
        self.emissions = scores[: -moves.numel()].reshape(-1, count)
        edged = scores[-moves.numel() :].reshape(count + 1, count + 1)
        start, end = edged[-1, :-1], edged[:-1, -1]
        self.emissions[0] += start
        self.emissions[-1] += end
        self.arrivals = edged[:-1, :-1].T.copy(), start[:, None] + end
        """[K, K previous] each: within a sentence, and between two."""
        opens = np.zeros(len(self.emissions) + 1, np.int8)
        opens[lengths.cumsum()] = 1
        self.opens: list[int] = opens[1:-1].tolist()
        """For each word but the first, whether it opens a sentence."""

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
        """[S]; not finite where the scores are too extreme for rescaled probabilities."""
        emitted = np.exp(self.emissions - self.emissions.max(1, keepdims=True))
        arrivals = [np.exp(each) for each in self.arrivals]
        ones = np.ones(emitted.shape[1])
        alphas, scales = [emitted[0]], [1.0]
        for own, opens in zip(emitted[1:], self.opens, strict=True):
            alpha = arrivals[opens].dot(alphas[-1]) * own
            scales.append(alpha.dot(ones))
            alphas.append(alpha / scales[-1])
        emitted /= np.array(scales)[:, None]
        betas = [ones / alphas[-1].sum()]
        for own, opens in zip(emitted[:0:-1], self.opens[::-1], strict=True):
            betas.append((betas[-1] * own).dot(arrivals[opens]))

        first, size, allowed = windows
        row = size.cumsum() - size
        inside = np.array(alphas)[first] * allowed[row]
        for step in range(1, size.max()):
            going = np.flatnonzero(size > step)
            passing = emitted[first[going] + step] * allowed[row[going] + step]
            inside[going] = inside[going].dot(arrivals[0].T) * passing
        chances: Floats = (inside * np.array(betas)[-first - size]).sum(1)
        return chances
