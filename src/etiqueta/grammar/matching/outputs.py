"""The outputs, variables and entities of a match."""

from __future__ import annotations

from typing import NamedTuple

from etiqueta.errors import GrammarError
from etiqueta.grammar.compiling.automaton import Automaton
from etiqueta.grammar.matching.entities import EntityReader, Marked, Written
from etiqueta.grammar.matching.matcher import Hit, Trail
from etiqueta.grammar.units import Units

MAX_CAPTURE = 1_000_000
_REMEMBERED_TRAILS = 100_000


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
        self._entities = EntityReader(self.name, outputs, automaton.reads_braces)
        self.labels = self._entities.labels
        self.copies_text = any(e.action == "open" and not e.captures_output for e in self.events)
        self._readings: dict[tuple[int, Trail], Reading] = {}

    def read(self, hit: Hit, units: Units) -> Reading:
        first, stop, trail = hit
        reading = None if self.copies_text else self._readings.get((stop - first, trail))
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
        copies: dict[str, tuple[int, int]] = {}
        capturing: set[str] = set()
        for back, numbers in reversed(trail):
            unit = stop - back
            for number in numbers:
                action, text, rule, touches_next, captures_output = self.events[number]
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
        return written, written[0].rule if written else called or self.name
