"""What a chosen path writes, and the entities that its outputs mark."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from etiqueta.errors import GrammarError
from etiqueta.grammar.compiling.automaton import Automaton
from etiqueta.grammar.matching.matcher import Hit, Trail
from etiqueta.grammar.units import Units

_TAG = re.compile(r"<(/?)([^\s<>/]+)([^<>]*)>")
_CATEGORY = re.compile(r"""CATEG\s*=\s*["']?([^\s"'|]+)""")
_CODE = re.compile(r",[^,.]*\.(\w+)")
_NAME = re.compile(r"\w[\w-]*")


MAX_CAPTURE = 1_000_000
_REMEMBERED_TRAILS = 100_000


class Written(NamedTuple):
    text: str
    back: int
    """How many units before the match's end it goes."""
    touches_next: bool
    rule: str
    is_fixed: bool
    """The grammar spells it out. A variable's value never makes a label."""


class Marked(NamedTuple):
    """An entity, by how many units before the match's end it starts and stops."""

    first: int
    stop: int
    label: str
    rule: str


class Reading(NamedTuple):
    written: list[Written]
    rule: str
    """That of the first output; with none, the first that the main graph called."""
    entities: list[Marked]


class Transducer:
    def __init__(self, automaton: Automaton) -> None:
        self.name = automaton.name
        self.events = automaton.events
        self.has_outputs = any(event.action in ("output", "write") for event in self.events)
        outputs = [event.text for event in self.events if event.action == "output"]
        self._named = sorted({label for text in outputs for label in _labels(text)})
        self.labels = self._named or [self.name]
        self._copies_text = any(e.action == "open" and not e.captures_output for e in self.events)
        self._readings: dict[tuple[int, Trail], Reading] = {}

    def read(self, hit: Hit, units: Units) -> Reading:
        first, stop, trail = hit
        reading = None if self._copies_text else self._readings.get((stop - first, trail))
        if reading is None:
            if len(self._readings) > _REMEMBERED_TRAILS:
                self._readings = {}
            written, rule = self._write(stop, trail, units)
            reading = Reading(written, rule, self._entities(stop - first, written, rule))
            self._readings[stop - first, trail] = reading
        return reading

    def _write(self, stop: int, trail: Trail, units: Units) -> tuple[list[Written], str]:
        written: list[Written] = []
        called = None
        values: dict[str, str] = {}
        opened: dict[str, int] = {}
        capturing: set[str] = set()
        for back, numbers in reversed(trail):
            unit = stop - back
            for number in numbers:
                action, text, rule, touches_next, captures_output = self.events[number]
                if action == "call":
                    called = called or rule
                elif action == "open":
                    values[text], opened[text] = "", unit
                    if captures_output:
                        capturing.add(text)
                elif action == "close":
                    capturing.discard(text)
                    if not captures_output and opened.get(text, unit) < unit:
                        values[text] = units.text[units.starts[opened[text]] : units.ends[unit - 1]]
                else:
                    text = text if action == "output" else values.get(text, "")
                    for name in capturing:
                        values[name] += text
                        if len(values[name]) > MAX_CAPTURE:
                            raise GrammarError(f"${name}$ grew past {MAX_CAPTURE:,} characters")
                    if text and not capturing:
                        written.append(Written(text, back, touches_next, rule, action == "output"))
        return written, written[0].rule if written else called or self.name

    def _entities(self, length: int, written: list[Written], rule: str) -> list[Marked]:
        """The outermost stretches between paired tags; failing those, the whole match."""
        marked = []
        opened: list[Marked] = []
        is_paired = False
        fixed = [each for each in written if each.is_fixed]
        for text, back, _, writer, _ in fixed:
            for closes, label in _tags(text):
                if not closes:
                    opened.append(Marked(back, back, label, writer))
                elif opened:
                    entity = opened.pop()
                    is_paired |= not opened
                    if not opened and entity.first > back:
                        marked.append(entity._replace(stop=back))
        labels = [label for each in fixed for label in _labels(each.text)]
        if is_paired or (self._named and not labels):
            return marked
        return [Marked(length, 0, labels[0] if labels else self.name, rule)]


def _labels(output: str) -> list[str]:
    """Its opening tags; if it has no tags, the code of a DELA entry (`,.N`), or its first word."""
    if tags := _tags(output):
        return [label for closes, label in tags if not closes]
    return (_CODE.findall(output) or _NAME.findall(output))[:1]


@lru_cache(maxsize=4096)
def _tags(text: str) -> list[tuple[bool, str]]:
    """Whether each tag closes, and its label: its name, or HAREM's CATEG attribute."""
    return [
        (bool(slash), category[1] if (category := _CATEGORY.search(attributes)) else name)
        for slash, name, attributes in _TAG.findall(text)
    ]
