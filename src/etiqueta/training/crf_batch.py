"""A CRF training batch, indexed once so that each visit is a few dense operations."""

from __future__ import annotations

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from etiqueta.features.frame import Frame
from etiqueta.ops.ragged import Packing
from etiqueta.training.distributed import own_share


@dataclass(frozen=True)
class FeatureBatch:
    """This process's n words of a batch, time-major, with F features each and U in the batch."""

    packing: Packing
    words: Tensor  # [n]: flat positions in the corpus
    rows: Tensor  # [U]: the weight rows that the whole batch touches
    share: Tensor  # [U]: its share of all the uses of each
    local: Tensor  # [n, F]: each word's features, as indices of `rows`
    by_row: Tensor  # [n * F]: flat indices of `local`, ordered by row
    row_starts: Tensor  # [U]: where each row begins in `by_row`

    @classmethod
    def of(
        cls, frame: Frame, sentences: Tensor, features: Tensor, all_uses: Tensor
    ) -> FeatureBatch:
        """`features` [N, F] are the rows of the corpus's words, and `all_uses` their counts."""
        own = own_share(sentences)
        packing = Packing.of(frame.lengths[own])
        words = packing.pack(frame.words_of(own))
        ordered, by_row = features.index_select(0, words).flatten().sort(stable=True)
        if len(own) == len(sentences):
            rows, ranks, uses = ordered.unique_consecutive(return_inverse=True, return_counts=True)
            row_starts = uses.cumsum(0) - uses
        else:
            rows, uses = features[frame.words_of(sentences)].unique(return_counts=True)
            ranks, row_starts = torch.searchsorted(rows, ordered), torch.searchsorted(ordered, rows)
        local = torch.empty_like(ordered).index_copy_(0, by_row, ranks.int())
        local = local.view(len(words), features.shape[1])
        share = uses / all_uses[rows]
        return cls(packing, words, rows.long(), share, local, by_row.int(), row_starts.int())

    def emissions(self, weights: Tensor, kept: Tensor) -> Tensor:
        """[n, K], from the batch's `weights` [U, K] and each feature's dropout factor [n, F]."""
        return embedding_bag(self.local, weights, mode="sum", per_sample_weights=kept)

    def weight_gradient(self, gradient: Tensor, kept: Tensor) -> Tensor:
        """[U, K], from the emissions' `gradient` [n, K]: the transpose of `emissions`."""
        word = self.by_row.div(self.local.shape[1], rounding_mode="trunc")
        factors = kept.flatten().index_select(0, self.by_row)
        return embedding_bag(
            word, gradient, self.row_starts, mode="sum", per_sample_weights=factors
        )
