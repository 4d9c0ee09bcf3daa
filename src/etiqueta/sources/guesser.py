"""A small network learns a dictionary's readings from spelling, and stands in for it."""

from __future__ import annotations

import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Self

import numpy as np
import torch

from etiqueta.errors import RecipeError
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import LexicalSource, State
from etiqueta.grammar import Dictionary
from etiqueta.grammar.dictionaries.entries import Entry
from etiqueta.ops.transfer import Integers
from etiqueta.options import at_least
from etiqueta.sources.guesser_network import (
    QUESTIONS,
    Packed,
    guess_scores,
    learn_network,
    letters_of,
)
from etiqueta.text.lemmas.edits import ending_edit, shared_letters
from etiqueta.text.normalization import map_joined, without_accents

_BLOCK = 512
_SIGNS = ("L", "N", "P", "S", "So")
"""Unicode's categories of the first character, for what is not a word. `So` has the emoji."""
NONE = "-"
_VERB, _NOUN, _NAME = "V", "N", "N+Pr"

Reading = tuple[tuple[str, ...], tuple[str, ...]]
"""An entry's codes and inflections."""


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


class Guesser(LexicalSource):
    """A word's likely classes (`N|V`), and more, guessed from its spelling alone."""

    kind = "guesser"
    Options = GuesserOptions

    def __init__(self, weights: Packed, answers: list[list[str]]) -> None:
        self.weights, self.answers = weights, answers
        self._names = [[*answers[0], *(f"<{sign}>" for sign in _SIGNS)]]
        self._names += [own if NONE in own else [*own, NONE] for own in answers[1:]]
        self._bounds = list(accumulate(map(len, answers), initial=0))

    @classmethod
    def fit(cls, options: GuesserOptions, frame: Frame, labels: Column) -> Self:
        examples = _answers_of(Dictionary.load(options.dictionaries).simple_words())
        if not examples:
            raise RecipeError("a guesser needs `dictionaries` with at least one simple word")
        with torch.enable_grad():
            return cls(*learn_network(examples, options.bits, options.epochs, options.seed))

    def compute(self, frame: Frame) -> dict[str, Column]:
        words = frame["lower"]
        by_type = self.guess(words.values)
        return {
            question: Column(words.coded, names, codes)
            for question, names, codes in zip(QUESTIONS, self._names, by_type, strict=True)
        }

    @cached_property
    def _network(self) -> dict[str, np.ndarray]:
        return {name: own.numpy() * np.float32(unit) for name, (own, unit) in self.weights.items()}

    def guess(self, words: list[str]) -> Integers:
        """[questions, len(words)]: each lower-case word's answers."""
        codes = np.empty((len(QUESTIONS), len(words)), np.int64)
        parts = [word.rpartition("-")[2] for word in words]  # A compound goes by its last part.
        for at in range(0, len(words), _BLOCK):
            scores = guess_scores(self._network, letters_of(parts[at : at + _BLOCK]))
            for row, (first, stop) in zip(codes, pairwise(self._bounds), strict=True):
                scores[:, first:stop].argmax(1, out=row[at : at + _BLOCK])
        if others := [at for at, part in enumerate(parts) if not part.isalpha()]:
            codes[0, others] = [len(self.answers[0]) + _sign(words[at]) for at in others]
            codes[1:, others] = [[names.index(NONE)] for names in self._names[1:]]
        return codes

    def state(self) -> State:
        return {"weights": self.weights, "answers": self.answers}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**state)


def _sign(word: str) -> int:
    category = unicodedata.category(word[:1] or "-")
    kind = category if category in _SIGNS else category[0]
    return _SIGNS.index(kind if kind in _SIGNS else "So")


def _answers_of(entries: Iterable[Entry]) -> dict[str, tuple[str, ...]]:
    """Each lower-case form's answers to `QUESTIONS`, and the same for it without accents."""
    readings: dict[str, list[Reading]] = defaultdict(list)
    infinitives: dict[str, str] = {}
    for form, lemma, codes, inflections in entries:
        readings[form := form.lower()].append((codes, inflections))
        if codes[0] == _VERB and (other := infinitives.setdefault(form, lemma)) != lemma:
            # The less regular verb is the commoner: `feito` is of `fazer`, not of `feitar`.
            infinitives[form] = min(lemma, other, key=partial(shared_letters, form))
    forms = list(readings)
    answers: dict[str, tuple[str, ...]] = {}
    for form, plain in zip(forms, map_joined(without_accents, forms), strict=True):
        classes, verb, nominal, known = _described(tuple(readings[form]))
        for spelling in [form] if plain in readings else [form, plain]:
            edit = ending_edit(spelling, infinitives[form]) if form in infinitives else NONE
            answers.setdefault(spelling, (classes, verb, nominal, edit, known))
    return answers


@cache
def _described(readings: tuple[Reading, ...]) -> tuple[str, str, str, str]:
    inflections: dict[str, set[str]] = defaultdict(set)
    for codes, own in readings:
        inflections[_NAME if "+".join(codes[:2]) == _NAME else codes[0]].update(own)
    classes = sorted(inflections)
    verb = "|".join(sorted(inflections.pop(_VERB, ())))
    letters = "".join(inflections.get(_NOUN) or set().union(*inflections.values()))
    nominal = "".join(letter for letter in "mfsp" if letter in letters)
    return "|".join(classes), verb or NONE, nominal or NONE, "no" if classes == [_NAME] else "yes"
