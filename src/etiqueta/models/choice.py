"""A CRF with no transitions, for label sets too large for a chain: features and lemmas."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag, pad

from etiqueta.features.column import Vocabulary
from etiqueta.features.feature_set import FeatureSet
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.models.base import Model
from etiqueta.models.candidates import Candidates, spread_out
from etiqueta.models.explanation import Contribution, Explanation, compare_paths
from etiqueta.models.table import Table
from etiqueta.ops.ragged import split_by_budget
from etiqueta.text.document import WORD
from etiqueta.text.edits import parse_edit

_BLOCK_CANDIDATES = 2**16


def label_parts(label: str, edits: bool) -> list[str]:
    """What a label has in common with others: `Gender=Fem`, or an edit's case and endings."""
    if not edits:
        return list(dict.fromkeys(label.split("|")))
    case, old, new = parse_edit(label)
    return [case, f"-{old}", f"+{new}"]


@dataclass(frozen=True)
class Choices:
    """n words that each have a choice, and their C candidates, word by word."""

    rows: Tensor  # [n, F]: each word's features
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
        read = {name for template in self._features.templates for name in template.columns}
        return {*read, self.tag, *self.hints}

    def choices(self, frame: Frame, budget: int) -> tuple[Tensor, list[tuple[Tensor, Choices]]]:
        """Each word's first candidate [N]; and in blocks, the words [n] that have more."""
        pool, first, count = self.candidates(frame["lower"], frame[self.tag])
        undecided = (count > 1).nonzero()[:, 0]
        blocks = split_by_budget(undecided, count[undecided], budget)
        return pool[first], self._blocks(frame, blocks, pool, first, count) if blocks else []

    def _blocks(
        self, frame: Frame, blocks: tuple[Tensor, ...], pool: Tensor, first: Tensor, count: Tensor
    ) -> list[tuple[Tensor, Choices]]:
        rows, tags = self.features.rows(frame), frame[self.tag].ids(self._tags, len(self._tags))
        named = torch.stack([tags, *(frame[name].ids(self._labels) for name in self.hints)], 1)
        found = []
        for at in blocks:
            own, spread = named.index_select(0, at), spread_out(pool, first[at], count[at])
            found.append((at, Choices(rows.index_select(0, at), own[:, 0], own[:, 1:], *spread)))
        return found

    def scores(self, choices: Choices, by_part: Tensor, bias: Tensor) -> Tensor:
        """[C], from the sum of each word's weights [n, D + H]."""
        word, label, width = choices.word, choices.label, by_part.shape[1] + 1
        cells = self.parts_of.index_select(0, label).add_(word[:, None], alpha=width)
        scores = pad(by_part, (0, 1)).flatten().gather(0, cells.flatten()).view_as(cells).sum(1)
        if self.hints:
            is_named = choices.hints.index_select(0, word) == label[:, None]
            scores = scores + (by_part[:, len(self.parts) :][word] * is_named).sum(1)
        return scores + bias.flatten().gather(0, choices.tags[word] * len(self.labels) + label)

    def _own_scores(self, choices: Choices) -> Tensor:
        by_part = embedding_bag(choices.rows, self.weights, mode="sum")
        return self.scores(choices, by_part, self.bias)

    def decode(self, frame: Frame) -> Tensor:
        path, blocks = self.choices(frame, _BLOCK_CANDIDATES)
        for at, choices in blocks:
            path[at] = best_labels(choices, self._own_scores(choices))
        return path

    def explain(self, frame: Frame, position: int) -> Explanation:
        words = frame[WORD].strings()
        path, blocks = self.choices(frame, 1)
        choices = next((each for at, each in blocks if int(at) == position), None)
        if choices is None:
            label, notes = self.labels[int(path[position])], ["it is the word's only candidate"]
            return Explanation(words, position, label, notes=notes)
        scores, order = self._own_scores(choices).sort(descending=True, stable=True)
        best, second = choices.label[order[:2]].tolist()
        ours, rival = (self._contributions(choices, label, position) for label in (best, second))
        parts = compare_paths(ours, rival, words, position)
        labels = self.labels[best], self.labels[second]
        return Explanation(words, position, *labels, float(scores[0]), float(scores[1]), parts)

    def _contributions(self, choices: Choices, label: int, position: int) -> list[Contribution]:
        rows, uses = choices.rows[choices.rows > 0].long().unique(return_counts=True)
        weights = pad(self.weights[rows], (0, 1)) * uses[:, None]
        hinted = weights[:, len(self.parts) : -1] * (choices.hints == label)
        scores = (weights[:, self.parts_of[label]].sum(1) + hinted.sum(1)).tolist()
        named = [*zip(self.features.names(rows), scores, strict=True)]
        named.append(("bias", float(self.bias[choices.tags[0], label])))
        return [Contribution(position, name, score) for name, score in named]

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
    best = (scores == word_maxima(choices, scores)[choices.word]).nonzero()[:, 0]
    words = torch.arange(len(choices.tags), device=scores.device)
    return choices.label[best[torch.searchsorted(choices.word[best], words)]]
