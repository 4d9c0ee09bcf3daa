"""First-order chains: path scores, Viterbi and k-best.

Emissions are [N, K] log scores in the time-major order of a `Packing`, and so are the paths that
come back. A forbidden label or transition scores -inf. Results per sentence go by rank, for the
`width` sentences that have words.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.ops.ragged import Packing, transposed

_RECENTRE_EVERY = 32
_LANES = 32


class Chain(NamedTuple):
    transitions: Tensor  # [K previous, K]
    start: Tensor  # [K]
    end: Tensor  # [K]


def block_rows(row_size: int, device: torch.device) -> int:
    """How many rows of `row_size` numbers to work on at once: a CPU's cache, or a GPU's fill."""
    return max(1, (2**18 if device.type == "cpu" else 2**26) // row_size)


def path_scores(emissions: Tensor, path: Tensor, chain: Chain, packing: Packing) -> Tensor:
    """[width]: the score of `path` [N]."""
    width = packing.width
    moves = torch.cat(
        [chain.start[path[:width]], chain.transitions[path[packing.previous], path[width:]]]
    )
    steps = emissions.gather(1, path[:, None])[:, 0] + moves
    totals = chain.end[path[packing.last]].double().index_add(0, packing.rank, steps.double())
    return totals.to(emissions.dtype)


def viterbi(emissions: Tensor, chain: Chain, packing: Packing) -> Tensor:
    """[N]: each sentence's best path.

    best[t, j] = emissions[t, j] + max_i (best[t - 1, i] + transitions[i, j]). Going forward keeps
    only the maxima; going back finds the argmax of the one label that was chosen.
    """
    if not len(emissions):
        return torch.empty(0, dtype=torch.long, device=emissions.device)
    with torch.inference_mode():  # A step is a few small operations, which this makes cheaper.
        # With sentences on the last axis, every inner loop is long enough to vectorise.
        best, transitions = transposed(emissions), chain.transitions.contiguous()
        _add_best_arrivals(best, chain.start, transitions, packing)
        ends = chain.end[:, None].expand(-1, packing.width)
        best.scatter_add_(1, packing.last.expand_as(ends), ends)
        chosen = _trace_back(best, transitions, packing)
    return torch.cat(chosen[::-1])


def _add_best_arrivals(best: Tensor, start: Tensor, transitions: Tensor, packing: Packing) -> None:
    """From emissions [K, N] to the score of the best path up to each, in place."""
    # The previous label is the first axis, the quickest to reduce.
    sources, moves = best[:, None], transitions[:, :, None]
    steps, befores = best.split(packing.sizes, dim=1), sources.split(packing.sizes, dim=2)
    steps[0].add_(start[:, None])
    block = _in_whole_vectors(block_rows(moves.numel(), best.device))
    for time, (before, now) in enumerate(zip(befores, steps[1:], strict=False), start=1):
        size, first = packing.sizes[time], packing.offsets[time - 1]
        if size == packing.sizes[time - 1] == _in_whole_vectors(size) <= block:
            now.add_(before.add(moves).amax(0))
        else:
            for low in range(0, size, block):
                count = min(block, size - low)
                part = sources[:, :, first + low : first + low + _in_whole_vectors(count)]
                into = now if count == size else now.narrow(1, low, count)
                into.add_(part.add(moves).amax(0).narrow(1, 0, count))
        if time % _RECENTRE_EVERY == 0:  # Or a long sentence's total would swallow small margins.
            now.sub_(now.amax(0).nan_to_num_(neginf=0))


def _in_whole_vectors(count: int) -> int:
    """Filling a CPU's last vector with columns that are not used is quicker than a scalar tail."""
    return count if count <= _LANES // 4 else count + -count % _LANES


def _trace_back(best: Tensor, transitions: Tensor, packing: Packing) -> list[Tensor]:
    """Each step's labels, from the last step to the first. Overwrites `best` [K, N]."""
    steps, sizes = best.split(packing.sizes, dim=1)[::-1], packing.sizes[::-1]
    chosen = [steps[0].max(0).indices]  # Along this axis, `argmax` takes thrice as long.
    for now, (after, size) in zip(steps[1:], pairwise(sizes), strict=True):
        going_on = now if after == size else now.narrow(1, 0, after)
        going_on.add_(transitions.index_select(1, chosen[-1]))
        chosen.append(now.max(0).indices)
    return chosen


def k_best(emissions: Tensor, chain: Chain, packing: Packing, k: int) -> tuple[Tensor, Tensor]:
    """The `k` best paths [k, N] and their scores [k, width], which are -inf past the last path.

    Viterbi over (label, place among that label's k best) states.
    """
    size, labels = emissions.shape
    best = emissions.new_full((size, labels, k), -torch.inf, dtype=torch.float64)
    origin = torch.zeros(size, labels, k, dtype=torch.long, device=emissions.device)
    best[: packing.width, :, 0] = emissions[: packing.width] + chain.start
    steps, origins = best.split(packing.sizes), origin.split(packing.sizes)
    emitted = emissions.split(packing.sizes)
    arrivals = chain.transitions.T[None, :, :, None]
    for time in range(1, len(steps)):
        candidates = (steps[time - 1][: packing.sizes[time], None] + arrivals).flatten(2)
        torch.topk(candidates, k, out=(steps[time], origins[time]))
        steps[time].add_(emitted[time][:, :, None])

    scores, state = (best[packing.last] + chain.end[:, None]).flatten(1).topk(k)
    paths = origin.new_empty(size, k)
    for came_from, chosen in zip(origins[::-1], paths.split(packing.sizes)[::-1], strict=True):
        alive = state[: len(chosen)]
        chosen.copy_(alive // k)
        alive.copy_(came_from.flatten(1).gather(1, alive))
    return paths.T, scores.T.to(emissions.dtype)
