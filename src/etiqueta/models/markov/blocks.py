"""Cutting a batch into runs of sentences whose lattices are small enough to stay in the cache."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.models.markov.candidates import Candidates
from etiqueta.ops.chain import block_rows
from etiqueta.ops.lattice import Stream, take
from etiqueta.ops.ragged import split_by_budget

MAX_SENTENCE_ARCS = 2**23
"""A sentence whose lattice would be larger keeps fewer candidates for each word."""


class Block(NamedTuple):
    stream: Stream
    words: Tensor  # [n]: the place of each word
    sentence: Tensor  # [P]: the sentence, within the block, of the arcs that leave each place
    sentences: int


def places_of(lengths: Tensor) -> tuple[Tensor, Tensor]:
    """For sentences laid end to end between edge words: each word's place, and each edge's."""
    sentence = torch.repeat_interleave(lengths)
    edges = torch.cat([lengths.new_zeros(1), (lengths + 1).cumsum(0)])
    return sentence.add_(torch.arange(1, len(sentence) + 1, device=lengths.device)), edges


def _arcs(count: Tensor, edges: Tensor, order: int) -> Tensor:
    """[B]: about how many arcs each sentence has."""
    arcs = count.clone()
    arcs[1:] *= count[:-1]
    if order > 1:
        arcs[2:] *= count[:-2]
    return take(arcs.cumsum(0), edges).diff()


def blocks(candidates: Candidates, lengths: Tensor, order: int) -> Iterator[Block]:
    words, edges = places_of(lengths)
    size = len(words) + len(edges)
    first = words.new_full((size,), len(candidates.labels) - 1).scatter_(0, words, candidates.first)
    count = words.new_ones(size).scatter_(0, words, candidates.size)
    is_edge = torch.zeros_like(count, dtype=torch.bool).index_fill_(0, edges, True)
    sentence = is_edge.cumsum(0).sub_(1)
    arcs = _arcs(count, edges, order)
    largest, most = torch.stack([arcs.max(), count.max()]).tolist()
    while largest > MAX_SENTENCE_ARCS and most > 1:
        most = most * 3 // 4
        too_large = (arcs > MAX_SENTENCE_ARCS)[sentence.clamp(max=len(arcs) - 1)]
        count = torch.where(too_large, count.clamp(max=most), count)
        arcs = _arcs(count, edges, order)
    bounds = edges.tolist()
    low = 0
    for run in split_by_budget(arcs, arcs, block_rows(2, lengths.device)):
        high = low + len(run)
        places = slice(bounds[low], bounds[high] + 1)
        stream = Stream(first[places], count[places], is_edge[places], candidates.labels)
        own = words[bounds[low] - low : bounds[high] - high] - bounds[low]
        yield Block(stream, own, sentence[places] - low, high - low)
        low = high
