"""A match's outputs, and the entities that they mark: with tags, with braces, or as a whole."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from etiqueta.errors import GrammarError
from etiqueta.formats.spans.harem import CATEGORIES
from etiqueta.grammar.compiling.automaton import Automaton
from etiqueta.grammar.matching.matcher import Hit, Trail
from etiqueta.grammar.units import Units

MAX_CAPTURE = 1_000_000
_REMEMBERED_TRAILS = 100_000
_TAG = re.compile(r"<(/?)([^\s<>/]+)([^<>]*)>")
_CATEGORY = re.compile(r"""CATEG\s*=\s*["']?([^\s"'|]+)""")
_CODE = re.compile(r",[^,.]*\.(\w+)")
_NAME = re.compile(r"\w[\w-]*")
# The end of a lexical tag, `,lemma.N+Hum:ms`, and the same with its brace.
_CODES = re.compile(r",(?:\\.|[^\\,.{}])*+\.([^\s,:{}<>]*+)(?::[^\s,{}]*+)?")
_CLOSING = re.compile(_CODES.pattern + r"\s*}")
_PROPER_NOUN = ("Pr", "NPr")
"""Semantic codes that every name has, and so name no category."""
_BRACE = re.compile(r"({S}|\\.|[{}])")


class Written(NamedTuple):
    text: str
    back: int
    """How many units before the match's end it goes."""
    touches_next: bool
    rule: str
    is_fixed: bool
    """The grammar spells it out here, and it is not a variable's value."""
    copied: tuple[int, int] | None = None
    """For a variable that captured the text: how far back it starts and stops."""


class Marked(NamedTuple):
    """An entity, by how many units before the match's end it starts and stops."""

    first: int
    stop: int
    label: str
    rule: str


Reading = tuple[list[Written], str, list[Marked]]
"""A match's outputs, its rule and its entities."""


class Transducer:
    """Turns the events along a match into its outputs and entities."""

    def __init__(self, automaton: Automaton) -> None:
        self._name = name = automaton.name
        self._events = events = automaton.events
        self._reads_braces = reads_braces = automaton.reads_braces
        self._copies_text = any(e.action == "open" and not e.captures_output for e in events)
        self._readings: dict[tuple[int, Trail], Reading] = {}
        self.has_outputs = any(event.action in ("output", "write") for event in events)
        outputs = [event.text for event in events if event.action == "output"]
        named = {label for text in outputs for label in self._labels(text)}
        self._has_braces = reads_braces and any("{" in _BRACE.findall(text) for text in outputs)
        self._is_named = bool(named)
        if self._has_braces:
            named |= {self._label(codes) for text in outputs for codes in _CLOSING.findall(text)}
            if any("}" in _BRACE.findall(_CLOSING.sub("", text)) for text in outputs):
                # Several boxes write the codes between them, so any word may be one.
                named |= {name, *(word for text in outputs for word in _NAME.findall(text))}
        self.labels = sorted(named) or [name]

    def read(self, hit: Hit, units: Units) -> Reading:
        first, stop, trail = hit
        reading = None if self._copies_text else self._readings.get((stop - first, trail))
        if reading is None:
            if len(self._readings) > _REMEMBERED_TRAILS:
                self._readings = {}
            written, rule = self._write(stop, trail, units)
            reading = written, rule, self._entities(stop - first, written, rule)
            self._readings[stop - first, trail] = reading
        return reading

    def _write(self, stop: int, trail: Trail, units: Units) -> tuple[list[Written], str]:
        written: list[Written] = []
        called = None
        values: dict[str, str] = {}
        opened: dict[str, int] = {}
        copies: dict[str, tuple[int, int]] = {}
        capturing: set[str] = set()
        for back, numbers in reversed(trail):
            unit = stop - back
            for number in numbers:
                action, text, rule, touches_next, captures_output = self._events[number]
                if action == "call":
                    called = called or rule
                elif action == "open":
                    values[text], opened[text] = "", unit
                    copies.pop(text, None)
                    if captures_output:
                        capturing.add(text)
                elif action == "close":
                    capturing.discard(text)
                    if not captures_output and opened.get(text, unit) < unit:
                        values[text] = units.text[units.starts[opened[text]] : units.ends[unit - 1]]
                        copies[text] = stop - opened[text], back
                else:
                    is_fixed = action == "output"
                    copied = None if is_fixed else copies.get(text)
                    text = text if is_fixed else values.get(text, "")
                    for name in capturing:
                        values[name] += text
                        if len(values[name]) > MAX_CAPTURE:
                            raise GrammarError(f"${name}$ grew past {MAX_CAPTURE:,} characters")
                    if text and not capturing:
                        written.append(Written(text, back, touches_next, rule, is_fixed, copied))
        return written, written[0].rule if written else called or self._name

    def _entities(self, length: int, written: list[Written], rule: str) -> list[Marked]:
        """The outermost stretches between paired tags or braces; failing those, the whole match."""
        fixed = [each for each in written if each.is_fixed]
        tagged = list(_between_tags(fixed))
        braced = list(self._between_braces(written)) if self._has_braces else []
        marked = _outermost([*tagged, *braced])
        labels = [each.label for each in braced]
        labels += [label for each in fixed for label in self._labels(each.text)]
        if tagged or marked or (self._is_named and not labels):
            return marked
        return [Marked(length, 0, labels[0] if labels else self._name, rule)]

    def _between_braces(self, written: list[Written]) -> Iterator[Marked]:
        """Unitex's lexical tags: `{` ... `,.PESSOA}`."""
        opened: list[list[Written]] = []
        for each in written:
            # The text's own braces and commas mark nothing.
            for piece in [""] if each.copied else _BRACE.split(each.text):
                if piece == "{":
                    opened.append([])
                if opened:
                    opened[-1].append(each._replace(text=piece))
                if piece == "}" and opened:
                    inside = opened.pop()
                    if closing := _CLOSING.search("".join(part.text for part in inside)):
                        label = self._label(closing[1])
                        known = label if label in self.labels else self._name
                        yield Marked(*_stretch(inside), known, inside[0].rule)

    def _labels(self, output: str) -> list[str]:
        """Its opening tags; with no tags, the code of a DELA entry (`,.N`), or its first word."""
        if tags := _tags(output):
            return [label for closes, label in tags if not closes]
        if self._reads_braces and any(found := _CODES.findall(output)):
            return [self._label(next(filter(None, found)))]
        return (_CODE.findall(output) or _NAME.findall(output))[:1]

    def _label(self, written: str) -> str:
        """Of `N+Hum+PESSOA`: a category of HAREM, or the first semantic code, or the only code."""
        codes = [found[0] for code in written.split("+") if (found := _NAME.match(code))]
        semantic = [code for code in codes[1:] if code not in _PROPER_NOUN]
        preferred = [code for code in codes if code in CATEGORIES] or semantic or codes
        return preferred[0] if preferred else self._name


def _stretch(inside: list[Written]) -> tuple[int, int]:
    """What a pair of braces encloses. In `{$name$,.PESSOA}`, that is what the variable read."""
    first, stop = inside[0].back, inside[-1].back
    copies = [each.copied for each in inside if each.copied]
    if first == stop and copies:
        return max(first for first, _ in copies), min(stop for _, stop in copies)
    return first, stop


def _between_tags(fixed: list[Written]) -> Iterator[Marked]:
    opened: list[Marked] = []
    for each in fixed:
        for closes, label in _tags(each.text):
            if not closes:
                opened.append(Marked(each.back, each.back, label, each.rule))
            elif opened:
                entity = opened.pop()
                if not opened:
                    yield entity._replace(stop=each.back)


def _outermost(stretches: list[Marked]) -> list[Marked]:
    """In the text's order, without those that are empty or overlap an earlier one."""
    kept: list[Marked] = []
    # Of two pairs around the same stretch, the outer one closed last.
    for each in sorted(stretches, key=lambda each: (each.first, -each.stop))[::-1]:
        if each.first > each.stop and (not kept or each.first <= kept[-1].stop):
            kept.append(each)
    return kept


@lru_cache(maxsize=4096)
def _tags(text: str) -> list[tuple[bool, str]]:
    """Whether each tag closes, and its label: its name, or HAREM's CATEG attribute."""
    return [
        (bool(slash), category[1] if (category := _CATEGORY.search(attributes)) else name)
        for slash, name, attributes in _TAG.findall(text)
    ]
