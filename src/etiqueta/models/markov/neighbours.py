"""How a word's probability changes with the label on one side of it.

    P(word | label, neighbour) / P(word | label) = P(neighbour | word, label) / P(neighbour | label)

A word's own neighbours are smoothed by those of its shape, and these by those of its label.
"""

from __future__ import annotations

import torch
from torch import Tensor, nn

from etiqueta.models.markov.suffixes import SHAPES
from etiqueta.ops.lattice import take
from etiqueta.ops.sparse_counts import SparseCounts

_MIN_COUNT = 2
_MAX_CELLS = 2**22


def _smoothed(counts: Tensor, parents: Tensor, smoothing: float) -> Tensor:
    """Witten-Bell, in place: a row with more different neighbours leans more on its parent."""
    worth = counts.sign().sum(1, keepdim=True).clamp_(min=1) * smoothing
    total = counts.sum(1, keepdim=True) + worth
    return counts.addcmul_(parents, worth).div_(total)


class Neighbours(nn.Module):
    """`counts` is [lexicon rows, K, K + 1]: a word, its label, and the label beside it."""

    keys: Tensor  # rising: (lexicon rows + shape) or lexicon row, * K + label
    scores: Tensor  # [K + 1 + len(keys), K + 1], log ratios; first a neutral row for each label
    row_labels: Tensor  # [len(scores)]

    def __init__(
        self, counts: SparseCounts, shapes: Tensor, weight: float, smoothing: float
    ) -> None:
        super().__init__()
        self.counts = counts
        self.words, self.labels, width = counts.shape
        word, label, neighbour = counts.cells()
        count = counts.values.float()

        def table(row: Tensor, rows: int) -> Tensor:
            cells = count.new_zeros(rows * width).index_add_(0, row * width + neighbour, count)
            return cells.view(rows, width)

        by_label = table(label, self.labels)
        overall = by_label.sum(0) + 1
        by_label = _smoothed(by_label, overall / overall.sum(), 1)

        shape_keys = take(shapes, word) * self.labels + label
        occurs = torch.bincount(shape_keys, minlength=SHAPES * self.labels) > 0
        shaped, shape_row = occurs.nonzero()[:, 0], occurs.cumsum(0) - 1
        by_shape = table(take(shape_row, shape_keys), len(shaped))
        by_shape = _smoothed(by_shape, by_label[shaped % self.labels], smoothing)

        pairs, pair = (counts.keys // width).unique_consecutive(return_inverse=True)
        totals = count.new_zeros(len(pairs)).index_add_(0, pair, count)
        room = _MAX_CELLS // width
        least = totals.kthvalue(len(totals) - room).values + 1 if len(totals) > room else 0
        is_kept = (totals >= least) & (totals >= _MIN_COUNT)
        pairs = pairs[is_kept]
        by_word = table(take(is_kept.cumsum(0) * is_kept, pair), len(pairs) + 1)[1:]
        parents = shape_row[shapes[pairs // self.labels] * self.labels + pairs % self.labels]
        by_word = _smoothed(by_word, by_shape.index_select(0, parents), smoothing)

        keys = torch.cat([pairs, shaped + self.words * self.labels])
        ratios = torch.cat([by_label.new_ones(width, width), by_word, by_shape])
        ratios[width:] /= by_label.index_select(0, keys % self.labels)
        own_labels = torch.arange(width, device=keys.device)
        self.register_buffer("keys", keys)
        self.register_buffer("row_labels", torch.cat([own_labels, keys % self.labels]))
        self.register_buffer("scores", ratios.log_().mul_(weight))

    def rows(self, word: Tensor, shape: Tensor, label: Tensor) -> Tensor:
        """[C]: the row of `scores` for each lexicon row (-1 if unknown), shape and label."""
        row = label
        for owner in (shape + self.words, word):
            wanted = owner * self.labels + label
            place = torch.searchsorted(self.keys, wanted).clamp_(max=len(self.keys) - 1)
            row = torch.where(take(self.keys, place) == wanted, place + self.labels + 1, row)
        return row
