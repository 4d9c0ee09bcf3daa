"""A CRF with no transitions, for label sets too large for a chain: features and lemmas."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import embedding_bag, pad

from etiqueta.features.column import Vocabulary
from etiqueta.features.feature_set import FeatureSet
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.features.type_table import word_numbers
from etiqueta.models.base import Model, Search
from etiqueta.models.candidates import Candidates, Offer
from etiqueta.models.explanation import Contribution, Explanation, compare_paths
from etiqueta.models.table import Table
from etiqueta.ops.arrays import Array
from etiqueta.ops.ragged import ragged_range, split_by_budget
from etiqueta.ops.transfer import Integers, Mirrored
from etiqueta.text.document import WORD
from etiqueta.text.lemmas.edits import parse_edit

_BLOCK_CANDIDATES = 2**16
_DENSE_LABELS = 512


def label_parts(label: str, edits: bool) -> list[str]:
    """What a label has in common with others: `Gender=Fem`, or an edit's case and endings."""
    if not edits:
        return list(dict.fromkeys(label.split("|")))
    case, old, new = parse_edit(label)
    return [case, f"-{old}", f"+{new}"]


@dataclass(frozen=True)
class Choices:
    """n words that each have a choice, and their C candidates, word by word."""

    at: Tensor  # [n]: their positions
    tags: Tensor  # [n]
    hints: Tensor  # [n, H]: the label that each hint column names, or -1
    word: Tensor  # [C], never falling
    label: Tensor  # [C]


