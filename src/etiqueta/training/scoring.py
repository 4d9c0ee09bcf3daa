"""Scoring a dev or test set batch by batch, across processes."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor, nn

from etiqueta.features.column import Vocabulary
from etiqueta.metrics import SpanF1, WordAccuracy
from etiqueta.tagging.labels import LabelSet
from etiqueta.text.document import WORD
from etiqueta.training.data.split import Batch
from etiqueta.training.process_group import Team


class Scores(nn.Module):
    """`accuracy`, that on `known` and on `unknown` words, `f1` for spans, and `score`.

    `score` is the one that decides: F1 for spans, or else accuracy.
    """

    def __init__(self, label_set: LabelSet, known_words: Vocabulary) -> None:
        super().__init__()
        self.label_set, self._known_words = label_set, known_words
        self.accuracy, self.known, self.unknown = (
            WordAccuracy(sync_on_compute=False) for _ in range(3)
        )
        self.f1 = SpanF1(sync_on_compute=False) if label_set.scheme else None

    def add(self, batch: Batch, path: Tensor) -> None:
        """`path` [n] is in the model's own labels."""
        predicted, frame = self.label_set.publish(path, batch.frame), batch.frame
        names = Vocabulary(dict.fromkeys(filter(None, predicted.values + batch.gold.values)))
        ours, gold = predicted.ids(names), batch.gold.ids(names)
        is_known = frame[WORD].ids(self._known_words) >= 0
        self.accuracy.update(ours, gold)
        self.known.update(ours, gold.where(is_known, -1))
        self.unknown.update(ours, gold.masked_fill(is_known, -1))
        if self.f1 is not None:
            self.f1.update(ours, gold, frame.lengths, names.strings)

    def start(self, device: torch.device) -> None:
        """Forget earlier batches. An empty update tells torchmetrics that a share may be empty."""
        nothing = torch.zeros(0, dtype=torch.long, device=device)
        for metric in self._metrics().values():
            metric.reset()
            metric.update(nothing, nothing, *([nothing, []] if metric is self.f1 else []))

    def totals(self, team: Team) -> dict[str, Tensor]:
        """Call it once, in every process."""
        found = {}
        for name, metric in self._metrics().items():
            team.sum(metric.counts)
            found[name] = metric.compute()
        return {**found, "score": found.get("f1", found["accuracy"])}

    def is_empty(self, name: str) -> bool:
        """After `totals`: whether a measure had no word to count, as `unknown` may not."""
        return not self._metrics()[name].counts.any()

    def _metrics(self) -> dict[str, Any]:
        return dict(self.named_children())
