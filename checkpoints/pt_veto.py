"""The dictionary's corrections to a teacher's labels."""

from __future__ import annotations

from collections.abc import Iterable

from pt_lexicon import FEATURES, Lexicon, Reading
from pt_sentences import VERBS, Sentence, Word

_KINDS = {"VERB": "V", "AUX": "V", "NOUN": "N", "ADJ": "A"}
_INFLECTIONAL = ("Gender", "Mood", "Number", "Person", "Tense", "VerbForm")


class Veto:
    """What a treebank has stands, since its conventions are not all the dictionary's."""

    def __init__(self, lexicon: Lexicon, treebank: Iterable[Sentence]) -> None:
        self.lexicon = lexicon
        words = {word._replace(form=word.form.lower()) for each in treebank for word in each}
        self._tagged = {(word.form, word.pos) for word in words}
        self._lemmatised = {(word.form, word.pos, word.lemma) for word in words}
        self._known: dict[Word, Word | None] = {word: word for word in words}

    def __call__(self, sentence: Sentence) -> Sentence | None:
        """None if a word has a class that it cannot have, and more than one that it could."""
        checked = []
        for word in sentence:
            if word not in self._known:
                self._known[word] = self._checked(word)
            if (own := self._known[word]) is None:
                return None
            checked.append(own)
        return checked

    def _checked(self, word: Word) -> Word | None:
        form, kind = word.form.lower(), _KINDS.get(word.pos)
        if kind is None or not (every := self.lexicon.readings.get(form)):
            return word
        readings = [each for each in every if each.kind == kind]
        if not readings and (form, word.pos) not in self._tagged:
            if all(each.kind == "V" and "Fin" in FEATURES[each.code] for each in every):
                word, readings = word._replace(pos="VERB", feats=""), every
            elif kind == "V":
                return None
        if not readings:
            return word
        given = set(word.feats.split("|"))
        best = max(readings, key=lambda each: _agreement(each, given, word.lemma))
        own = set(FEATURES.get(best.code, "").split("|")) - {""}
        if word.pos in VERBS and _conflicts(own, given):
            others = {each for each in given if not each.startswith(("Voice", "_", *_INFLECTIONAL))}
            word = word._replace(feats="|".join(sorted(own | others - {""}, key=str.lower)))
        elif word.pos not in VERBS and _conflicts(own, given):
            changed = {each.partition("=")[0] for each in own}
            others = {each for each in given - {"_"} if each.partition("=")[0] not in changed}
            word = word._replace(feats="|".join(sorted(own | others, key=str.lower)))
        if word.pos not in VERBS and (form, word.pos, word.lemma) in self._lemmatised:
            return word
        return word._replace(lemma=best.lemma)


def _agreement(reading: Reading, features: set[str], lemma: str) -> float:
    own = set(FEATURES.get(reading.code, "").split("|")) - {""}
    # `falaram` with no tense, as Bosque often has it, is a simple past before it is a pluperfect.
    rarity = 0.1 * reading.code.startswith(("PQP", "IMP2"))
    return (
        len(own & features)
        - 2 * _conflicts(own, features)
        + 1.5 * (reading.lemma == lemma)
        - rarity
    )


def _conflicts(own: set[str], given: set[str]) -> bool:
    """Whether `given` contradicts a reading. Bosque may leave out a tense or a gender."""
    named = {each.partition("=")[0] for each in given}
    return given <= {"", "_"} or any(each.partition("=")[0] in named for each in own - given)