class Choice(Model):
    """Each word takes the best of its candidates, and only words with several are scored.

    Features have a weight for each of D parts, not for each label. A candidate's score is the sum
    over its parts, plus its bias with the word's tag. Being named by a hint counts as a part.
    """

    family = "choice"
    weights: Tensor  # [features + 1, D + H]; row 0, for no feature, is zero
    bias: Tensor  # [tags + 1, K]; the last row is for a tag that training did not see
    parts_of: Tensor  # [K, most parts]: columns of `weights`, then D + H for none

    def __init__(
        self,
        candidates: Candidates,
        tag: str,
        hints: list[str],
        parts: list[str],
        features: FeatureSet,
        weights: Tensor,
        bias: Tensor,
    ) -> None:
        super().__init__()
        self.labels, self.candidates = candidates.labels, candidates
        self.tag, self.hints, self.parts = tag, hints, parts
        self._features = features
        self._labels, self._tags = Vocabulary(self.labels), Vocabulary(candidates.offered)
        index = Vocabulary(parts).index
        own = [
            [index[part] for part in label_parts(label, candidates.edits) if part in index]
            for label in self.labels
        ]
        width, none = max(1, *map(len, own)), len(parts) + len(hints)
        table = [each + [none] * (width - len(each)) for each in own]
        self.register_buffer("parts_of", torch.tensor(table, device=weights.device))
        self.register_buffer("weights", weights)
        self.register_buffer("bias", bias)

    @property
    def features(self) -> FeatureSet:
        self._features = self._features.to(self.weights.device)
        return self._features

    def inputs(self) -> set[str]:
        read = self._features.columns
        return {*read, self.tag, *self.hints}

    def choices(self, frame: Frame, offer: Offer, budget: int) -> tuple[Tensor, list[Choices]]:
        """Each word's first candidate [N]; and the words that have more, in blocks."""
        pool, first, count = (torch.from_numpy(each).to(frame.device) for each in offer[1:])
        first, count = (each.index_select(0, offer.pair.tensor) for each in (first, count))
        tags = frame[self.tag].ids(self._tags, len(self._tags))
        hinted = torch.as_tensor(self._hinted(frame)).to(tags) if self.hints else ()
        named = torch.stack([tags, *hinted], 1)
        undecided, blocks = (count > 1).nonzero()[:, 0], []
        for at in split_by_budget(undecided, count[undecided], budget):
            own, sizes = named.index_select(0, at), count[at]
            label = pool.index_select(0, ragged_range(first[at], sizes))
            blocks.append(Choices(at, own[:, 0], own[:, 1:], torch.repeat_interleave(sizes), label))
        return pool[first], blocks

    def _hinted(self, frame: Frame) -> Array:
        """[H, N]: the label that each hint names, or -1. On the host for a short frame."""
        return word_numbers(frame, self._describe, self.hints)

    def _describe(self, frame: Frame) -> Integers:
        """[H, T]."""
        return np.array([frame[name].type_numbers(self._labels) for name in self.hints])

    def scores(self, choices: Choices, by_part: Tensor, bias: Tensor) -> Tensor:
        """[C], from the sum of each word's weights [n, D + H]."""
        word, label, width = choices.word, choices.label, by_part.shape[1] + 1
        cells = self.parts_of.index_select(0, label).add_(word[:, None], alpha=width)
        scores = pad(by_part, (0, 1)).flatten().gather(0, cells.flatten()).view_as(cells).sum(1)
        if self.hints:
            is_named = choices.hints.index_select(0, word) == label[:, None]
            scores = scores + (by_part[:, len(self.parts) :][word] * is_named).sum(1)
        tags = choices.tags.index_select(0, word)
        return scores + bias.flatten().gather(0, label.add(tags, alpha=len(self.labels)))

    def _own_scores(self, choices: Choices, rows: Tensor) -> Tensor:
        by_part = embedding_bag(rows, self.weights, mode="sum")
        if self.hints or len(self.labels) > _DENSE_LABELS:
            return self.scores(choices, by_part, self.bias)
        # With few labels, one product for all of them is quicker than a sum for each candidate.
        has_part = self.bias.new_zeros(len(self.labels), by_part.shape[1] + 1)
        has_part.scatter_(1, self.parts_of, 1)
        word, label, count = choices.word, choices.label, len(self.labels)
        whole, tags = (by_part @ has_part[:, :-1].T).view(-1), choices.tags.index_select(0, word)
        scores = whole.index_select(0, label.add(word, alpha=count))
        return scores.add_(self.bias.view(-1).index_select(0, label.add(tags, alpha=count)))

    def decode(self, frame: Frame) -> Tensor:
        return self.search(frame).path.tensor

    def search(self, frame: Frame, *, windows: bool = False) -> Search:
        offer = self.candidates(frame["lower"], frame[self.tag])
        if frame.is_short:
            return Search(Mirrored(self._search_on_host(frame, offer), frame.device))
        path, blocks = self.choices(frame, offer, _BLOCK_CANDIDATES)
        if blocks:
            rows = self.features.rows(frame, torch.cat([each.at for each in blocks]))
            by_block = rows.split([len(each.at) for each in blocks])
            for choices, own in zip(blocks, by_block, strict=True):
                path[choices.at] = best_labels(choices, self._own_scores(choices, own))
        return Search(Mirrored(path))

    def _search_on_host(self, frame: Frame, offer: Offer) -> Integers:
        """For a few words, whose time would go on calling operators."""
        first, count = offer.first[offer.pair.host], offer.size[offer.pair.host]
        best: Integers = offer.pool[first]
        if not len(at := (count > 1).nonzero()[0]):
            return best
        by_part, (parts, bias) = self.features.sums_at(frame, self.weights, at), self._on_host
        first, count, tags = first[at, None], count[at, None], frame[self.tag]
        # A word with fewer candidates than another repeats its last.
        labels = offer.pool[first + np.minimum(np.arange(count.max()), count - 1)]
        word = np.arange(len(at))
        scores = (by_part @ parts)[word[:, None], labels]
        for column, named in enumerate(self._hinted(frame) if self.hints else (), len(self.parts)):
            scores += by_part[:, column, None] * (labels == named[at, None])
        scores += bias[tags.type_numbers(self._tags)[tags.coded.host[at], None], labels]
        best[at] = labels[word, scores.argmax(1)]
        return best

    @cached_property
    def _on_host(self) -> tuple[np.ndarray, np.ndarray]:
        """Which labels have each part [D + H, K], and `bias`."""
        parts = np.zeros((self.weights.shape[1] + 1, len(self.labels)), np.float32)
        parts[self.parts_of.cpu().numpy().T, np.arange(len(self.labels))] = 1
        return parts[:-1], self.bias.cpu().numpy()

    def explain(self, frame: Frame, position: int) -> Explanation:
        words = frame[WORD].strings()
        path, blocks = self.choices(frame, self.candidates(frame["lower"], frame[self.tag]), 1)
        choices = next((each for each in blocks if int(each.at) == position), None)
        if choices is None:
            label, notes = self.labels[int(path[position])], ["it is the word's only candidate"]
            return Explanation(words, position, label, notes=notes)
        rows = self.features.rows(frame, choices.at)
        scores, order = self._own_scores(choices, rows).sort(descending=True, stable=True)
        best, second = choices.label[order[:2]].tolist()
        ours, rival = (self._contributions(choices, rows[0], label) for label in (best, second))
        parts = compare_paths(ours, rival, words, position)
        labels = self.labels[best], self.labels[second]
        return Explanation(words, position, *labels, float(scores[0]), float(scores[1]), parts)

    def _contributions(self, choices: Choices, rows: Tensor, label: int) -> list[Contribution]:
        rows, uses = rows[rows > 0].long().unique(return_counts=True)
        weights = pad(self.weights[rows], (0, 1)) * uses[:, None]
        hinted = weights[:, len(self.parts) : -1] * (choices.hints == label)
        scores = (weights[:, self.parts_of[label]].sum(1) + hinted.sum(1)).tolist()
        named = [*zip(self.features.names(rows), scores, strict=True)]
        named.append(("bias", float(self.bias[choices.tags[0], label])))
        return [Contribution(int(choices.at), name, score) for name, score in named]

    def tables(self) -> dict[str, Table]:
        by_part = {"feature": self.features.names(), "label": [*self.parts, *self.hints]}
        by_tag = {self.tag: self._tags.strings, "label": self.labels}
        return {
            "features": Table(self.weights[1:], by_part, "weight"),
            "bias by tag": Table(self.bias[:-1], by_tag, "weight"),
        }

    def summary(self) -> dict[str, int | float | str]:
        return {
            "templates": len(self._features.templates),
            "features": len(self.weights) - 1,
            "parts of labels": len(self.parts),
            "words with known candidates": len(self.candidates.settled),
            "non-zero weights": int(self.weights.count_nonzero()),
        }

    def state(self) -> State:
        is_set = self.weights != 0
        return {
            "labels": self.labels,
            "candidates": self.candidates.state(),
            "tag": self.tag,
            "hints": self.hints,
            "parts": self.parts,
            "features": self._features.state(),
            "weights_per_feature": is_set.sum(1).to(torch.uint8),
            "weight_parts": is_set.nonzero()[:, 1].to(torch.uint8),
            "weight_values": self.weights[is_set].half(),
            "bias": self.bias.half(),
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        features, bias = FeatureSet.from_state(state["features"]), state["bias"].float()
        weights = bias.new_zeros(features.size, len(state["parts"]) + len(state["hints"]))
        rows = torch.repeat_interleave(state["weights_per_feature"].long())
        weights[rows, state["weight_parts"].long()] = state["weight_values"].float()
        candidates = Candidates.from_state(state["labels"], state["candidates"])
        names = state["tag"], state["hints"], state["parts"]
        return cls(candidates, *names, features, weights, bias)


def word_maxima(choices: Choices, scores: Tensor) -> Tensor:
    """[n]: the highest of each word's `scores` [C]."""
    lowest = scores.new_full((len(choices.tags),), -torch.inf)
    return lowest.scatter_reduce_(0, choices.word, scores, "amax")


def best_labels(choices: Choices, scores: Tensor) -> Tensor:
    """[n]: each word's best candidate; of equals, the first."""
    best = (scores == word_maxima(choices, scores).index_select(0, choices.word)).nonzero()[:, 0]
    words = torch.arange(len(choices.tags), device=scores.device)
    return choices.label[best[torch.searchsorted(choices.word[best], words)]]
