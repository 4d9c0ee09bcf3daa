"""What a guesser is asked about each word of a dictionary, and the right answers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, partial

from etiqueta.grammar.dictionaries.entries import Entry
from etiqueta.text.lemmas.edits import Edit, shared_letters
from etiqueta.text.normalization import map_joined, without_accents

QUESTIONS = ("", "verb", "nominal", "edit", "known")
NONE = "-"

_VERB, _NOUN, _NAME = "V", "N", "N+Pr"

Reading = tuple[tuple[str, ...], tuple[str, ...]]
"""An entry's codes and inflections."""


def lessons(entries: Iterable[Entry]) -> dict[str, tuple[str, ...]]:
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
            edit = _edit(spelling, infinitives[form]) if form in infinitives else NONE
            answers.setdefault(spelling, (classes, verb, nominal, edit, known))
    return answers


def _edit(form: str, lemma: str) -> str:
    kept = shared_letters(form, lemma)
    return str(Edit("lower", form[kept:], lemma[kept:]))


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
