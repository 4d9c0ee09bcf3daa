"""Forward-backward over a first-order chain, with the conventions of `ops.chain`.

    alpha[t, j] = emissions[t, j] * sum_i alpha[t - 1, i] * transitions[i, j]
    beta[t, i] = sum_j transitions[i, j] * emissions[t + 1, j] * beta[t + 1, j]

On probabilities rescaled at each step, both are matrix products. Scores too extreme for that are
noticed afterwards, and the batch is done again in log space.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import torch
from torch import Tensor

from etiqueta.ops.chain import Chain, block_rows
from etiqueta.ops.ragged import Packing


class Posterior(ABC):
    """The distribution over paths. A sentence with no possible path has all probabilities zero."""

    log_partition: Tensor  # [width]

    @abstractmethod
    def marginals(self) -> Tensor:
        """[N, K]: the probability of each label at each word."""

    @abstractmethod
    def transition_counts(self, weights: Tensor | None = None) -> Tensor:
        """[K, K]: expected transitions, summed over sentences with `weights` [width]."""

    @abstractmethod
    def log_messages(self) -> tuple[Tensor, Tensor]:
        """log alpha and log beta, [N, K] each, up to a constant in each row."""


def forward_backward(emissions: Tensor, chain: Chain, packing: Packing) -> Posterior:
    rescaled = _Rescaled(emissions, chain, packing)
    return rescaled if rescaled.is_accurate() else _InLogs(emissions, chain, packing)


def _floor(dtype: torch.dtype) -> float:
    """The least probability given to a possible event: far enough from slow denormal numbers."""
    return torch.finfo(dtype).tiny ** 0.6


def _highest(scores: Tensor, dim: int | tuple[int, ...]) -> Tensor:
    return scores.amax(dim, keepdim=True).nan_to_num_(neginf=0)


def _probabilities(scores: Tensor, dim: int | tuple[int, ...]) -> tuple[Tensor, Tensor]:
    """exp(scores - highest) and that highest, along `dim`."""
    highest = _highest(scores, dim)
    shifted = (scores - highest).clamp_(min=math.log(_floor(scores.dtype)))
    return shifted.exp_().masked_fill_(scores.isneginf(), 0), highest


def _sentence_sums(per_row: Tensor, per_sentence: Tensor, packing: Packing) -> Tensor:
    """[N] and [width] to [width], in double precision since a sentence can be long."""
    return per_sentence.double().index_add(0, packing.rank, per_row.double()).to(per_row.dtype)


class _Rescaled(Posterior):
    def __init__(self, emissions: Tensor, chain: Chain, packing: Packing) -> None:
        self.packing = packing
        width, sizes = packing.width, packing.sizes or [0]
        emitted, shift = _probabilities(emissions, 1)
        self.moves, move_shift = _probabilities(chain.transitions, (0, 1))
        start, start_shift = _probabilities(chain.start, 0)
        end, end_shift = _probabilities(chain.end, 0)
        shift[:width] += start_shift
        shift[width:] += move_shift

        self.alpha, self.scale = emitted.clone(), torch.empty_like(shift)
        self.alpha[:width] *= start
        alphas, scales = self.alpha.split(sizes), self.scale.split(sizes)
        alphas[0].div_(torch.sum(alphas[0], 1, keepdim=True, out=scales[0]))
        for before, now, scale in zip(
            packing.continuing(self.alpha), alphas[1:], scales[1:], strict=True
        ):
            now.mul_(torch.mm(before, self.moves))
            now.div_(torch.sum(now, 1, keepdim=True, out=scale))
        self.closing = self.alpha[packing.last] @ end
        self.log_partition = _sentence_sums(
            (self.scale.log() + shift)[:, 0], self.closing.log() + end_shift, packing
        )

        self.beta = torch.empty_like(emitted)
        self.beta[packing.last] = end / self.closing[:, None]
        # Ends up as emissions * beta / scale: all that follows a transition into each row.
        self.onward = emitted.div_(self.scale)
        betas, onwards = self.beta.split(sizes), self.onward.split(sizes)
        backwards = self.moves.T.contiguous()
        for before, now, onward in zip(
            packing.continuing(self.beta)[::-1], betas[:0:-1], onwards[:0:-1], strict=True
        ):
            torch.mm(onward.mul_(now), backwards, out=before)

    def is_accurate(self) -> bool:
        """beta / scale bounds how far a floored probability can move the result; NaN fails too."""
        if not len(self.beta):
            return True
        dtype = self.beta.dtype
        leverage = torch.cat([self.beta.amax(1) / self.scale[:, 0], 1 / self.closing]).amax()
        return bool(leverage * _floor(dtype) < torch.finfo(dtype).eps)

    def marginals(self) -> Tensor:
        joint = self.alpha * self.beta
        return joint.div_(joint.sum(1, keepdim=True))  # Rounding builds up along a long sentence.

    def transition_counts(self, weights: Tensor | None = None) -> Tensor:
        packing = self.packing
        before = self.alpha.index_select(0, packing.previous)
        if weights is not None:
            before *= weights[packing.rank[packing.width :], None]
        return (before.T @ self.onward[packing.width :]) * self.moves

    def log_messages(self) -> tuple[Tensor, Tensor]:
        return self.alpha.log(), self.beta.log()


class _InLogs(Posterior):
    def __init__(self, emissions: Tensor, chain: Chain, packing: Packing) -> None:
        self.packing, self.dtype = packing, emissions.dtype
        self.emissions = emissions.double()
        self.transitions, start, end = (scores.double() for scores in chain)
        sizes = packing.sizes
        self.alpha, self.beta = self.emissions.clone(), torch.empty_like(self.emissions)
        self.alpha[: packing.width] += start
        self.beta[packing.last] = end
        alphas, betas, emitted = (
            rows.split(sizes) for rows in (self.alpha, self.beta, self.emissions)
        )
        for time in range(1, len(sizes)):
            alphas[time].add_(_log_product(alphas[time - 1][: sizes[time]], self.transitions))
        for time in range(len(sizes) - 1, 0, -1):
            betas[time - 1][: sizes[time]] = _log_product(
                emitted[time] + betas[time], self.transitions.T
            )
        total = (self.alpha[packing.last] + end).logsumexp(1)
        self.log_partition = total.to(self.dtype)
        self.beta -= total.nan_to_num(neginf=0)[packing.rank, None]

    def marginals(self) -> Tensor:
        return (self.alpha + self.beta).exp().to(self.dtype)

    def transition_counts(self, weights: Tensor | None = None) -> Tensor:
        packing, counts = self.packing, torch.zeros_like(self.transitions)
        weights = torch.ones_like(self.log_partition) if weights is None else weights
        rows = (
            self.alpha[packing.previous],
            (self.emissions + self.beta)[packing.width :],
            weights[packing.rank[packing.width :]],
        )
        block = block_rows(counts.numel(), counts.device)
        for before, after, weight in zip(*(each.split(block) for each in rows), strict=True):
            pairs = (before[:, :, None] + self.transitions + after[:, None]).exp()
            counts += (pairs * weight[:, None, None]).sum(0)
        return counts.to(self.dtype)

    def log_messages(self) -> tuple[Tensor, Tensor]:
        alpha, beta = (
            (rows - _highest(rows, 1)).to(self.dtype) for rows in (self.alpha, self.beta)
        )
        return alpha, beta


def _log_product(rows: Tensor, matrix: Tensor) -> Tensor:
    """[b, K] times [K, K], in log space."""
    blocks = rows.split(block_rows(matrix.numel(), rows.device))
    return torch.cat([(block[:, :, None] + matrix).logsumexp(1) for block in blocks])
