"""A DataLoader whose items are whole batches, and which can resume within an epoch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import torch
from torch import Tensor
from torch.utils.data import DataLoader, Dataset, DistributedSampler

from etiqueta.ops.ragged import split_by_budget
from etiqueta.training.data.split import Batch, Split

COUNTED_WORDS = 2**17
SCORED_WORDS = 2**16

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
    def in_order(*splits: Split, words: int | None = None) -> Batches:
        """Runs of at most about so many words; shorter if a Trainer would have too few to count."""
        budget = min(words or COUNTED_WORDS, -(-sum(each.size for each in splits) // _FEWEST_RUNS))
        runs = (split_by_budget(each.sentences, each.lengths, budget) for each in splits)
        return Batches([(each, run) for each, own in zip(splits, runs, strict=True) for run in own])

    @staticmethod
    def for_scoring(split: Split) -> Batches:
        return Batches.in_order(split, words=SCORED_WORDS)

    def __len__(self) -> int:
        return len(self.groups)

    def __getitem__(self, number: int) -> Batch:
        split, sentences = self.groups[number]
        return split.batch(sentences)

    def __iter__(self) -> Iterator[Batch]:
        return map(self.__getitem__, range(len(self)))

    def order(self, epoch: int) -> tuple[list[int], torch.Generator]:
        """The batches' order in an epoch, and a generator for the epoch's other draws."""
        random, count = seeded(self.seed or 0, epoch + 1), len(self)
        shuffled = torch.randperm(count, generator=random, device="cpu").tolist()
        return list(range(count)) if self.seed is None else shuffled, random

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
        yield from self._batches.order(self.epoch)[0][done if epoch == self.epoch else 0 :]


class _Loader(DataLoader[Batch]):
    dataset: Batches

    def state_dict(self) -> dict[str, Any]:
        return {"position": self.dataset.position}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.dataset.position = state["position"]
        if isinstance(self.sampler, _Order):  # `overfit_batches` puts another in its place.
            self.sampler.resumed = state["position"]
