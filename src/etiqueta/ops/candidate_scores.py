"""Scoring the candidate labels of words from scores for the labels' D parts and for H hints."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor
from torch.nn.functional import pad

from etiqueta.ops.backend import operation
from etiqueta.ops.ragged import ragged_range


@dataclass(frozen=True)
class Choices:
    """n words that each have a choice, and their C candidates, word by word."""

    at: Tensor  # [n]: their positions
    tags: Tensor  # [n]
    first: Tensor  # [n]: where each word's candidates begin in `pool`
    size: Tensor  # [n]
    hints: Tensor  # [H, n]: the label that each hint column names, or -1
    pool: Tensor  # labels

    @cached_property
    def word(self) -> Tensor:
        """[C], never falling."""
        return torch.repeat_interleave(self.size)

    @cached_property
    def label(self) -> Tensor:
        """[C]."""
        return self.pool.index_select(0, ragged_range(self.first, self.size))


def candidate_scores(by_part: Tensor, choices: Choices, parts_of: Tensor, bias: Tensor) -> Tensor:
    """[C], with gradients for `by_part` [n, D + H] and `bias` [tags, K].

    `parts_of` [K, most parts] has each label's columns of `by_part`, and then D + H for none.
    """
    word, label, width = choices.word, choices.label, by_part.shape[1]
    cells = parts_of.index_select(0, label).add_(word[:, None], alpha=width + 1)
    scores = pad(by_part, (0, 1)).flatten().gather(0, cells.flatten()).view_as(cells).sum(1)
    for column, named in enumerate(choices.hints, width - len(choices.hints)):
        scores = scores + by_part[:, column].gather(0, word) * (named.gather(0, word) == label)
    tags = choices.tags.index_select(0, word)
    return scores + bias.flatten().gather(0, label.add(tags, alpha=bias.shape[1]))


def word_maxima(choices: Choices, scores: Tensor) -> Tensor:
    """[n]: the highest of each word's `scores` [C]."""
    lowest = scores.new_full((len(choices.tags),), -torch.inf)
    return lowest.scatter_reduce_(0, choices.word, scores, "amax")


@operation()
def best_candidates(by_part: Tensor, choices: Choices, parts_of: Tensor, bias: Tensor) -> Tensor:
    """[n]: each word's label with the highest score; of equals, its first candidate."""
    scores = candidate_scores(by_part, choices, parts_of, bias)
    best = (scores == word_maxima(choices, scores).index_select(0, choices.word)).nonzero()[:, 0]
    words = torch.arange(len(choices.tags), device=scores.device)
    return choices.label[best[torch.searchsorted(choices.word[best], words)]]
