"""MorphoBr's entries for the lemmas that our texts use, under Bosque's conventions."""

from __future__ import annotations

import lzma
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from etiqueta.text.lemmas.edits import shared_letters
from etiqueta.text.normalization import without_accents

_MOODS = {
    "PRS": "Mood=Ind|{}|Tense=Pres|VerbForm=Fin",
    "PRF": "Mood=Ind|{}|Tense=Past|VerbForm=Fin",
    "IMPF": "Mood=Ind|{}|Tense=Imp|VerbForm=Fin",
    "FUT": "Mood=Ind|{}|Tense=Fut|VerbForm=Fin",
    "PQP": "Mood=Ind|{}|Tense=Pqp|VerbForm=Fin",
    "COND": "Mood=Cnd|{}|VerbForm=Fin",
    "SBJR": "Mood=Sub|{}|Tense=Pres|VerbForm=Fin",
    "SBJP": "Mood=Sub|{}|Tense=Imp|VerbForm=Fin",
    "SBJF": "Mood=Sub|{}|Tense=Fut|VerbForm=Fin",
    "IMP": "Mood=Imp|{}|VerbForm=Fin",
    "INF": "{}|VerbForm=Inf",
}
_NUMBERS = {"s": "Number=Sing", "p": "Number=Plur"}
_GENDERS = {"m": "Gender=Masc", "f": "Gender=Fem"}
FEATURES = {
    "INF": "VerbForm=Inf",
    "GRD": "VerbForm=Ger",
    "PTPST": "VerbForm=Part",
    **{
        f"{tense}{person}{number}": pattern.format(f"{_NUMBERS[number]}|Person={person}")
        for tense, pattern in _MOODS.items()
        for person in "123"
        for number in "sp"
    },
    **{g + n: f"{_GENDERS[g]}|{_NUMBERS[n]}" for g in "mf" for n in "sp"},
    **{f"PTPST{g}{n}": f"{_GENDERS[g]}|{_NUMBERS[n]}|VerbForm=Part" for g in "mf" for n in "sp"},
    **_NUMBERS,
}
"""Bosque's features for each inflection."""

_SHORT = {"SG": "s", "PL": "p", "M": "m", "F": "f"}
# Bosque reads these commands as subjunctives, and these infinitives as impersonal.
_UNUSED = {"IMP3s", "IMP1p", "IMP3p", "INF1s", "INF3s"}
_BEFORE_CLITIC = {"ar": "á", "er": "ê", "or": "ô", "ôr": "ô", "az": "á", "ez": "ê", "ôs": "ô"}
_RIVAL = 40
"""A verb this many times rarer than another with the same form is no reading of that form."""


class Reading(NamedTuple):
    lemma: str
    kind: str
    """`V`, `N`, `A` or `ADV`."""
    code: str
    """A key of `FEATURES`, or empty."""


def morphobr(corpora: Path) -> Iterator[tuple[str, str, list[str]]]:
    """Each entry's form, lemma and tags."""
    with lzma.open(corpora / "morphobr" / "morphobr.tsv.xz", "rt", encoding="utf-8") as lines:
        for line in lines:
            form, analysis = line.rstrip("\n").split("\t")
            lemma, *tags = analysis.split("+")
            yield form, lemma, tags


