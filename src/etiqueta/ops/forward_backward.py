"""Sums over the paths of a first-order chain, with the conventions of `ops.chain`.

    alpha[t, j] = emissions[t, j] + logsumexp_i (alpha[t - 1, i] + moves[i, j])
    pairs[t, i, j] = softmax_i (alpha[t - 1, i] + moves[i, j]) * marginals[t, j]
    marginals[t - 1, i] = sum_j pairs[t, i, j]

A sentence with no possible path has a log partition of -inf, and all its probabilities are zero.
"""

from __future__ import annotations

import torch
from torch import Tensor

from etiqueta.ops.backend import operation
from etiqueta.ops.chain import example, last_words, time_steps, widened
from etiqueta.ops.ragged import offsets_of

Posterior = tuple[Tensor, Tensor, Tensor]


@operation(lambda device: (*example(device), True, torch.arange(41, device=device) % 5))
def forward_backward(
    emissions: Tensor, moves: Tensor, offsets: Tensor, counts: bool, gold: Tensor | None = None
) -> Posterior:
    """Log partitions [B], marginals [N, K] and, with `counts`, expected moves [B, K + 1, K + 1].

    The last two are the gradient of the first. With `gold` [N], that path's score and counts are
    taken away, which leaves its negative log-likelihood: inf if it is forbidden, or no path at all.
    """
    emissions, moves = widened(emissions.detach(), moves.detach())
    _, (totals, marginals, moved) = _sweep(emissions.double(), moves.double(), offsets, counts)
    if gold is not None:
        edge, scores = len(moves) - 1, torch.zeros_like(totals)
        path, (filled, last) = gold.clamp(0, edge - 1), last_words(offsets)
        sentence = torch.repeat_interleave(offsets.diff())
        word = torch.arange(len(sentence), device=path.device)
        previous = path[word - 1].index_fill_(0, offsets[filled], edge)
        emitted = emissions[word, path[word]].where(path[word] == gold[word], -torch.inf)
        scores.index_add_(0, sentence, emitted.double())
        marginals[word, path[word]] -= 1
        for cells in [(sentence, previous, path[word]), (filled, path[last], last * 0 + edge)]:
            scores.index_add_(0, cells[0], moves[cells[1:]].double())
            if counts:
                moved.index_put_(cells, moved.new_full((), -1), accumulate=True)
        totals = (totals - scores).masked_fill_(scores.isneginf(), torch.inf)
    return totals.to(moves.dtype), marginals.to(moves.dtype), moved.to(moves.dtype)


@operation(lambda device: (*example(device), *_example_windows(device)))
def window_probability(
    emissions: Tensor, moves: Tensor, offsets: Tensor, first: Tensor, size: Tensor, allowed: Tensor
) -> Tensor:
    """[S]: the probability that `size` [S] words from `first` [S] all take allowed labels.

    Each window lies within one sentence, and has `size` rows of `allowed` [sum(size), K].
    """
    alpha, (_, marginals, _) = _sweep(emissions.double(), moves.double(), offsets, False)
    return follow_windows(alpha, marginals, moves.double(), first, size, allowed)


def follow_windows(
    alpha: Tensor, marginals: Tensor, moves: Tensor, first: Tensor, size: Tensor, allowed: Tensor
) -> Tensor:
    """The backward pass again, from each window's last word, dropping what is not allowed."""
    chance, rows = marginals[first + size - 1], offsets_of(size)
    for time, windows, row in reversed(time_steps(rows, moves.numel())):
        chance[windows] *= allowed[row]
        if time:
            before = alpha[first[windows] + time - 1]
            chance[windows] = _pairs(before, moves, chance[windows]).sum(2)
    return chance.sum(1).double().clamp_(max=1)


def _sweep(
    emissions: Tensor, moves: Tensor, offsets: Tensor, counts: bool
) -> tuple[Tensor, Posterior]:
    alpha, steps = emissions.clone(), time_steps(offsets, moves.numel())
    for time, _, words in steps:
        arriving = (alpha[words - 1, :, None] + moves[:-1]).logsumexp(1) if time else moves[-1:]
        alpha[words] += arriving[:, :-1]

    totals, marginals = alpha.new_zeros(len(offsets) - 1), torch.zeros_like(alpha)
    moved, (filled, last) = alpha.new_zeros(len(totals) * counts, *moves.shape), last_words(offsets)
    closing = alpha[last] + moves[:-1, -1]
    totals[filled], marginals[last] = closing.logsumexp(1), _softmax(closing)
    for time, sentences, words in reversed(steps):
        if time:
            pairs = _pairs(alpha[words - 1], moves, marginals[words])
            marginals[words - 1] = pairs.sum(2)
            if counts:
                moved[sentences, :-1, :-1] += pairs
    if counts:
        moved[filled, -1, :-1], moved[filled, :-1, -1] = marginals[offsets[filled]], marginals[last]
    return alpha, (totals, marginals, moved)


def _pairs(alpha: Tensor, moves: Tensor, marginals: Tensor) -> Tensor:
    """[b, K, K], from `alpha` [b, K] of some words and `marginals` [b, K] of the next."""
    return _softmax(alpha[:, :, None] + moves[:-1, :-1]) * marginals[:, None]


def _softmax(scores: Tensor) -> Tensor:
    """Along axis 1; zeros where all are -inf."""
    return (scores - scores.logsumexp(1, True).clamp(min=torch.finfo(scores.dtype).min)).exp()


def _example_windows(device: torch.device) -> tuple[Tensor, Tensor, Tensor]:
    first, size = torch.tensor([[1, 20], [2, 3]], device=device)
    return first, size, torch.arange(25, device=device).view(5, 5) % 3 > 0
