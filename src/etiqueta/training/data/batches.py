"""A DataLoader whose items are whole batches, and which can resume within an epoch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import torch
from torch import Tensor
from torch.utils.data import DataLoader, Dataset, DistributedSampler

from etiqueta.training.data.split import Batch, Split

_FEWEST_RUNS = 4


def seeded(seed: int, stream: int = 0) -> torch.Generator:
    """On the host and made anew from the seed, so that devices and resumed runs agree."""
    return torch.Generator().manual_seed((seed * 1_000_003 + stream) % 2**32)


class Batches(Dataset[Batch]):
    """Fixed groups of sentences. With a `seed`, each epoch takes them in another order."""

    def __init__(self, groups: Sequence[tuple[Split, Tensor]], seed: int | None = None) -> None:
        self.groups, self.seed = groups, seed
        self.position = (0, 0)
        """The epoch, and how many of its batches have been learned from."""

    @staticmethod
    def in_order(*splits: Split, words: int) -> Batches:
        """Runs of at most about so many words; shorter if a Trainer would have too few to count."""
        budget = min(words, -(-sum(split.size for split in splits) // _FEWEST_RUNS))
        return Batches([(split, run) for split in splits for run in split.runs(budget)])

    def __len__(self) -> int:
        return len(self.groups)

    def __getitem__(self, number: int) -> Batch:
        split, sentences = self.groups[number]
        return split.batch(sentences)

    def order(self, epoch: int) -> list[int]:
        if self.seed is None:
            return list(range(len(self)))
        return torch.randperm(
            len(self), generator=seeded(self.seed, epoch + 1), device="cpu"
        ).tolist()

    def loader(self) -> DataLoader[Batch]:
        # With a generator of its own, a loader leaves the global random state alone.
        return _Loader(self, batch_size=None, sampler=_Order(self), generator=torch.Generator())


class _Order(DistributedSampler[int]):
    """Every process gets every batch and takes its share of it, so their number changes nothing.

    Lightning leaves a `DistributedSampler` in place, where it would pad and divide any other.
    """

    def __init__(self, batches: Batches) -> None:
        super().__init__(batches, num_replicas=1, rank=0, shuffle=batches.seed is not None)
        self._batches = batches
        self.resumed = (0, 0)

    def __iter__(self) -> Iterator[int]:
        (epoch, done), self.resumed = self.resumed, (0, 0)
        yield from self._batches.order(self.epoch)[done if epoch == self.epoch else 0 :]


class _Loader(DataLoader[Batch]):
    dataset: Batches

    def state_dict(self) -> dict[str, Any]:
        return {"position": self.dataset.position}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.dataset.position = state["position"]
        if isinstance(self.sampler, _Order):  # `overfit_batches` puts another in its place.
            self.sampler.resumed = state["position"]
