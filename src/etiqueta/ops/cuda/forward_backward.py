"""Forward-backward in logs, with a program for each sentence and the labels across its threads."""

from __future__ import annotations

import torch
import triton
import triton.language as tl
from torch import Tensor

from etiqueta.ops.chain import widened
from etiqueta.ops.cuda.launch import launch
from etiqueta.ops.forward_backward import Posterior, follow_windows


def forward_backward(
    emissions: Tensor, moves: Tensor, offsets: Tensor, counts: bool, gold: Tensor | None = None
) -> Posterior:
    return _run(*widened(emissions, moves), offsets, counts, gold)[1]


def window_probability(
    emissions: Tensor, moves: Tensor, offsets: Tensor, first: Tensor, size: Tensor, allowed: Tensor
) -> Tensor:
    emissions, moves = widened(emissions, moves)
    alpha, (_, marginals, _) = _run(emissions, moves, offsets, False, None)
    return follow_windows(alpha, marginals, moves, first, size, allowed)


def _run(
    emissions: Tensor, moves: Tensor, offsets: Tensor, counts: bool, gold: Tensor | None
) -> tuple[Tensor, Posterior]:
    size, new = len(offsets) - 1, moves.new_zeros
    found = new(size), new(emissions.shape), new(size * counts, *moves.shape)
    alpha, arrived = torch.empty_like(emissions), torch.empty_like(emissions)
    path, moved = None if gold is None else gold.contiguous(), found[2] if counts else None
    launch(_forward_backward, emissions, moves, offsets, path, alpha, arrived, *found[:2], moved)
    return alpha, found


@triton.jit
def _finite(scores):
    """A term that is safe to subtract."""
    return tl.where(scores == -float("inf"), 0, scores)


@triton.jit(do_not_specialize=["K"])
def _forward_backward(
    emissions,
    moves,
    offsets,
    gold,
    alpha,
    arrived,
    totals,
    marginals,
    moved,
    K,
    ROWS: tl.constexpr,
    WIDTH: tl.constexpr,
):
    sentence = tl.program_id(0).to(tl.int64)
    start, stop = tl.load(offsets + sentence), tl.load(offsets + sentence + 1)
    if start == stop:
        return
    j, never, own = tl.arange(0, WIDTH), -float("inf"), sentence * (K + 1) * (K + 1)
    arriving = tl.load(moves + K * (K + 1) + j, j < K, never)
    total = tl.zeros([], tl.float64)
    for word in range(start, stop):
        now = arriving + tl.load(emissions + word * K + j, j < K, never)
        shift = _finite(tl.max(now, 0))
        total += shift
        tl.store(arrived + word * K + j, arriving, j < K)
        tl.store(alpha + word * K + j, now - shift, j < K)
        tl.debug_barrier()  # Other threads read the row next.
        top, mass = tl.full([WIDTH], never, now.dtype), tl.zeros([WIDTH], now.dtype)
        for low in range(0, K, ROWS):
            i = low + tl.arange(0, ROWS)[:, None]
            tile = tl.load(moves + i * (K + 1) + j, (i < K) & (j <= K), never)
            tile += tl.load(alpha + word * K + i, i < K, never)
            higher = tl.maximum(top, tl.max(tile, 0))
            mass = mass * tl.exp(top - _finite(higher)) + tl.sum(tl.exp(tile - _finite(higher)), 0)
            top = higher
        arriving = top + tl.log(mass)
    total += tl.sum(tl.where(j == K, arriving, 0), 0)

    # The edge after the sentence has the marginal 1, and `arriving` is what arrives there.
    after = (j == K).to(arriving.dtype)
    for back in range(stop - start):
        word = stop - 1 - back
        for low in range(0, K, ROWS):
            rows = low + tl.arange(0, ROWS)
            cells, inside = rows[:, None] * (K + 1) + j, (rows[:, None] < K) & (j <= K)
            tile = tl.load(moves + cells, inside, never)
            tile += tl.load(alpha + word * K + rows, rows < K, never)[:, None]
            pairs = tl.where(after == 0, 0, tl.exp(tile - _finite(arriving)) * after)
            tl.store(marginals + word * K + rows, tl.sum(pairs, 1), rows < K)
            if moved is not None:
                tl.store(moved + own + cells, tl.load(moved + own + cells, inside) + pairs, inside)
        tl.debug_barrier()
        after = tl.load(marginals + word * K + j, j < K, 0)
        after /= tl.maximum(tl.sum(after, 0), 1e-30)  # Rounding builds up along a long sentence.
        tl.debug_barrier()
        tl.store(marginals + word * K + j, after, j < K)
        arriving = tl.load(arrived + word * K + j, j < K, never)
    if moved is not None:
        tl.store(moved + own + K * (K + 1) + j, after, j < K)

    if gold is not None:
        tl.debug_barrier()
        score = tl.zeros([], tl.float64)
        for low in range(start, stop + 1, WIDTH):
            words = low + j
            is_word, is_step = words < stop, words <= stop
            given = tl.load(gold + words, is_word, K)
            label = tl.where(is_word, tl.minimum(tl.maximum(given, 0), K - 1), K)
            before = tl.load(gold + words - 1, is_step & (words > start), K)
            cell = (
                tl.where(words > start, tl.minimum(tl.maximum(before, 0), K - 1), K) * (K + 1)
                + label
            )
            steps = tl.load(emissions + words * K + label, is_word, 0).to(tl.float64)
            steps += tl.load(moves + cell, is_step, 0)
            score += tl.sum(tl.where(label == given, steps, never), 0)
            tl.atomic_add(marginals + words * K + label, -1, is_word)
            if moved is not None:
                tl.atomic_add(moved + own + cell, -1, is_step)
        total = tl.where(score == never, -never, total - score)
    tl.store(totals + sentence, total)
