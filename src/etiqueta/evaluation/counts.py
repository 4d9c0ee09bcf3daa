"""The counts under accuracy and span F1, as pure functions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from etiqueta.text.schemes import OUTSIDE, find_chunks


def word_counts(predicted: Tensor, gold: Tensor, is_known: Tensor) -> Tensor:
    """[known or unknown, right or all], from three [N] tensors. Gold -1 is not labelled."""
    groups = torch.stack([is_known, ~is_known]) & (gold >= 0)
    return torch.stack([(groups & (predicted == gold)).sum(1), groups.sum(1)], dim=1)


def span_counts(predicted: Tensor, gold: Tensor, lengths: Tensor, labels: Sequence[str]) -> Tensor:
    """[3]: right, predicted and gold spans, from two [N] tensors that index `labels`.

    Words with gold -1 are outside every span on both sides.
    """
    names, sizes = [*labels, OUTSIDE], lengths.cpu().numpy()
    keys = []
    for path in (predicted.masked_fill(gold < 0, -1), gold):
        first, stop, category, categories = find_chunks(path.cpu().numpy(), names, sizes)
        keys.append((first * (len(gold) + 1) + stop) * len(categories) + category)
    counts = [len(np.intersect1d(keys[0], keys[1], assume_unique=True)), len(keys[0]), len(keys[1])]
    return torch.tensor(counts, device=gold.device)
