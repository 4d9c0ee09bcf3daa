"""Dropping the candidates of a word that are unlikely between its two neighbours."""

from __future__ import annotations

import torch
from torch import Tensor

from etiqueta.ops.backend import operation
from etiqueta.ops.lattice import Candidates
from etiqueta.ops.ragged import ragged_range


@operation()
def likely_candidates(
    codes: Tensor, offsets: Tensor, types: Candidates, ahead: Tensor, behind: Tensor, share: float
) -> tuple[Tensor, Tensor]:
    """The candidates that have `share` of their word's probability, and how many each word has [N].

    The words are `codes` [N] of T `types`, whose scores are probabilities. `ahead` and `behind`
    [T + 1, K + 1] weigh each label after a type, and before it; the last type is the edge.
    """
    edge, own = len(types.first), types.spread(codes)
    previous = codes.roll(1).index_fill_(0, offsets[:-1], edge)
    following = codes.roll(-1).index_fill_(0, offsets[1:] - 1, edge)
    word, candidate = torch.repeat_interleave(own.size), ragged_range(own.first, own.size)
    label = types.labels[candidate]
    chance = types.scores[candidate] * ahead[previous[word], label] * behind[following[word], label]
    least = chance.new_zeros(len(codes)).index_add_(0, word, chance) * share
    is_kept = ~(chance < least[word])
    return candidate[is_kept], word[is_kept].bincount(minlength=len(codes))
