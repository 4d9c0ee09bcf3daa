"""Exact Viterbi that searches only the words whose label is in doubt.

A word is settled when its best label leads every other by more than any two neighbours could
make up. Every best path goes through it, so the runs of words between are decoded apart. With a
trained tagger three words in four are settled.
"""

from __future__ import annotations

import torch
from torch import Tensor

from etiqueta.ops.chain import Chain, viterbi
from etiqueta.ops.ragged import Packing

MAX_LABELS = 128
"""The leads take K ** 3 numbers to find."""


def _with_edges(chain: Chain) -> tuple[Tensor, Tensor]:
    """[K + 1, K] each: the moves out of each label or the edge, and the moves into each."""
    return (
        torch.cat([chain.transitions, chain.start[None]]),
        torch.cat([chain.transitions.T, chain.end[None]]),
    )


def needed_leads(chain: Chain) -> Tensor | None:
    """[K, K]: the lead that a label needs over each other; None if settling would not pay.

    Where a move is forbidden, a neighbour can make up any lead.
    """
    moves = torch.stack(_with_edges(chain))
    if len(chain.start) > MAX_LABELS or not bool(moves.isfinite().all()):
        return None
    before, after = (moves[:, :, None] - moves[:, :, :, None]).amax(1)
    return (before + after).fill_diagonal_(-torch.inf)


def best_path(emissions: Tensor, lengths: Tensor, chain: Chain, leads: Tensor | None) -> Tensor:
    """[N]: as `viterbi`, but in reading order, from `emissions` [N, K] and `lengths` [B]."""
    if leads is None:
        packing = Packing.of(lengths)
        return packing.unpack(viterbi(packing.pack(emissions), chain, packing))
    best, path = emissions.max(1)
    in_doubt = leads.index_select(0, path).add_(emissions).amax(1) >= best
    # [N + 1]: whether a sentence ends, and whether a run goes on, in the gap before each word.
    is_edge = in_doubt.new_zeros(len(path) + 1).index_fill_(0, lengths.cumsum(0), True)
    is_edge[:1] = True
    goes_on = ~is_edge
    goes_on[1:-1] &= in_doubt[:-1] & in_doubt[1:]
    first, last = ((in_doubt & ~gaps).nonzero()[:, 0] for gaps in (goes_on[:-1], goes_on[1:]))

    runs = Packing.of(last - first + 1, first)
    scores, opening = runs.pack(emissions), runs.word[: runs.width]
    closing, edge = runs.word.gather(0, runs.last), len(leads)
    before = path.roll(1).masked_fill_(is_edge[:-1], edge).gather(0, opening)
    after = path.roll(-1).masked_fill_(is_edge[1:], edge).gather(0, closing)
    out_of, into = _with_edges(chain)
    scores[: runs.width].add_(out_of.index_select(0, before))
    scores.index_add_(0, runs.last, into.index_select(0, after))
    free = torch.zeros_like(chain.start)
    found = viterbi(scores, Chain(chain.transitions, free, free), runs)
    return path.scatter_(0, runs.word, found)