class Lexicon:
    """`readings` has each form's readings, the likeliest lemma first; `forms` is its inverse."""

    def __init__(self, corpora: Path, counts: Counter[str]) -> None:
        """`counts` are those of lower-case words in text."""
        entries = _entries(corpora)
        self.frequency = _frequencies(entries, counts)
        self.readings: dict[str, list[Reading]] = {}
        self.forms: dict[Reading, str] = {}
        for form, own in entries.items():
            weights = {each: self.frequency[each[:2]] for each in own}
            least = max((n for each, n in weights.items() if each.kind == "V"), default=0) / _RIVAL
            kept = [each for each, n in weights.items() if n > (least if each.kind == "V" else 0)]
            if kept:
                self.readings[form] = sorted(kept, key=lambda each: -weights[each])
            for each in kept:
                if each not in self.forms or counts[form] > counts[self.forms[each]]:
                    self.forms[each] = form
        for form, each in list(_before_clitics(self.forms)):
            self.readings.setdefault(form, []).append(each)

    def of(self, form: str, kind: str) -> list[Reading]:
        return [each for each in self.readings.get(form.lower(), ()) if each.kind == kind]

    def write_dela(self, path: Path) -> None:
        """With each form also without the accents of its ending, unless that is another word."""
        lines = []
        for form, own in self.readings.items():
            plain = without_accents(form)
            for lemma, kind, code in own if re.fullmatch(r"[^\W\d]+", form) else ():
                is_plain_too = plain not in self.readings and lemma.startswith(
                    plain[: shared_letters(form, lemma)]
                )
                for each in (form, plain) if is_plain_too else (form,):
                    lines.append(f"{each},{lemma}.{kind}:{code or 'x'}\n")
        path.write_text("".join(lines), "utf-8")


def _entries(corpora: Path) -> dict[str, list[Reading]]:
    """A noun's lemma is its own singular, and an adjective's its masculine singular."""
    entries: dict[str, list[Reading]] = defaultdict(list)
    paradigms: dict[tuple[str, ...], list[tuple[str, str]]] = defaultdict(list)
    for form, lemma, (kind, *tags) in morphobr(corpora):
        degree = [tag for tag in tags if tag in ("DIM", "AUG", "SUPER")]
        code = "".join(_SHORT.get(tag, tag) for tag in tags if tag not in degree)
        if kind in ("N", "A") and "DIM" not in degree:
            paradigms[lemma, kind, *degree].append((form, code))
        elif kind == "ADV" or (kind == "V" and code in FEATURES and code not in _UNUSED):
            entries[form].append(Reading(lemma, kind, code if kind == "V" else ""))
    for (_, kind, *_), forms in paradigms.items():
        for form, code in forms:
            base = code.replace("p", "s").replace("f", "m" if kind == "A" else "f")
            bases = [other for other, its in forms if its == base] or [form]
            lemma = max(bases, key=lambda other: (other == form, shared_letters(form, other)))
            entries[form].append(Reading(lemma, kind, code if code in FEATURES else ""))
    return entries


def _frequencies(
    entries: dict[str, list[Reading]], counts: Counter[str]
) -> Counter[tuple[str, ...]]:
    """Of each lemma in each class. A verb counts only by forms that are no other word's."""
    frequency: Counter[tuple[str, ...]] = Counter()
    kinds: dict[tuple[str, ...], set[str]] = defaultdict(set)
    for form in counts.keys() & entries.keys():
        words = {each[:2] for each in entries[form]}
        for word in words:
            is_own = len(words) == 1 or form == word[0]
            if word[1] != "V" or is_own:
                frequency[word] += counts[form]
                kinds[word].add(form)
    for word, forms in kinds.items():
        # One frequent form that looks like an infinitive, such as `lugar`, shows no verb.
        if word[1] == "V" and forms == {word[0]} and len({e[:2] for e in entries[word[0]]}) > 1:
            del frequency[word]
    return frequency


def _before_clitics(forms: dict[Reading, str]) -> Iterator[tuple[str, Reading]]:
    """A verb loses its last consonant before `lo` or `nos`: `comprá-lo`, `fi-lo`, `vamo-nos`."""
    for reading, form in forms.items():
        is_cut = reading.code in ("INF", "PRS1p", "PRF1p", "SBJR1p") or form.endswith(("z", "ôs"))
        if reading.kind == "V" and is_cut:
            ending = "í" if re.search("([ao]|[^gq]u)ir$", form) else _BEFORE_CLITIC.get(form[-2:])
            yield form[:-2] + (ending or form[-2]), reading
