"""Scoring a model on a dev or test set, batch by batch and across processes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.metrics import SpanF1, WordAccuracy
from etiqueta.models.base import Model
from etiqueta.text.document import WORD
from etiqueta.training.data.split import Batch
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.process_group import ProcessGroup


class Scorer:
    """Measures `accuracy`, that on `known` and on `unknown` words, and `f1` for spans."""

    def __init__(self, model: Model, data: TrainingData, device: torch.device) -> None:
        self.model, self._known_words = model.to(device), data.known_words
        self._label_set = replace(data.label_set, names=model.labels)
        kinds: dict[str, Any] = dict.fromkeys(["accuracy", "known", "unknown"], WordAccuracy)
        kinds |= {"f1": SpanF1} if data.label_set.scheme else {}
        self.metrics = {name: new(sync_on_compute=False).to(device) for name, new in kinds.items()}
        nothing = torch.zeros(0, dtype=torch.long, device=device)
        for name, metric in self.metrics.items():  # Or torchmetrics warns of an empty share.
            metric.update(nothing, nothing, *([nothing, []] if name == "f1" else []))

    def add(self, batch: Batch, path: Tensor) -> None:
        """`path` [n] is in the model's own labels."""
        predicted, frame = self._label_set.publish(path, batch.frame), batch.frame
        names = Vocabulary(dict.fromkeys(filter(None, predicted.values + batch.gold.values)))
        ours, gold = predicted.ids(names), batch.gold.ids(names)
        is_known = frame[WORD].ids(self._known_words) >= 0
        self.metrics["accuracy"].update(ours, gold)
        self.metrics["known"].update(ours, gold.where(is_known, -1))
        self.metrics["unknown"].update(ours, gold.masked_fill(is_known, -1))
        if "f1" in self.metrics:
            self.metrics["f1"].update(ours, gold, frame.lengths, names.strings)

    def totals(self, group: ProcessGroup) -> dict[str, Tensor]:
        """Call it once, in every process. `score` is F1 for spans, or else accuracy."""
        for metric in self.metrics.values():
            group.sum(metric.counts)
        found = {name: metric.compute() for name, metric in self.metrics.items()}
        return {**found, "score": found.get("f1", found["accuracy"])}
