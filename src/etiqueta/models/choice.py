"""A CRF with no transitions, for label sets too large for a chain: features and lemmas."""

from __future__ import annotations

from typing import Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from etiqueta.features.column import Vocabulary
from etiqueta.features.feature_set import FeatureSet
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.features.type_table import word_numbers
from etiqueta.models.base import Model, Search
from etiqueta.models.candidates import Candidates
from etiqueta.models.explanation import Contribution, Explanation, compare_paths
from etiqueta.models.table import Table
from etiqueta.ops.candidate_scores import Choices, best_candidates, candidate_scores
from etiqueta.ops.transfer import Integers, Mirrored
from etiqueta.text.document import WORD
from etiqueta.text.lemmas.edits import parse_edit


def label_parts(label: str, edits: bool) -> list[str]:
    """What a label has in common with others: `Gender=Fem`, or an edit's case and endings."""
    if not edits:
        return list(dict.fromkeys(label.split("|")))
    case, old, new = parse_edit(label)
    return [case, f"-{old}", f"+{new}"]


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
        self.features = features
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

    def inputs(self) -> set[str]:
        read = self.features.columns
        return {*read, self.tag, *self.hints}

    def choices(self, frame: Frame) -> tuple[Integers, Choices]:
        """Each word's first candidate [N], on the host; and the words that have more."""
        tags = frame[self.tag].numbers(self._tags, len(self._tags))
        hints = word_numbers(frame, self._describe, self.hints) if self.hints else tags[None][:0]
        pair, pool, first, size = self.candidates(frame["lower"], frame[self.tag], hints)
        first, size = first[pair.host], size[pair.host]
        at = (size > 1).nonzero()[0]
        words = np.vstack([frame.layout.positions, tags, first, size, hints]).take(at, 1)
        own, labels = (torch.from_numpy(each).to(frame.device) for each in (words, pool))
        return pool[first], Choices(own[0], own[1], own[2], own[3], own[4:], labels)

    def _describe(self, frame: Frame) -> Integers:
        """[H, T]: the label that each hint names, or -1."""
        return np.array([frame[name].type_numbers(self._labels) for name in self.hints])

    def part_scores(self, frame: Frame, at: Tensor) -> Tensor:
        """[n, D + H], for the words `at` [n]."""
        return self.features.sums(frame, self.weights, at)

    def scores(self, choices: Choices, by_part: Tensor, bias: Tensor) -> Tensor:
        """[C], with gradients: each candidate's score, from its word's `by_part` [n, D + H]."""
        return candidate_scores(by_part, choices, self.parts_of, bias)

    def decode(self, frame: Frame) -> Tensor:
        return self.search(frame).path.tensor

    def search(self, frame: Frame, *, windows: bool = False) -> Search:
        path, choices = self.choices(frame)
        if len(choices.at):
            by_part = self.part_scores(frame, choices.at)
            best = best_candidates(by_part, choices, self.parts_of, self.bias)
            path[choices.at.numpy(force=True)] = best.numpy(force=True)
        return Search(Mirrored(path, frame.device))

    def explain(self, frame: Frame, position: int) -> Explanation:
        words, (path, choices) = frame[WORD].strings(), self.choices(frame)
        if position not in (undecided := choices.at.tolist()):
            notes = ["it is the word's only candidate"]
            return Explanation(words, position, self.labels[path[position]], notes=notes)
        scores = self.scores(choices, self.part_scores(frame, choices.at), self.bias)
        is_own = choices.word == (word := undecided.index(position))
        scores, order = scores[is_own].sort(descending=True, stable=True)
        best, second = choices.label[is_own][order[:2]].tolist()
        ours, rival = (self._contributions(frame, choices, word, each) for each in (best, second))
        parts = compare_paths(ours, rival, words, position)
        labels = self.labels[best], self.labels[second]
        return Explanation(words, position, *labels, float(scores[0]), float(scores[1]), parts)

    def _contributions(
        self, frame: Frame, choices: Choices, word: int, label: int
    ) -> list[Contribution]:
        """The addends of the score of `label` at one `word` of `choices`."""
        rows = self.features.rows(frame, choices.at)[word]
        rows, uses = rows[rows > 0].long().unique(return_counts=True)
        weights = pad(self.weights[rows], (0, 1)) * uses[:, None]
        hinted = weights[:, len(self.parts) : -1] * (choices.hints[:, word] == label)
        scores = (weights[:, self.parts_of[label]].sum(1) + hinted.sum(1)).tolist()
        named = [*zip(self.features.names(rows), scores, strict=True)]
        named.append(("bias", float(self.bias[choices.tags[word], label])))
        return [Contribution(int(choices.at[word]), name, score) for name, score in named]

    def tables(self) -> dict[str, Table]:
        by_part = {"feature": self.features.names(), "label": [*self.parts, *self.hints]}
        by_tag = {self.tag: self._tags.strings, "label": self.labels}
        return {
            "features": Table(self.weights[1:], by_part, "weight"),
            "bias by tag": Table(self.bias[:-1], by_tag, "weight"),
        }

    def summary(self) -> dict[str, int | float | str]:
        return {
            "templates": len(self.features.templates),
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
            "features": self.features.state(),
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
