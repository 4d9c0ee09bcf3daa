"""torchmetrics classes for taggers. They add up across batches and across DDP processes.

Each takes label indices of any one shape, such as [B, T], or scores with one more axis for the
labels. A position whose gold label is -100 is skipped, as in `CRFLayer`.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torchmetrics import Metric

from etiqueta.errors import DataError
from etiqueta.models.crf_layer import IGNORE
from etiqueta.text.schemes import OUTSIDE, find_chunks

__all__ = ["SpanF1", "SpanPrecision", "SpanRecall", "WordAccuracy"]
_NAMES = "the labels' names, such as ['O', 'B-PER']"


class _Share(Metric):
    is_differentiable = False
    higher_is_better = True
    full_state_update = False
    plot_lower_bound = 0.0
    plot_upper_bound = 1.0
    counts: Tensor

    def __init__(self, size: int, **options: Any) -> None:
        super().__init__(**options)
        self.add_state("counts", torch.zeros(size, dtype=torch.long), dist_reduce_fx="sum")


class WordAccuracy(_Share):
    """The share of words whose label is right. A negative gold label is not counted."""

    def __init__(self, **options: Any) -> None:
        super().__init__(2, **options)

    def update(self, predicted: Tensor, gold: Tensor) -> None:
        predicted, is_counted = _indices(predicted, gold), gold >= 0
        is_right = (predicted == gold) & is_counted
        self.counts += torch.stack([is_right.sum(), is_counted.sum()])

    def compute(self) -> Tensor:
        return _ratio(self.counts[0], self.counts[1])


class _SpanShare(_Share):
    def __init__(
        self, labels: Sequence[str] | Mapping[int, str] | None = None, **options: Any
    ) -> None:
        super().__init__(3, **options)
        if isinstance(labels, Mapping) and labels.keys() == set(range(len(labels))):
            labels = [labels[index] for index in range(len(labels))]
        is_listed = isinstance(labels, Collection) and not isinstance(labels, str | Mapping)
        if labels is not None and not (is_listed and all(isinstance(x, str) for x in labels)):
            raise DataError(f"expected {_NAMES}, got {labels!r}")
        self.labels = None if labels is None else list(map(str, labels))

    def update(
        self,
        predicted: Tensor,
        gold: Tensor,
        lengths: Tensor | None = None,
        labels: Sequence[str] | None = None,
    ) -> None:
        """Each row is a sentence; or the tensors are flat, and `lengths` [B] divides them.

        `labels` replaces the names that the metric was made with. A word whose gold label is -1
        is unlabelled, and so lies outside every span, predicted or gold.
        """
        names = self.labels if labels is None else labels
        if names is None:
            raise DataError(f"{type(self).__name__} needs {_NAMES}")
        predicted, is_word = _indices(predicted, gold), gold != IGNORE
        if lengths is None:
            lengths = torch.atleast_2d(is_word).sum(-1).flatten()
        elif gold.dim() != 1 or int(lengths.sum()) != len(gold):
            raise DataError(
                f"expected flat labels for {int(lengths.sum())} words, got {list(gold.shape)}"
            )
        else:
            words = torch.cat([lengths.new_zeros(1), is_word.cumsum(0)])
            lengths = words[lengths.cumsum(0)].diff(prepend=words[:1])
        predicted, gold = predicted[is_word].long().clamp(min=-1), gold[is_word].long()
        if bool(((torch.maximum(predicted, gold) >= len(names)) | (gold < -1)).any()):
            raise DataError(f"expected labels from 0 to {len(names) - 1} or {IGNORE}")
        self.counts += _span_counts(predicted, gold, lengths, names)


class SpanF1(_SpanShare):
    """F1 over spans whose ends and category are all right.

    `labels` are the names that the indices stand for, in IO, IOB1, IOB2, BILOU or IOBES: a
    list, or a mapping such as `id2label`.
    """

    def compute(self) -> Tensor:
        return _ratio(2 * self.counts[0], self.counts[1:].sum())


class SpanPrecision(_SpanShare):
    """The share of predicted spans that are right. It is used as `SpanF1` is."""

    def compute(self) -> Tensor:
        return _ratio(self.counts[0], self.counts[1])


class SpanRecall(_SpanShare):
    """The share of gold spans that were found. It is used as `SpanF1` is."""

    def compute(self) -> Tensor:
        return _ratio(self.counts[0], self.counts[2])


def _span_counts(predicted: Tensor, gold: Tensor, lengths: Tensor, labels: Sequence[str]) -> Tensor:
    """[3]: right, predicted and gold spans, from two [N] tensors that index `labels`."""
    names, sizes, keys = [*labels, OUTSIDE], lengths.cpu().numpy(), []
    for path in (predicted.masked_fill(gold < 0, -1), gold):
        first, stop, category, categories = find_chunks(path.cpu().numpy(), names, sizes)
        keys.append((first * (len(gold) + 1) + stop) * len(categories) + category)
    right = np.intersect1d(keys[0], keys[1], assume_unique=True)
    return torch.tensor([len(right), *map(len, keys)], device=gold.device)


def _indices(predicted: Tensor, gold: Tensor) -> Tensor:
    for kind in {type(each).__name__ for each in (predicted, gold) if not isinstance(each, Tensor)}:
        raise DataError(f"expected tensors of label indices, got {kind}")
    if predicted.is_floating_point() and predicted.shape[:-1] == gold.shape:
        return predicted.argmax(-1)
    if predicted.shape != gold.shape:
        raise DataError(
            f"expected predictions of shape {list(gold.shape)}, or scores with one more axis, "
            f"got {list(predicted.shape)}"
        )
    return predicted


def _ratio(part: Tensor, whole: Tensor) -> Tensor:
    return part.float() / whole.clamp(min=1)
