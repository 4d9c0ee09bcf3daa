"""Tests of a word's columns, written in square brackets: `[VERB Mood=Sub lemma!=ser|estar]`."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from os.path import commonprefix
from typing import Any, NamedTuple

from etiqueta.errors import GrammarError, suggestion
from etiqueta.formats.spans.harem import CATEGORIES
from etiqueta.grammar.dictionaries.entries import unescape
from etiqueta.grammar.reading.filters import compile_filter
from etiqueta.text.document import (
    BLANK,
    ENTITIES,
    FEATS,
    LEMMA,
    NOUN_PHRASES,
    POS,
    SPAN_TASKS,
    WORD,
    parse_features,
)
from etiqueta.text.normalization import normalize
from etiqueta.text.schemes import OUTSIDE, split_label

OPEN_COLUMNS = (WORD, LEMMA, "head", "deps", "misc")
"""Any value is possible in these, so none is an error."""

_ALIASES = {"form": WORD, "upos": POS, "entity": ENTITIES, "noun_phrase": NOUN_PHRASES}
_KEY = r"[\w.]+(?:\[\w+\])?"
_ENCLOSED = (
    r"""(?<![^\s\[=|!])(?:/(?:\\.|[^\\/\n])++/i?|"(?:\\.|[^\\"\n])++"|'(?:\\.|[^\\'\n])++')"""
)
BRACKET = rf"\[(?:{_ENCLOSED}|{_KEY}(?=\s*!?=)|[^\]\n])*+\]"
_CHOICE = re.compile(
    rf"""\s*(?P<joint>[|&]?)\s*(?P<not>!?)\s*(?:(?P<key>{_KEY})\s*(?P<differs>!?)=\s*)?
    (?:(?P<enclosed>{_ENCLOSED})|(?P<bare>[^\s|=]+))(?=[\s|&]|$)""",
    re.VERBOSE,
)
# Universal Dependencies' tags, and its features for Portuguese. A small corpus may lack some.
_UNIVERSAL = {
    POS: "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X",
    "Case": "Acc Dat Nom",
    "Definite": "Def Ind",
    "Degree": "Abs Aug Cmp Dim Sup",
    "ExtPos": "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PRON PROPN SCONJ",
    "Gender": "Fem Masc",
    "Mood": "Cnd Imp Ind Sub",
    "Number": "Plur Sing",
    "NumType": "Card Frac Mult Ord Range Sets",
    "Person": "1 2 3",
    "Polarity": "Neg Pos",
    "PronType": "Art Dem Emp Ind Int Neg Prs Rel Tot",
    "Tense": "Fut Imp Past Pqp Pres",
    "VerbForm": "Fin Ger Inf Part",
    "Voice": "Act Pass",
    **dict.fromkeys(["Abbr", "Foreign", "Poss", "Reflex", "Typo"], "Yes"),
}


def nearest(value: str, known: Collection[str]) -> str:
    """Tags are short, so of the close ones the best starts alike: `NOUN` for `NOUM`, not `NUM`."""
    close = get_close_matches(value, known) or get_close_matches(value.upper(), known)
    best = max(close, key=lambda each: len(commonprefix([each, value])), default=value)  # noqa: RUF071
    return suggestion(best, known)


def column_of(key: str) -> str:
    """A key that starts with a capital names a feature, and any other a column."""
    return FEATS if key[:1].isupper() else _ALIASES.get(key, key)


def values_of(key: str, label: str) -> list[str]:
    """What a label of the key's column says of the key: `B-PESSOA` is also `PESSOA`."""
    if key[:1].isupper():
        return list(filter(None, parse_features(label).get(key, "").split(",")))
    if column_of(key) in SPAN_TASKS:
        return [label, split_label(label or OUTSIDE)[1] or OUTSIDE]
    return [label]


class Choice(NamedTuple):
    key: str
    value: str
    pattern: str = ""
    """`/` if the value is a regular expression, and `i` if that one ignores case."""

    def accepts(self, label: str) -> bool:
        values = values_of(self.key, normalize(label))
        if not self.pattern:
            return self.value in values
        passes = compile_filter(f"^({self.value})$", self.pattern == "/")
        return any(passes(each if self.pattern == "/" else each.upper()) for each in values)


class Term(NamedTuple):
    """It holds if one of its choices does; negated, if none does."""

    choices: tuple[Choice, ...]
    negated: bool = False


class Bracket(NamedTuple):
    """Reads nothing: the next unit is in a word for which all the terms hold."""

    terms: tuple[Term, ...]

    @classmethod
    def parse(cls, text: str) -> Bracket:
        body, at, terms = text[1:-1].strip(), 0, list[Term]()
        while at < len(body):
            found = _CHOICE.match(body, at)
            negated = found is not None and bool(found["not"]) != bool(found["differs"])
            if found is None or (found["joint"] == "|" and (negated or not terms)):
                raise GrammarError(f"{text[:60]} is not a test such as [VERB|AUX lemma!=ser]")
            term = terms.pop() if found["joint"] == "|" else Term((), negated)
            key = found["key"] or (term.choices[-1].key if term.choices else POS)
            written, choice = found["enclosed"], Choice(key, found["bare"])
            if written and written[0] == "/":
                choice = Choice(key, written[1 : written.rindex("/")], written[-1])
                compile_filter(choice.value, True)
            elif written:
                choice = Choice(key, unescape(written[1:-1]))
            terms.append(Term((*term.choices, choice), term.negated))
            at = found.end()
        return cls(tuple(terms))

    @classmethod
    def from_state(cls, state: list[Any]) -> Bracket:
        """Formats 1 and 2 have whether it is negated, and then its tags."""
        if state and isinstance(state[0], bool):
            state = [[[(POS, tag) for tag in state[1:]], state[0]]]
        return cls(tuple(Term(tuple(Choice(*c) for c in each), no) for each, no in state))


def known_values(
    key: str, labels: Mapping[str, Collection[str]], is_sample: bool
) -> set[str] | None:
    """The values that a key can have, given each column's labels; None if they cannot be told.

    A standard tag set counts whole. Of any other, a sample says too little.
    """
    column = column_of(key)
    if column not in labels:
        keys = {*labels, *(k for k, name in _ALIASES.items() if name in labels), *_UNIVERSAL}
        hint = suggestion(key, keys - {key}) if key == column else ""
        if not hint.startswith("did you mean"):
            hint = f"there are only: {', '.join(labels)}"
        raise GrammarError(f"there is no column {column!r}; {hint}")
    seen = {value for label in labels[column] for value in values_of(key, label)} - {BLANK, ""}
    if key[:1].isupper():
        names = {name for label in labels[column] for name in parse_features(label)}
        if key not in names and key not in _UNIVERSAL:
            hint = suggestion(key, {*names, *_UNIVERSAL})
            raise GrammarError(f"there is no feature {key!r}; {hint}")
        return seen.union(_UNIVERSAL.get(key, "").split())
    if column == POS and seen <= (standard := set(_UNIVERSAL[POS].split())):
        return standard
    if column in OPEN_COLUMNS or is_sample:
        return None
    is_harem = column == ENTITIES and {split_label(each)[1] for each in seen} <= {"", *CATEGORIES}
    return seen | CATEGORIES if is_harem else seen
