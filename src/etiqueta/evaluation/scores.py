"""Precision, recall and F1, over spans, words and morphological features."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import torch

from etiqueta.evaluation.figures import Figures
from etiqueta.models.table import Table
from etiqueta.text.document import UNLABELLED, parse_features
from etiqueta.text.schemes import OUTSIDE, Scheme, chunk_labels, label_chunks, split_label

Extent = tuple[int, int, str]
"""A span's start, end and category."""

PREPOSITION_TAGS = ("ADP", "PREP")
UNIVERSAL = frozenset(
    "PronType NumType Poss Reflex Foreign Abbr Gender Animacy Number Case Definite Degree "
    "VerbForm Mood Tense Aspect Voice Evident Polarity Person Polite".split()
)
"""The attributes that the CoNLL 2018 shared task's `UFeats` compares."""


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


@dataclass(frozen=True)
class Score(Figures):
    """The right, predicted and gold counts. A ratio whose divisor is zero is 0."""

    right: float = 0
    predicted: float = 0
    gold: float = 0

    derived: ClassVar[tuple[str, ...]] = ("precision", "recall", "f1")

    @property
    def precision(self) -> float:
        return ratio(self.right, self.predicted)

    @property
    def recall(self) -> float:
        return ratio(self.right, self.gold)

    @property
    def f1(self) -> float:
        return ratio(2 * self.right, self.predicted + self.gold)

    def cells(self) -> tuple[float, float, float]:
        return self.precision, self.recall, self.f1

    def __add__(self, other: Score) -> Score:
        return Score(
            self.right + other.right, self.predicted + other.predicted, self.gold + other.gold
        )

    def __repr__(self) -> str:
        return f"Score(precision={self.precision:.4f}, recall={self.recall:.4f}, f1={self.f1:.4f})"


@dataclass(frozen=True, repr=False)
class TokenScore(Score):
    """Moura's measures, which count each word of an entity."""

    derived = (*Score.derived, "error_rate")

    @property
    def error_rate(self) -> float:
        """Words given a wrong category, over the gold entity words. It can pass 1."""
        return ratio(self.predicted - self.right, self.gold)


@dataclass(frozen=True)
class PrepositionScore(Figures):
    """Santos's measures beside span F1. They compare IOB1 labels, as he did."""

    accuracy: float
    """Over all words."""
    prepositions: int
    errors: int
    """Prepositions with the wrong label."""
    share_of_errors: float


def span_scores(
    predicted: Sequence[Collection[Extent]], gold: Sequence[Collection[Extent]]
) -> dict[str, Score]:
    """By category, from each document's spans. Only exact ends and category are right."""
    right = [set(ours) & set(theirs) for ours, theirs in zip(predicted, gold, strict=True)]
    counts = [
        Counter(category for spans in side for _, _, category in spans)
        for side in (right, predicted, gold)
    ]
    return {name: Score(*(each[name] for each in counts)) for name in sorted(counts[1] | counts[2])}


def label_pairs(predicted: Iterable[str], gold: Iterable[str]) -> Counter[tuple[str, str]]:
    """How often each predicted label meets each gold one. Unlabelled words are left out."""
    return Counter(pair for pair in zip(predicted, gold, strict=True) if pair[1] != UNLABELLED)


def word_score(predicted: Iterable[str], gold: Iterable[str]) -> Score:
    """A score whose precision, recall and F1 are all the accuracy."""
    pairs = label_pairs(predicted, gold)
    return Score(sum(n for (a, b), n in pairs.items() if a == b), pairs.total(), pairs.total())


def confusion_matrix(predicted: Iterable[str], gold: Iterable[str]) -> Table:
    """[gold, predicted] counts of the labelled words, with the same labels on both axes."""
    pairs = label_pairs(predicted, gold)
    names = sorted({name for pair in pairs for name in pair})
    columns, rows = zip(*(map(names.index, pair) for pair in pairs), strict=True)
    counts = torch.zeros(len(names), len(names), dtype=torch.long)
    counts[rows, columns] = torch.tensor(list(pairs.values()))
    return Table(counts, {"gold": names, "predicted": names}, "count")


def universal_features(feats: str) -> dict[str, str]:
    return {name: value for name, value in parse_features(feats).items() if name in UNIVERSAL}


def feature_scores(predicted: list[str], gold: list[str]) -> tuple[dict[str, Score], float]:
    """A score for each attribute, such as `Gender`, and the accuracy on the universal ones."""
    scores, pairs = defaultdict[str, Score](Score), label_pairs(predicted, gold)
    for pair, count in pairs.items():
        ours, theirs = map(parse_features, pair)
        for name in ours | theirs:
            counted = ours.get(name) == theirs.get(name), name in ours, name in theirs
            scores[name] += Score(*(count * each for each in counted))
    right = (n for (a, b), n in pairs.items() if universal_features(a) == universal_features(b))
    return dict(sorted(scores.items())), sum(right) / pairs.total()


def token_score(predicted: Sequence[str], gold: Sequence[str]) -> TokenScore:
    """A word is right when it has its gold category, wherever the entity begins and ends."""
    right = found = present = 0
    for (ours, theirs), count in label_pairs(predicted, gold).items():
        found += count * (ours != OUTSIDE)
        present += count * (theirs != OUTSIDE)
        if OUTSIDE not in (ours, theirs) and split_label(ours)[1] == split_label(theirs)[1]:
            right += count
    return TokenScore(right, found, present)


def preposition_score(
    predicted: Sequence[str], gold: Sequence[str], pos: Sequence[str], lengths: Sequence[int]
) -> PrepositionScore:
    """From flat span labels in any scheme, and each word's UPOS or Mac-Morpho tag."""
    ours, theirs = (relabelled(side, lengths, "iob1") for side in (predicted, gold))
    counts = Counter(
        (tag.startswith(PREPOSITION_TAGS), a != b)
        for tag, a, b in zip(pos, ours, theirs, strict=True)
        if b != UNLABELLED
    )
    errors, all_errors = counts[True, True], counts[True, True] + counts[False, True]
    return PrepositionScore(
        ratio(counts.total() - all_errors, counts.total()),
        errors + counts[True, False],
        errors,
        ratio(errors, all_errors),
    )


def relabelled(labels: Sequence[str], lengths: Sequence[int], scheme: Scheme) -> list[str]:
    """The same spans in `scheme`. An unlabelled word stays so, and ends any span."""
    written = chunk_labels(label_chunks([x or OUTSIDE for x in labels], lengths), lengths, scheme)
    return [new if old else UNLABELLED for old, new in zip(labels, written, strict=True)]
