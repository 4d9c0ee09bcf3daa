"""The guesser's answers as columns."""

from __future__ import annotations

import hashlib
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from weakref import WeakValueDictionary

import numpy as np
import torch
from torch import Tensor

from etiqueta.errors import RecipeError
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.guesser.learning import learn_network
from etiqueta.features.guesser.lessons import NONE, QUESTIONS, lessons
from etiqueta.features.guesser.network import guess_scores, letters_of, unpacked
from etiqueta.features.source import ColumnSource, State
from etiqueta.grammar import Dictionary
from etiqueta.ops.transfer import Integers
from etiqueta.options import at_least

_CACHED_TYPES = 200_000
_BLOCK = 2048
_SIGNS = ("L", "N", "P", "S", "So")
"""Unicode's categories of the first character, for what is not a word. `So` has the emoji."""

_loaded: WeakValueDictionary[str, Any] = WeakValueDictionary()


@dataclass(frozen=True)
class GuesserOptions:
    dictionaries: list[Path]
    """DELA `.dic` files, plain or gzipped."""
    bits: int = at_least(8, 18, at_most=24)
    """The table of stems has 2 ** bits rows of eight bytes."""
    epochs: int = at_least(1, 4)
    """How many words are drawn to learn from, as a multiple of the dictionary's size."""
    seed: int = at_least(0, 0, at_most=2**32 - 1)
    """Settles the first weights and the words drawn."""


class Guesser(ColumnSource):
    """A word's likely classes (`N|V`), and more, guessed from its spelling alone."""

    kind = "guesser"
    Options = GuesserOptions

    def __init__(self, weights: dict[str, tuple[Tensor, float]], answers: list[list[str]]) -> None:
        self.weights, self.answers = weights, answers
        self._network = unpacked(weights)
        self._names = [[*answers[0], *(f"<{sign}>" for sign in _SIGNS)]]
        self._names += [own if NONE in own else [*own, NONE] for own in answers[1:]]
        self._guessed: dict[str, bytes] = {}

    @classmethod
    def fit(cls, options: GuesserOptions, frame: Frame, labels: Column) -> Self:
        taught = lessons(Dictionary.load(options.dictionaries).simple_words())
        if not taught:
            raise RecipeError("a guesser needs `dictionaries` with at least one simple word")
        with torch.enable_grad():
            network, answers = learn_network(taught, options.bits, options.epochs, options.seed)
        return cls(network.packed(), answers)

    def compute(self, frame: Frame) -> dict[str, Column]:
        words = frame["lower"]
        by_type = self.guess(words.values)
        return {
            question: Column(words.coded, names, codes)
            for question, names, codes in zip(QUESTIONS, self._names, by_type, strict=True)
        }

    def is_per_type(self, part: str) -> bool:
        return True

    def guess(self, words: list[str]) -> Integers:
        """[questions, len(words)]: each lower-case word's answers."""
        if len(self._guessed) > _CACHED_TYPES:
            self._guessed = {}
        guessed = self._guessed
        new = [word for word in dict.fromkeys(words) if word not in guessed]
        for first in range(0, len(new), _BLOCK):
            block = new[first : first + _BLOCK]
            guessed.update(zip(block, map(np.ndarray.tobytes, self._answer(block)), strict=True))
        codes = np.frombuffer(b"".join(map(guessed.__getitem__, words)), np.int16)
        return codes.reshape(-1, len(QUESTIONS)).T.astype(np.int64, order="C")

    def _answer(self, words: list[str]) -> np.ndarray:
        """[n, questions]. A compound goes by its last part."""
        parts = [word.rpartition("-")[2] for word in words]
        scores = guess_scores(self._network, letters_of(parts))
        by_question = np.split(scores, np.cumsum(list(map(len, self.answers)))[:-1], 1)
        codes = np.stack([own.argmax(1) for own in by_question], 1).astype(np.int16)
        nothing = [names.index(NONE) for names in self._names[1:]]
        for row, part in enumerate(parts):
            if not part.isalpha():
                codes[row] = len(self.answers[0]) + _sign(words[row]), *nothing
        return codes

    def state(self) -> State:
        return {"weights": self.weights, "answers": self.answers}

    @classmethod
    def from_state(cls, state: State) -> Self:
        """The taggers of a pipeline share one guesser, and so guess each word once."""
        digest = hashlib.sha256(repr(state["answers"]).encode())
        for whole, unit in state["weights"].values():
            digest.update(whole.numpy().tobytes() + repr(unit).encode())
        guesser: Self = _loaded.get(key := digest.hexdigest()) or cls(**state)
        _loaded[key] = guesser
        return guesser


def _sign(word: str) -> int:
    category = unicodedata.category(word[:1] or "-")
    kind = category if category in _SIGNS else category[0]
    return _SIGNS.index(kind if kind in _SIGNS else "So")
