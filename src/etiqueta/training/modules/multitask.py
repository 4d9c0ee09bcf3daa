"""The LightningModule that learns several tasks over one encoder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import torch
from torch import Tensor, nn

from etiqueta.encoders.shared_vectors import SharedVectors
from etiqueta.encoders.source import ENCODER, EncoderSource
from etiqueta.errors import RecipeError
from etiqueta.tagging.tagger import Pipeline, Tagger
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.split import Batch
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.modules.crf.batches import FeatureBatch, random_groups
from etiqueta.training.modules.crf.head import Head
from etiqueta.training.modules.crf.optimizers import JointOptimizer
from etiqueta.training.modules.neural import EncodedCRFModule, finished, new_encoder
from etiqueta.training.run.averaging import Weights


@dataclass(frozen=True)
class Task:
    module: type[EncodedCRFModule]
    """The module that would learn this task alone."""
    data: TrainingData
    has_labels: Tensor  # [B]: which sentences of the whole corpus `data` has


@dataclass(frozen=True)
class MultiTaskData(TrainingData):
    """The whole corpus, with the shared encoder's recipe and columns."""

    tasks: Sequence[Task] = ()


class MultiTaskModule(EncodedCRFModule):
    """One pass of the shared encoder serves all the tasks that a batch has labels for."""

    def training_step(self, batch: Any, batch_idx: int) -> dict[str, Tensor]:
        with self.randomness(batch_idx):
            vectors = self.encoder(batch.frame, self._vectors(batch) if self._vectors else None)
            losses = [
                head.loss(own, vectors[has_labels], self.current_epoch)
                for head, (own, has_labels) in zip(self.head.tasks, batch.tasks, strict=True)
                if len(own.words)
            ]
        loss = torch.stack(losses).sum()
        return {"loss": loss / self.head.batches.words, "summed": loss.detach()}

    def new_head(self) -> Any:
        return TaskHeads(self.data, self.options.encoder.size)

    def setup(self, stage: str) -> None:
        super().setup(stage)
        if self.group.size > 1:
            raise RecipeError("several tasks are learned by one process: set trainer.devices to 1")

    def to_tagger(self) -> Tagger:
        weights = self.average.final(self)
        source = EncoderSource(finished(self.encoder, weights, "encoder.", 1))
        sources = {**self.data.train.sources, ENCODER: source}
        return Pipeline(
            head.to_tagger(
                weights, f"head.tasks.{number}.", sources, self.encoder.reader.describe()
            )
            for number, head in enumerate(self.head.tasks)
        ).to(self.device)


class TaskHead(nn.Module):
    """One task's features, and its own small encoder over the shared one's vectors."""

    def __init__(self, task: Task, groups: list[Tensor], size: int) -> None:
        super().__init__()
        self.task, self.options = task, task.data.options
        numbers = task.has_labels.cumsum(0) - 1
        own = [numbers[group[task.has_labels[group]]] for group in groups]
        self.features: Head = task.module.Head(task.data, own)
        reader = SharedVectors(ENCODER, size, "")
        self.encoder = new_encoder(
            self.options.encoder, task.data.train, self.features.width, reader
        )

    def loss(self, batch: FeatureBatch, vectors: Tensor, epoch: int) -> Tensor:
        """Summed over the batch's n words, from their shared `vectors` [n, size]."""
        alone = torch.rand(len(batch.sentences), device=vectors.device) < self.options.encoder.alone
        dense = self.encoder(batch.frame, vectors)
        return self.features.loss(batch, epoch, dense, alone[batch.frame.sentence])

    def to_tagger(self, weights: Weights, prefix: str, sources: Any, description: str) -> Tagger:
        names = (name for name, _ in self.features.named_parameters())
        sparse = self.features.to_model({n: weights[f"{prefix}features.{n}"] for n in names})
        encoder = finished(self.encoder, weights, f"{prefix}encoder.", self.options.temperature)
        encoder.reader = SharedVectors(ENCODER, encoder.reader.size, description)
        data = self.task.data
        data = replace(data, train=replace(data.train, sources={**sources, **data.train.sources}))
        return data.tagger(self.task.module.Encoded.of(sparse, encoder))


class TaskHeads(nn.Module):
    width = 0  # The shared encoder gives its vectors, and no scores.

    def __init__(self, data: Any, size: int) -> None:
        super().__init__()
        groups = random_groups(data)
        heads = [TaskHead(task, groups, size) for task in data.tasks]
        self.tasks: Any = nn.ModuleList(heads)
        self.batches = MultiTaskBatches(data, groups, heads)

    def optimizer(self) -> JointOptimizer:
        parts = {str(number): head.features.optimizer() for number, head in enumerate(self.tasks)}
        for each in parts.values():
            each.scale = self.batches.words
        return JointOptimizer(**parts)


class MultiTaskBatch(Batch):
    tasks: list[tuple[FeatureBatch, Tensor]]
    """For each task: the sentences that have its labels, and which words [n] those are."""

    def to(self, device: torch.device | str, non_blocking: bool = False) -> Self:
        moved = super().to(device, non_blocking)
        moved.tasks = [(own.to(device), words.to(device)) for own, words in self.tasks]
        return moved


class MultiTaskBatches(Batches):
    def __init__(self, data: TrainingData, groups: list[Tensor], heads: list[TaskHead]) -> None:
        super().__init__([(data.train, each) for each in groups], data.recipe.seed)
        self.words = max(1, data.train.size // len(groups))
        self._tasks = [(head.features.batches, head.task.has_labels) for head in heads]

    def __getitem__(self, number: int) -> MultiTaskBatch:
        batch = MultiTaskBatch(**vars(super().__getitem__(number)))
        sentence = batch.sentences[batch.frame.sentence]
        batch.tasks = [(own[number], has_labels[sentence]) for own, has_labels in self._tasks]
        return batch
