"""A program for each sentence, with the next labels across its threads."""

from __future__ import annotations

import torch
import triton
import triton.language as tl
from torch import Tensor

from etiqueta.ops.chain import widened
from etiqueta.ops.cuda.launch import launch
from etiqueta.ops.viterbi import RECENTRE


def viterbi(emissions: Tensor, moves: Tensor, offsets: Tensor) -> Tensor:
    emissions, moves = widened(emissions, moves)
    best, path = torch.empty_like(emissions), offsets.new_zeros(len(emissions))
    launch(_viterbi, emissions, moves, offsets, best, path, RECENTRE)
    return path


@triton.jit(do_not_specialize=["K"])
def _viterbi(
    emissions, moves, offsets, best, path, recentre, K, ROWS: tl.constexpr, WIDTH: tl.constexpr
):
    start, stop = tl.load(offsets + tl.program_id(0)), tl.load(offsets + tl.program_id(0) + 1)
    j, never = tl.arange(0, WIDTH), -float("inf")
    arriving = tl.load(moves + K * (K + 1) + j, j < K, never)
    for word in range(start, stop):
        now = arriving + tl.load(emissions + word * K + j, j < K, never)
        if (word - start) % recentre == recentre - 1:
            top = tl.max(now, 0)
            now -= tl.where(top > never, top, 0)
        tl.store(best + word * K + j, now, j < K)
        tl.debug_barrier()  # Other threads read the row next.
        arriving = tl.full([WIDTH], never, now.dtype)
        for low in range(0, K, ROWS):
            i = low + tl.arange(0, ROWS)[:, None]
            tile = tl.load(moves + i * (K + 1) + j, (i < K) & (j < K), never)
            tile += tl.load(best + word * K + i, i < K, never)
            arriving = tl.maximum(arriving, tl.max(tile, 0))
    following = K
    for back in range(stop - start):
        leaving = tl.load(best + (stop - 1 - back) * K + j, j < K, never)
        leaving += tl.load(moves + j * (K + 1) + following, j < K, never)
        following = tl.minimum(tl.argmax(leaving, 0, tie_break_left=True), K - 1).to(tl.int32)
        tl.store(path + stop - 1 - back, following)
