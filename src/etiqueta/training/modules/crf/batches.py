"""A CRF's training batches. Their features are looked up and sorted once, and wait on disk."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.feature_set import FeatureSet
from etiqueta.ops.ragged import split_by_budget
from etiqueta.training.data.arrow_file import Array, ArrowFile
from etiqueta.training.data.batches import Batches, seeded
from etiqueta.training.data.split import BLOCK_WORDS, Batch, Split

FEWEST_STEPS = 50
POOL = 4
"""So many batches' worth of sentences are sorted by length together.

Like lengths make a batch quick, but sorting more would fill whole batches with headlines.
"""


class FeatureBatch(Batch):
    """n words with F features each. U different ones are in the batch, before it is shared out."""

    def __init__(
        self, batch: Batch, rows: Tensor, share: Tensor, by_row: Tensor, row_sizes: Tensor
    ) -> None:
        super().__init__(batch.frame, batch.gold, batch.sentences, batch.words)
        self.rows = rows  # [U], rising: the weight rows that the batch touches
        self.share = share  # [U]: its share of all the uses of each
        self.by_row = by_row  # [n * F]: places in the words' [n, F] features, ordered by row
        self.row_sizes = row_sizes  # [U]: how many of those each row has

    def features(self) -> Tensor:
        """[n, F]: each word's features, as indices of `rows`."""
        ranks = torch.repeat_interleave(self.row_sizes, output_size=len(self.by_row))
        flat = torch.empty_like(ranks).index_copy_(0, self.by_row.long(), ranks)
        return flat.view(len(self.words), -1)

    def select(self, sentences: Tensor) -> FeatureBatch:
        own = self.features()[self.frame.words_of(sentences)].flatten()
        sizes = torch.bincount(own, minlength=len(self.rows)).int()
        by_row = own.argsort(stable=True).int()
        return FeatureBatch(super().select(sentences), self.rows, self.share, by_row, sizes)


class FeatureBatches(Batches):
    def __init__(
        self,
        train: Split,
        features: FeatureSet,
        uses: Tensor,
        words: int,
        seed: int,
        pool: int = POOL,
    ) -> None:
        """`uses` [size] counts each feature in `train`, and `words` is a batch's most."""
        self.words = max(1, min(words, train.size // FEWEST_STEPS))
        # The short batches of a small corpus stay mixed, so that each is a fair sample of it.
        groups = _buckets(train.lengths, self.words, pool if self.words == words else 1, seed)
        super().__init__([(train, group) for group in groups], seed)
        self._file = ArrowFile(_indexed(train, groups, features, uses, self.words))

    def __getitem__(self, number: int) -> FeatureBatch:
        names = ("rows", "share", "by_row", "row_sizes")
        rows, *others = (torch.from_numpy(self._file.read(number, name)) for name in names)
        return FeatureBatch(super().__getitem__(number), rows.long(), *others)


def _buckets(lengths: Tensor, words: int, pooled: int, seed: int) -> list[Tensor]:
    """Random groups of sentences of like length, each of about so many words, and sorted."""
    order = torch.randperm(len(lengths), generator=seeded(seed), device="cpu")
    if pooled > 1:
        pool = (lengths[order].cumsum(0) - lengths[order]) // (pooled * words)
        order = order[(pool * (lengths.max() + 1) + lengths[order]).argsort(stable=True)]
    return [group.sort().values for group in split_by_budget(order, lengths[order], words)]


def _indexed(
    train: Split, groups: list[Tensor], features: FeatureSet, uses: Tensor, words: int
) -> Iterator[dict[str, Array]]:
    """Many batches are looked up together, since each look-up starts with work on every type."""
    together = max(1, BLOCK_WORDS // words)
    for first in range(0, len(groups), together):
        some = groups[first : first + together]
        found = features.rows(train.batch(torch.cat(some)).frame)
        for own in found.split([int(train.lengths[group].sum()) for group in some]):
            yield _by_row(own.flatten().numpy(), uses.numpy())


def _by_row(features: Array, uses: Array) -> dict[str, Array]:
    """Each key has its place in the low bits, since a plain sort is far quicker than argsort."""
    keys = np.sort(features.astype(np.int64) << 32 | np.arange(len(features)))
    ordered = keys >> 32
    starts = np.flatnonzero(np.diff(ordered, prepend=-1))
    rows, sizes = ordered[starts], np.diff(starts, append=len(keys))
    return {
        "rows": rows.astype(np.int32),
        "share": (sizes / uses[rows]).astype(np.float32),
        "by_row": keys.astype(np.int32),
        "row_sizes": sizes.astype(np.int32),
    }
