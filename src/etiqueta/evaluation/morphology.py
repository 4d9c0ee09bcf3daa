"""Scores of morphological features, attribute by attribute."""

from __future__ import annotations

from collections import Counter, defaultdict

from etiqueta.evaluation.scores import Score
from etiqueta.text.document import UNLABELLED, parse_features

UNIVERSAL = frozenset(
    "PronType NumType Poss Reflex Foreign Abbr Gender Animacy Number Case Definite Degree "
    "VerbForm Mood Tense Aspect Voice Evident Polarity Person Polite".split()
)
"""The attributes that the CoNLL 2018 shared task's `UFeats` compares."""


def universal_features(feats: str) -> dict[str, str]:
    return {name: value for name, value in parse_features(feats).items() if name in UNIVERSAL}


def feature_scores(predicted: list[str], gold: list[str]) -> tuple[dict[str, Score], float]:
    """A score for each attribute, such as `Gender`, and the accuracy on the universal ones."""
    scores: dict[str, Score] = defaultdict(Score)
    pairs = Counter(pair for pair in zip(predicted, gold, strict=True) if pair[1] != UNLABELLED)
    for pair, count in pairs.items():
        ours, theirs = map(parse_features, pair)
        for name in ours | theirs:
            counted = ours.get(name) == theirs.get(name), name in ours, name in theirs
            scores[name] += Score(*(count * each for each in counted))
    right = (n for (a, b), n in pairs.items() if universal_features(a) == universal_features(b))
    return dict(sorted(scores.items())), sum(right) / pairs.total()
