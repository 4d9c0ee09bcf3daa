"""Scores of morphological features, attribute by attribute."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

from etiqueta.evaluation.scores import Score, ratio
from etiqueta.text.document import BLANK, UNLABELLED

UNIVERSAL = frozenset(
    "PronType NumType Poss Reflex Foreign Abbr Gender Animacy Number Case Definite Degree "
    "VerbForm Mood Tense Aspect Voice Evident Polarity Person Polite".split()
)
"""The attributes that the CoNLL 2018 shared task's `UFeats` compares."""


def _attributes(feats: str) -> dict[str, str]:
    items = (item.partition("=") for item in feats.split("|") if item != BLANK)
    return {name: value for name, _, value in items}


def _pairs(
    predicted: Sequence[str], gold: Sequence[str]
) -> list[tuple[dict[str, str], dict[str, str], int]]:
    return [
        (_attributes(ours), _attributes(theirs), count)
        for (ours, theirs), count in Counter(zip(predicted, gold, strict=True)).items()
        if theirs != UNLABELLED
    ]


def attribute_scores(predicted: Sequence[str], gold: Sequence[str]) -> dict[str, Score]:
    """For each attribute, such as `Gender`, over the words that have it on either side."""
    scores: dict[str, Score] = defaultdict(Score)
    for ours, theirs, count in _pairs(predicted, gold):
        for name in ours | theirs:
            is_right = ours.get(name) == theirs.get(name)
            scores[name] += Score(
                count * is_right, count * (name in ours), count * (name in theirs)
            )
    return dict(sorted(scores.items()))


def universal_accuracy(predicted: Sequence[str], gold: Sequence[str]) -> float:
    """The share of words whose `UNIVERSAL` attributes are all right."""
    pairs = _pairs(predicted, gold)
    right = (n for ours, theirs, n in pairs if all(ours.get(a) == theirs.get(a) for a in UNIVERSAL))
    return ratio(sum(right), sum(count for _, _, count in pairs))
