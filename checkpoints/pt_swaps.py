"""New labelled sentences from old ones, with the words and inflections that text seldom has."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise
from random import Random

from pt_lexicon import FEATURES, Lexicon, Reading
from pt_sentences import VERBS, Sentence, Word, cased_like

from etiqueta.text.lemmas.edits import shared_letters

_CODES = {feats: code for code, feats in FEATURES.items()}
_KINDS = {"VERB": "V", "NOUN": "N", "ADJ": "A"}
_CHANCES = {"V": 0.8, "N": 0.4, "A": 0.3}
_TENSES = ("PRS", "PRS", "PRF", "PRF", "FUT", "FUT", "FUT", "IMPF", "COND")
_PERSONS = ("1s", "1s", "1s", "1s", "2s", "2s", "2s", "2s", "2p")
_PRONOUNS = {
    "2s": {"eu": "tu", "me": "te", "mim": "ti"},
    "2p": {"eu": "vós", "me": "vos", "mim": "vós"},
}
_NEEDS_A_SUBJECT = ("IMPF", "COND", "PQP", "SBJ")
"""In these, the first and third persons are one form."""


class Swapper:
    def __init__(self, lexicon: Lexicon, seed: int = 0) -> None:
        self.lexicon, self.random = lexicon, Random(seed)
        pools: dict[tuple[str, str], list[Reading]] = defaultdict(list)
        for reading in sorted(lexicon.forms):
            pools[reading.kind, reading.code].append(reading)
        self._pools = {
            key: (pool, list(accumulate(map(self._weight, pool)))) for key, pool in pools.items()
        }

    def _weight(self, reading: Reading) -> float:
        """Common words are drawn more often, as are homographs and forms that change their stem."""
        form, lemma = self.lexicon.forms[reading], reading.lemma
        is_irregular = shared_letters(form, lemma) < len(lemma) - 2 * (reading.kind == "V")
        is_homograph = any(each.kind != reading.kind for each in self.lexicon.readings[form])
        if reading.kind != "V":  # The dictionary lists many adjectives as nouns too.
            is_homograph = bool(self.lexicon.of(form, "V"))
            if self.lexicon.of(form, "A" if reading.kind == "N" else "N"):
                return 1e-3
        return float(
            self.lexicon.frequency[reading[:2]] ** 0.4 * (1 + 2 * (is_irregular or is_homograph))
        )

    def variants(self, sentences: Iterable[Sentence], swapped: float) -> Iterator[Sentence]:
        """Each in another person or tense and without its subject, where it allows that.

        A share `swapped` of the sentences and of those variants also get other words.
        """
        for sentence in sentences:
            shifted = self._shifted(sentence)
            for each in (
                sentence,
                shifted,
                without_subject(self.random.choice([sentence, shifted])),
            ):
                new = self._swapped(each) if self.random.random() < swapped else each
                if new and new != sentence:
                    yield new

    def _swapped(self, sentence: Sentence) -> Sentence:
        """With other words of the same class and inflection."""
        new = list(sentence)
        for at, (word, following) in enumerate(pairwise(sentence)):
            key = _KINDS.get(word.pos, ""), _CODES.get(word.feats, "?")
            # A modal verb, or one that is cut before a clitic, cannot give way to just any verb.
            is_free = following.feats != FEATURES["INF"] and self._is_whole(word, key[0])
            if key in self._pools and is_free and self.random.random() < _CHANCES[key[0]]:
                pool, weights = self._pools[key]
                if (drawn := self.random.choices(pool, cum_weights=weights)[0]).lemma not in (
                    "ser",
                    "estar",
                ):
                    form = cased_like(self.lexicon.forms[drawn], word.form)
                    new[at] = word._replace(form=form, lemma=drawn.lemma)
        return new

    def _is_whole(self, word: Word, kind: str) -> bool:
        reading = Reading(word.lemma, kind, _CODES.get(word.feats, "?"))
        return self.lexicon.forms.get(reading) == word.form.lower()

    def _shifted(self, sentence: Sentence) -> Sentence:
        """A sentence in the first person singular, in another tense or person; or nothing."""
        tense, person = self.random.choice(_TENSES), self.random.choice(_PERSONS)
        if person == "1s" and tense in _NEEDS_A_SUBJECT and sentence[0].form != "Eu":
            tense = "FUT"
        new, is_shifted = [], False
        for word in sentence:
            code = _CODES.get(word.feats, "")
            if word.pos in VERBS and code.endswith("1s"):
                code = (code[:-2] if code.startswith("SBJ") else tense) + person
                form = self.lexicon.forms.get(Reading(word.lemma, "V", code))
                if not form or not self._is_whole(word, "V"):
                    return []
                word = word._replace(form=cased_like(form, word.form), feats=FEATURES[code])
                is_shifted = True
            elif form := _PRONOUNS.get(person, {}).get(word.form.lower()):
                feats = word.feats.replace("Person=1", "Person=2")
                feats = feats.replace("Sing", "Plur") if person == "2p" else feats
                lemma = word.lemma and _PRONOUNS[person]["eu"]
                feats = re.sub(r"Gender=\w+\|", "", feats)
                word = Word(cased_like(form, word.form), word.pos, feats, lemma)
            new.append(word)
        return new if is_shifted else []


def without_subject(sentence: Sentence) -> Sentence:
    """Without an opening `Eu`, `Tu` or `Nós`, if the verb shows its person; or else nothing."""
    if len(sentence) < 3 or sentence[0].form not in ("Eu", "Tu", "Nós"):
        return []
    code = next((_CODES.get(word.feats, "") for word in sentence[1:3] if word.pos in VERBS), "")
    if not code or (code.endswith("1s") and code.startswith(_NEEDS_A_SUBJECT)):
        return []
    return [sentence[1]._replace(form=sentence[1].form.capitalize()), *sentence[2:]]
