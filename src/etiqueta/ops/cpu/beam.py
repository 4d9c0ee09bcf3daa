"""Dropping unlikely candidates, a word at a time."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.cpu.jit import kernel, over_sentences
from etiqueta.ops.lattice import Candidates


def likely_candidates(
    codes: Tensor, offsets: Tensor, types: Candidates, ahead: Tensor, behind: Tensor, share: float
) -> tuple[Tensor, Tensor]:
    counts, given = torch.empty_like(codes), (*types[:4], ahead, behind, np.float32(share))
    kept = over_sentences(_likely, offsets, codes, *given, counts, cost=200)
    return torch.from_numpy(np.concatenate(kept)), counts


@kernel
def _likely(first, stop, offsets, codes, firsts, sizes, labels, own, ahead, behind, share, counts):
    kept, size = np.empty((offsets[stop] - offsets[first]) * sizes.max(), np.int64), 0
    chances, index = np.empty(ahead.shape[1], np.float32), np.uint64  # Unsigned is quicker.
    for sentence in range(first, stop):
        for word in range(offsets[sentence], offsets[sentence + 1]):
            previous = index(codes[word - 1] if word > offsets[sentence] else len(sizes))
            following = index(codes[word + 1] if word + 1 < offsets[sentence + 1] else len(sizes))
            start, count, total = firsts[codes[word]], sizes[codes[word]], np.float32(0)
            if count == 1:
                kept[size], counts[word], size = start, 1, size + 1
                continue
            for number in range(count):
                label, emitted = index(labels[index(start + number)]), own[index(start + number)]
                chances[number] = emitted * ahead[previous, label] * behind[following, label]
                total += chances[number]
            opening = size
            for number in range(count):
                kept[index(size)] = start + number
                size += not chances[number] < total * share
            counts[word] = size - opening
    return kept[:size]
