"""python-crfsuite with the features that its users commonly write."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import pycrfsuite

_RUN = re.compile(r"(.)\1+")


def _shape(word: str) -> str:
    classes = (
        "X" if c.isupper() else "x" if c.isalpha() else "0" if c.isdigit() else c for c in word
    )
    return _RUN.sub(r"\1", "".join(classes))


def features(words: Sequence[str]) -> list[list[str]]:
    """Words and shapes in a window of two, two bigrams, prefixes to 3 and suffixes to 4."""
    lower = ["<s>", "<s>", *(word.lower() for word in words), "</s>", "</s>"]
    shapes = ["<s>", "<s>", *map(_shape, words), "</s>", "</s>"]
    items = []
    for at in range(2, len(words) + 2):
        word = lower[at]
        item = ["bias", f"before={lower[at - 1]}|{word}", f"after={word}|{lower[at + 1]}"]
        for offset in range(-2, 3):
            item += (f"w{offset}={lower[at + offset]}", f"s{offset}={shapes[at + offset]}")
        item += [f"prefix{size}={word[:size]}" for size in (1, 2, 3)]
        item += [f"suffix{size}={word[-size:]}" for size in (1, 2, 3, 4)]
        items.append(item)
    return items


def train(sentences: list[list[tuple[str, str]]], path: Path) -> None:
    """By the averaged perceptron, which is much quicker than L-BFGS and about as accurate."""
    trainer = pycrfsuite.Trainer("ap", {"max_iterations": 10}, verbose=False)
    for sentence in sentences:
        words, labels = zip(*sentence, strict=True)
        trainer.append(features(words), labels)
    trainer.train(str(path))


class Tagger:
    def __init__(self, path: Path) -> None:
        self.model = pycrfsuite.Tagger()
        self.model.open(str(path))

    def tag_batch(self, sentences: Sequence[Sequence[str]]) -> list[list[str]]:
        return [self.model.tag(features(words)) for words in sentences]
