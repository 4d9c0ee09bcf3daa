"""Features and rules in words: `norm_-1=de` is `previous word: de`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from etiqueta.display.plots.typesetting import shorten, values_alone
from etiqueta.features.source import ColumnSource
from etiqueta.features.templates import Template, Term
from etiqueta.sources.word_classes import WordClasses
from etiqueta.text.schemes import OUTSIDE

_AFFIX = re.compile(r"(prefix|suffix)([1-9][0-9]?)")
_CLASSES = re.compile(r"(of|lower)([0-9]+)")
_LONGEST_VALUE = 60

# The first of these that a model reads is simply "word", and the others say how they differ.
_FORMS = {"norm": "", "lower": "in lower case", "word": "as written", "unaccented": "unaccented"}
_COLUMNS = {
    "pos": "part of speech",
    "upos": "part of speech",
    "xpos": "detailed part of speech",
    "feats": "morphology",
    "tag": "label",
    "entities": "entity label",
    "noun_phrases": "noun phrase label",
    "pattern": "letter pattern",
    "ending": "kind of ending",
}
_PARTS = {
    "ambiguity": {"": "known labels", "top": "usual label"},
    "casing": {"": "case in its sentence", "style": "sentence's case"},
    "classes": {"": "word class"},
    "dictionary": {
        "": "dictionary category",
        "codes": "dictionary codes",
        "compound": "dictionary compound",
        **{part: f"dictionary {part}" for part in ("inflection", "gender", "number", "lemma")},
    },
    "gazetteer": {"": "name list's label", "category": "name list's category"},
    "grammar": {"": "grammar's label", "category": "grammar's category", "rule": "grammar rule"},
    "guesser": {
        "": "guessed category",
        "verb": "guessed verb form",
        "nominal": "guessed gender and number",
        "edit": "guessed lemma ending",
        "known": "guessed to be a common word",
    },
    "lemma": {"": "verb lemma"},
    "names": {"": "place in a name", "size": "name's length", "echo": "case elsewhere in the text"},
}
_NAME_PLACES = {
    "first": "first word of {}",
    "last": "last word of {}",
    "before": "word before {}",
    "after": "word after {}",
    "cue": "cue word before {}",
    "earlier": "earlier mention of {}",
    "later": "later mention of {}",
}
_VALUES = {
    "case": {"lower": "lower", "title": "capitalised", "upper": "all capitals"},
    "clitic": {"-": "none"},
    "kind of ending": {"-": "none"},
    "guessed gender and number": {
        "ms": "masculine singular",
        "fs": "feminine singular",
        "mp": "masculine plural",
        "fp": "feminine plural",
    },
    "place in a name": {"B": "first", "I": "inside", "L": "last", "U": "only word"},
}
_MARKING_KINDS = ("gazetteer", "grammar", "names")
_GUESSING_KINDS = ("ambiguity", "classes", "dictionary", "guesser")


class FeatureDescriber:
    """Describes the features of `templates`, whose computed columns come from `sources`."""

    def __init__(self, templates: Iterable[Template], sources: Mapping[str, ColumnSource]) -> None:
        self._sources: dict[str, Any] = {**sources}
        columns = {column for template in templates for column in template.columns}
        self._main_form = next((form for form in _FORMS if form in columns), "norm")
        self._uses = Counter(self._column_name(column) for column in columns)

    def conditions(
        self, template: Template, values: Sequence[str | None], *, in_full: bool = False
    ) -> list[str]:
        """A phrase for each term. The value None is the sentence's edge.

        The edge, or the members of a word class, need no column's name except `in_full`.
        """
        phrases = []
        for term, value in zip(template.terms, values, strict=True):
            is_class = isinstance(self._source(term.column)[0], WordClasses) and value != "?"
            is_bare = (value is None or is_class) and not in_full
            subject = self._place(term) if is_bare else self._subject(term)
            shown = _edge(term) if value is None else self._value(term.column, value)
            phrases.append(f"{subject}: {shown}")
        return list(dict.fromkeys(phrases))

    def _subject(self, term: Term) -> str:
        place = self._place(term)
        source, part = self._source(term.column)
        if source and source.kind == "names" and part not in _PARTS["names"]:
            place = "the name" if place == "word" else f"the name at {place}"
            while (step := part.partition("."))[0] in _NAME_PLACES and step[2]:
                place, part = _NAME_PLACES[step[0]].format(place), step[2]
            place = re.sub(r"word (before|after) word \1", r"second word \1", place)
            return place if part in _FORMS else f"{self._column_name(part)} of {place}"
        if term.column in _FORMS:
            return place if term.column == self._main_form else f"{place} {_FORMS[term.column]}"
        name = self._column_name(term.column)
        if self._uses[name] > 1:
            name += f" ({_spaced(term.column.partition('.')[0])})"
        return name if place == "word" else f"{name} of {place}"

    def _place(self, term: Term) -> str:
        low, high = sorted((term.near, term.far))
        if low == high:
            named = {-1: "previous word", 0: "word", 1: "next word"}
            place = named.get(low) or f"word {_distance(low)}"
        elif low <= 0 <= high:
            place = f"word from {_distance(low)} to {_distance(high)}"
        elif abs(term.near) == 1:
            place = f"word up to {_distance(term.far)}"
        else:
            place = f"word {abs(term.near)} to {_distance(term.far)}"
        if term.test is None:
            return place if low == high else f"a {place}"
        column = term.test.column
        values = [self._value(column, value) for value in term.test.values]
        choices = " or ".join(filter(None, [", ".join(values[:-1]), values[-1]]))
        test = f"({'' if column in _FORMS else self._column_name(column) + ' '}{choices})"
        return f"{place} {test}" if low == high else f"nearest {place} {test}"

    def _source(self, column: str) -> tuple[Any, str]:
        name, _, part = column.partition(".")
        return self._sources.get(name), part

    def _column_name(self, column: str) -> str:
        """What the column tells of a word, such as `last 2 letters`."""
        source, part = self._source(column)
        if affix := _AFFIX.fullmatch(column):
            end = "first" if affix[1] == "prefix" else "last"
            return f"{end} letter" if affix[2] == "1" else f"{end} {affix[2]} letters"
        if source and source.kind == "classes" and (size := _CLASSES.fullmatch(part)):
            return f"{'lower-case ' * (size[1] == 'lower')}word class (of {size[2]})"
        if not source or part not in _PARTS.get(source.kind, ()):
            return _COLUMNS.get(column) or _spaced(column)
        name = _PARTS[source.kind][part]
        if source.kind != "ambiguity" or (of := source.options.of) == self._main_form:
            return name
        qualifier = _FORMS[of] or "in lower case" if of in _FORMS else f"by {_spaced(of)}"
        return f"{name} ({qualifier})"

    def _value(self, column: str, value: str) -> str:
        source, part = self._source(column)
        kind = source.kind if source else None
        if kind in _GUESSING_KINDS and value in ("?", "-"):
            return "unknown" if value == "?" and (kind, part) != ("ambiguity", "") else "none"
        if kind in _MARKING_KINDS and part in _PARTS[kind] and value == OUTSIDE:
            return "none"
        if kind == "ambiguity":
            return shorten(" or ".join(map(values_alone, value.split(" "))), _LONGEST_VALUE)
        if kind == "classes":
            return _class_members(source, part, value)
        if kind == "casing":
            return value.replace(" ", ", ")
        return _VALUES.get(self._column_name(column), {}).get(value) or _quoted(value)


def _class_members(source: WordClasses, part: str, value: str) -> str:
    """An induced class has only a number, so its three commonest words name it."""
    size = _CLASSES.fullmatch(part)
    classes = source.classes[source.sizes.index(int(size[2])) if size else 0].tolist()
    members = (word for word, n in zip(source.words, classes, strict=True) if str(n) == value)
    examples = ", ".join(_quoted(shorten(word, 16)) for word in islice(members, 3))
    return f"like {examples}" if examples else value


def _quoted(value: str) -> str:
    """The value, in quotes if it could be taken for the punctuation around it."""
    shown = shorten(value, _LONGEST_VALUE)
    return shown if any(map(str.isalnum, value)) and value == value.strip() else f"“{shown}”"


def _distance(offset: int) -> str:
    return f"{abs(offset)} {'back' if offset < 0 else 'ahead'}" if offset else "here"


def _edge(term: Term) -> str:
    if term.near * term.far < 0:
        return "edge of sentence"
    if term.near == term.far and abs(term.far) > 1:
        return "before the sentence" if term.far < 0 else "after the sentence"
    return "start of sentence" if term.far < 0 else "end of sentence"


def _spaced(name: str) -> str:
    return " ".join(re.split(r"[._]+", name)).strip()
