"""A CRF's training batches. Their features are looked up and sorted once, and wait on disk."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Self

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.frame import Frame
from etiqueta.ops.ragged import split_by_budget
from etiqueta.training.data.arrow_file import Array, ArrowFile
from etiqueta.training.data.batches import Batches, seeded
from etiqueta.training.data.split import BLOCK_WORDS, Batch
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.run.launch import ProcessGroup

FEWEST_STEPS = 50


class FeatureBatch(Batch):
    """n words with F places for features each. The whole batch has U different features."""

    features: Tensor  # [n, F], int32: each word's rows in the weights; 0 for none
    rows: Tensor  # [U], rising
    counts: Tensor  # [U]: how many places each has
    places: Tensor  # [sum(counts)]: in the flattened [n, F], ordered by row
    shares: Tensor  # [U]: the whole batch's share of each feature's places in the corpus
    group, weight = ProcessGroup(), 1

    def share(self, group: ProcessGroup) -> Self:
        """One process's sentences, with the `weight` that makes the processes' mean a sum."""
        if group.size == 1 or not (count := len(self.sentences)):
            return self
        # A process that is left with no sentence repeats one, with no weight.
        sentences = torch.arange(group.rank % count, count, group.size, device=self.frame.device)
        own = self.select(sentences)
        own.features = self.features[self.frame.words_of(sentences)]
        rows, order = own.features.flatten().sort(stable=True)
        own.places = order[rows > 0].int()
        ends = torch.searchsorted(rows[rows > 0], self.rows.int(), right=True, out_int32=True)
        own.counts = ends.diff(prepend=ends.new_zeros(1))
        own.group, own.weight = group, group.size * (group.rank < count)
        return own


def random_groups(data: TrainingData) -> list[Tensor]:
    """The sentences of each batch."""
    lengths, words = data.train.lengths, _batch_words(data)
    order = torch.randperm(len(lengths), generator=seeded(data.recipe.seed), device="cpu")
    if words == data.options.batch_words:  # A small corpus's batches stay mixed, as fair samples.
        # A few batches at a time are sorted by length: more would fill some with headlines.
        # A BiLSTM pads its batch, and so gains from sorting more.
        own = lengths[order]
        pool = (own.cumsum(0) - own) // (words * (32 if data.options.encoder else 4))
        order = order[(pool * (lengths.max() + 1) + own).argsort(stable=True)]
    return [each.sort().values for each in split_by_budget(order, lengths[order], words)]


def _batch_words(data: TrainingData) -> int:
    return max(1, min(data.options.batch_words, data.train.size // FEWEST_STEPS))


class FeatureBatches(Batches):
    """`look_up` gives a frame's features [N, F], of which there are `size` in all."""

    def __init__(
        self,
        data: TrainingData,
        look_up: Callable[[Frame], Tensor],
        size: int,
        groups: list[Tensor] | None,
    ) -> None:
        groups, self.words = groups or random_groups(data), _batch_words(data)
        super().__init__([(data.train, each) for each in groups], data.recipe.seed)
        self.width = max(1, look_up(data.train.types).shape[1])  # There may be no template.
        self._uses = np.zeros(size, np.int64)
        self._file = ArrowFile(self._indexed(look_up))

    def __getitem__(self, number: int) -> FeatureBatch:
        batch = FeatureBatch(**vars(super().__getitem__(number)))
        for name in ("features", "rows", "counts", "places"):
            setattr(batch, name, torch.from_numpy(self._file.read(number, name)))
        uses = torch.from_numpy(self._uses[batch.rows.numpy()])
        batch.rows, batch.shares = batch.rows.long(), batch.counts.float() / uses.float()
        return batch

    def _indexed(self, look_up: Callable[[Frame], Tensor]) -> Iterator[dict[str, Array]]:
        """Many batches are looked up together, since a look-up starts with work on every type."""
        train, together = self.groups[0][0], max(1, BLOCK_WORDS // self.words)
        for first in range(0, len(self), together):
            some = [sentences for _, sentences in self.groups[first : first + together]]
            found = look_up(train.batch(torch.cat(some)).frame)
            found = found if found.shape[1] else found.new_zeros(len(found), 1)
            for own in found.split([int(train.lengths[each].sum()) for each in some]):
                yield self._sorted(own.numpy())

    def _sorted(self, features: Array) -> dict[str, Array]:
        """Each key has its place in the low bits, as a plain sort is far quicker than argsort."""
        places = np.flatnonzero(features)
        keys = np.sort(features.ravel()[places].astype(np.int64) << 32 | places)
        starts = np.flatnonzero(np.diff(keys >> 32, prepend=-1))
        rows, counts = keys[starts] >> 32, np.diff(starts, append=len(keys))
        self._uses[rows] += counts
        arrays = {"features": features, "rows": rows, "counts": counts, "places": keys}
        return {name: each.astype(np.int32, copy=False) for name, each in arrays.items()}
