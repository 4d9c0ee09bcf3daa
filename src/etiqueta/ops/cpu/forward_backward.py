"""Forward-backward on probabilities in double precision, rescaled at each step.

The edge is one more label, which a word before each sentence and a word after it must take.
Whatever is possible keeps a probability of at least `_FLOOR`, so no path is lost. If that could
have moved a result, the scores are too extreme, and the reference does the batch in logs.
"""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops import forward_backward as in_logs
from etiqueta.ops.chain import widened
from etiqueta.ops.cpu.jit import kernel, over_sentences
from etiqueta.ops.cpu.vectors import VECTOR_BYTES, sum_product

_FLOOR, _LOG_FLOOR = 1e-100, -230.0


def forward_backward(
    emissions: Tensor, moves: Tensor, offsets: Tensor, counts: bool, gold: Tensor | None = None
) -> in_logs.Posterior:
    emissions, moves = widened(emissions, moves)
    size, new = len(offsets) - 1, moves.new_zeros
    found = new(size), new(emissions.shape), new(size * counts, *moves.shape)
    given = emissions, moves, offsets[:0] if gold is None else gold
    if all(over_sentences(_posterior, offsets, *given, *found, cost=4 * moves.numel())):
        return found
    return in_logs.forward_backward.reference(emissions, moves, offsets, counts, gold)


def window_probability(
    emissions: Tensor, moves: Tensor, offsets: Tensor, first: Tensor, size: Tensor, allowed: Tensor
) -> Tensor:
    starts, chances = first.numpy(), np.zeros(len(first))
    order = starts.argsort()
    bounds = starts[order].searchsorted(offsets.numpy())
    given = *widened(emissions, moves), order, bounds, first + size, size, size.cumsum(0), allowed
    if all(over_sentences(_windows, offsets, *given, chances, cost=2 * moves.numel())):
        return torch.from_numpy(chances)
    return in_logs.window_probability.reference(emissions, moves, offsets, first, size, allowed)


@kernel
def _posterior(first, stop, offsets, emissions, moves, gold, totals, marginals, moved):
    labels, (steps, shift, work) = len(moves) - 1, _prepare(moves, offsets[first : stop + 1])
    alpha, onward, gamma = work[0], work[1], work[2]
    for sentence in range(first, stop):
        start, size = offsets[sentence], offsets[sentence + 1] - offsets[sentence]
        if not size:
            continue
        total = _sweep(emissions[start : start + size], steps, work) + shift * (size + 1)
        if np.isnan(total):
            return False
        for time in range(size):
            for j in range(labels):
                marginals[start + time, j] = gamma[time + 1, j]
        for i in range(labels + 1 if len(moved) else 0):
            sum_product(alpha[: size + 1, i], onward[1:], gamma[0])
            for j in range(labels + 1):
                moved[sentence, i, j] = gamma[0, j] * steps[0, i, j]
        previous, score = labels, 0.0
        for word in range(start, start + size + 1 if len(gold) else 0):
            label = min(max(gold[word], 0), labels - 1) if word < start + size else labels
            if label < labels:
                score += emissions[word, label] if label == gold[word] else -np.inf
                marginals[word, label] -= 1
            if len(moved):
                moved[sentence, previous, label] -= 1
            previous, score = label, score + moves[previous, label]
        totals[sentence] = np.inf if score == -np.inf else total - score
    return True


@kernel
def _windows(first, stop, offsets, emissions, moves, order, bounds, ends, size, rows, allowed, out):
    labels, (steps, _, work) = len(moves) - 1, _prepare(moves, offsets[first : stop + 1])
    alpha, onward, gamma, chance, beta = work[0], work[1], work[2], work[1, 0], work[2, 0]
    for sentence in range(first, stop):
        start, own = offsets[sentence], order[bounds[sentence] : bounds[sentence + 1]]
        if len(own) and np.isnan(_sweep(emissions[start : offsets[sentence + 1]], steps, work)):
            return False
        for window in own:
            last, total = ends[window] - start, 0.0
            for back in range(size[window]):
                time, total = last - back, 0.0
                sum_product(chance[: labels if back else 0], steps[1], beta)
                for j in range(labels):
                    share = alpha[time, j] * beta[j] if back else gamma[time, j]
                    share *= allowed[rows[window] - 1 - back, j]
                    chance[j] = share / gamma[time, j] * onward[time, j] if share else 0
                    total += share
            out[window] = min(total, 1)
    return True


@kernel
def _prepare(moves, offsets):
    """exp(moves - shift) and its transpose, [2, W, W]; that shift; and room for `_sweep`."""
    width, longest, shift = len(moves) + -len(moves) % (VECTOR_BYTES // 8), 0, -1e30
    steps = np.zeros((2, width, width))
    for score in moves.flat:
        shift = max(shift, score)
    for (i, j), score in np.ndenumerate(moves):
        steps[0, i, j] = steps[1, j, i] = _exp(score - shift)
    for sentence in range(len(offsets) - 1):
        longest = max(longest, offsets[sentence + 1] - offsets[sentence])
    return steps, shift, np.zeros((3, longest + 2, width))


@kernel
def _exp(score):
    """For scores up to 0, with the floor. A series and squaring vectorise, which `exp` does not."""
    small, result = (_LOG_FLOOR if score < _LOG_FLOOR else score) / 4096, 1.0
    for term in range(8, 0, -1):
        result = 1 + result * small * (1 / term)
    for _ in range(12):
        result *= result
    return 0.0 if score == -np.inf else result


@kernel
def _sweep(emissions, steps, work):
    """One sentence's log partition, or NaN if it is not accurate.

    For word `t`, `work[:, t + 1]` gets alpha, the marginals divided by what arrives at each label,
    and the marginals.
    """
    (size, labels), width, total = emissions.shape, steps.shape[1], 0.0
    alpha, onward, gamma = work[0, : size + 2], work[1], work[2]
    flat = alpha.reshape(-1)
    flat[:] = -np.inf
    alpha[0, labels] = alpha[size + 1, labels] = 0
    for time in range(size):
        top = -1e30
        for j in range(labels):
            top = emissions[time, j] if emissions[time, j] > top else top
        for j in range(labels):
            alpha[time + 1, j] = emissions[time, j] - top
        total += top
    for cell in range(len(flat)):
        flat[cell] = _exp(flat[cell])

    scales = np.empty(size + 2)
    for time in range(1, size + 2):
        sum_product(alpha[time - 1, : labels + 1], steps[0], onward[time])
        scale = 0.0
        for j in range(width):
            mass = alpha[time, j] * onward[time, j]
            alpha[time, j] = _FLOOR if 0 < mass < _FLOOR else mass
            scale += alpha[time, j]
        scales[time], factor = scale, 1 / scale if scale else 0.0
        for j in range(width):
            alpha[time, j] *= factor
        total += np.log(scale)

    gamma[size + 1] = 1
    for time in range(size + 1, 0, -1):  # The row of `gamma` comes in as beta.
        leverage = 0.0
        for j in range(width):
            leverage += gamma[time, j] if alpha[time, j] else 0
            gamma[time, j] *= alpha[time, j]
            onward[time, j] = gamma[time, j] / onward[time, j] if gamma[time, j] else 0
        if leverage * _FLOOR > scales[time] * 1e-16:
            return np.nan
        sum_product(onward[time, : labels + 1], steps[1], gamma[time - 1])
    return total
