"""torchmetrics classes over the pure counts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor
from torchmetrics import Metric

from etiqueta.evaluation.counts import span_counts, word_counts


class WordAccuracy(Metric):
    """Accuracy overall, on words seen in training and on the others."""

    higher_is_better = True
    full_state_update = False
    counts: Tensor

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.add_state("counts", torch.zeros(2, 2, dtype=torch.long), dist_reduce_fx="sum")

    def update(self, predicted: Tensor, gold: Tensor, is_known: Tensor) -> None:
        self.counts += word_counts(predicted, gold, is_known)

    def compute(self) -> dict[str, Tensor]:
        rows = {"accuracy": self.counts.sum(0), "known": self.counts[0], "unknown": self.counts[1]}
        return {name: right / total.clamp(min=1) for name, (right, total) in rows.items()}


class SpanF1(Metric):
    """F1 over spans whose ends and category are all right."""

    higher_is_better = True
    full_state_update = False
    counts: Tensor

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.add_state("counts", torch.zeros(3, dtype=torch.long), dist_reduce_fx="sum")

    def update(
        self, predicted: Tensor, gold: Tensor, lengths: Tensor, labels: Sequence[str]
    ) -> None:
        self.counts += span_counts(predicted, gold, lengths, labels)

    def compute(self) -> Tensor:
        return 2 * self.counts[0] / self.counts[1:].sum().clamp(min=1)
