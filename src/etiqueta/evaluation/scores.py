"""Precision, recall and F1, over spans and over words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import ClassVar

import torch

from etiqueta.evaluation.figures import Figures
from etiqueta.features.column import Column, Vocabulary
from etiqueta.models.table import Table
from etiqueta.text.document import UNLABELLED
from etiqueta.text.schemes import OUTSIDE, Scheme, chunk_labels, label_chunks, split_label

Extent = tuple[int, int, str]
"""A span's start, end and category."""

PREPOSITION_TAGS = ("ADP", "PREP")


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


@dataclass(frozen=True)
class Score(Figures):
    """How much was right, of how much predicted and how much gold. Nothing of nothing is 0."""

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


def confusion_matrix(predicted: Column, gold: Column) -> Table:
    """[gold, predicted] counts of the labelled words, with the same labels on both axes."""
    labelled = ~gold.equals(UNLABELLED)
    sides = [Column(side.codes[labelled], side.values).distinct() for side in (gold, predicted)]
    names = Vocabulary(sorted({*sides[0].values, *sides[1].values}))
    size = len(names)
    counts = torch.bincount(sides[0].ids(names) * size + sides[1].ids(names), minlength=size**2)
    axes = {"gold": names.strings, "predicted": names.strings}
    return Table(counts.view(size, size), axes, "count")


def label_scores(confusion: Table) -> dict[str, Score]:
    counts = confusion.tensor
    sums = (counts.diagonal().tolist(), counts.sum(0).tolist(), counts.sum(1).tolist())
    return dict(zip(confusion.axes["gold"], map(Score, *sums), strict=True))


def token_score(predicted: Sequence[str], gold: Sequence[str]) -> TokenScore:
    """A word is right when it has its gold category, wherever the entity begins and ends."""
    right = found = present = 0
    for (ours, theirs), count in Counter(zip(predicted, gold, strict=True)).items():
        if theirs != UNLABELLED:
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
