"""Cutting a batch into runs of sentences whose lattices are small enough to hold at once."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate, pairwise

import torch
from torch import Tensor

from etiqueta.ops.chain import block_rows
from etiqueta.ops.lattice import Candidates
from etiqueta.ops.ragged import offsets_of, split_by_budget

MAX_SENTENCE_ARCS = 2**23
"""A sentence whose lattice would be larger keeps fewer candidates for each word."""


def places_of(lengths: Tensor) -> tuple[Tensor, Tensor]:
    """For sentences laid end to end between edge words: each word's place, and each edge's."""
    sentence = torch.repeat_interleave(lengths)
    words = torch.arange(1, len(sentence) + 1, device=lengths.device)
    return sentence.add_(words), offsets_of(lengths + 1)


def _arcs(size: Tensor, offsets: Tensor, order: int) -> Tensor:
    """[B]: about how many arcs each sentence has, from how many candidates its words have [N]."""
    arcs = before = size
    for _ in range(min(order, 2)):
        before = before.roll(1).index_fill_(0, offsets[:-1], 1)
        arcs = arcs * before
    return arcs.cumsum(0)[offsets[1:] - 1].diff(prepend=offsets[:1])


def blocks(
    candidates: Candidates, lengths: Tensor, order: int
) -> Iterator[tuple[Tensor, Candidates]]:
    """Each run's offsets and candidates. No sentence may be empty."""
    size, offsets = candidates.size, offsets_of(lengths)
    arcs, most = _arcs(size, offsets, order), int(size.max())
    while int(arcs.max()) > MAX_SENTENCE_ARCS and most > 1:
        most = most * 3 // 4
        is_too_large = (arcs > MAX_SENTENCE_ARCS).repeat_interleave(lengths)
        size = torch.where(is_too_large, size.clamp(max=most), size)
        arcs = _arcs(size, offsets, order)
    runs = split_by_budget(arcs, arcs, block_rows(1, lengths.device))
    for low, high in pairwise(accumulate(map(len, runs), initial=0)):
        words = slice(int(offsets[low]), int(offsets[high]))
        own = candidates._replace(first=candidates.first[words], size=size[words])
        yield offsets[low : high + 1] - words.start, own
