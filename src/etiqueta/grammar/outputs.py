"""What a chosen path writes, and the entities that its outputs mark."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from etiqueta.grammar.automaton import Automaton
from etiqueta.grammar.matcher import Hit
from etiqueta.grammar.units import Units

_TAG = re.compile(r"<(/?)([^\s<>/]+)([^<>]*)>")
_CATEGORY = re.compile(r"""CATEG\s*=\s*["']?([^\s"'|]+)""")
_CODE = re.compile(r",[^,.]*\.(\w+)")
_NAME = re.compile(r"\w[\w-]*")


class Written(NamedTuple):
    text: str
    unit: int
    """The unit that it comes before."""
    touches_next: bool
    rule: str


class Marked(NamedTuple):
    """An entity, in units."""

    first: int
    stop: int
    label: str
    rule: str


class Transducer:
    def __init__(self, automaton: Automaton) -> None:
        self.name = automaton.name
        self.events = automaton.events
        self.has_outputs = any(event.action in ("output", "write") for event in self.events)

    def run(self, hit: Hit, units: Units) -> tuple[list[Written], str]:
        """The outputs of a match, and its rule: that of its first output, or the first called."""
        written: list[Written] = []
        called = None
        values: dict[str, str] = {}
        opened: dict[str, int] = {}
        capturing: set[str] = set()
        for unit, numbers in hit[2]:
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
                    if text and not capturing:
                        written.append(Written(text, unit, touches_next, rule))
        return written, written[0].rule if written else called or self.name

    def entities(self, hit: Hit, written: list[Written], rule: str) -> list[Marked]:
        """The outermost stretches between paired tags; failing those, the whole match."""
        marked = []
        depth, is_paired = 0, False
        for text, unit, _, writer in written:
            for closes, label in _tags(text):
                if not closes:
                    depth += 1
                    if depth == 1:
                        opening = unit, label, writer
                elif depth:
                    depth -= 1
                    if depth == 0:
                        is_paired = True
                        if opening[0] < unit:
                            marked.append(Marked(opening[0], unit, opening[1], opening[2]))
        if is_paired or (self.has_outputs and not written):
            return marked
        output = "".join(each.text for each in written)
        code, name = _CODE.search(output), _NAME.search(output)
        return [Marked(hit[0], hit[1], code[1] if code else name[0] if name else self.name, rule)]


@lru_cache(maxsize=4096)
def _tags(text: str) -> list[tuple[bool, str]]:
    """Whether each tag closes, and its label: its name, or HAREM's CATEG attribute."""
    return [
        (bool(slash), category[1] if (category := _CATEGORY.search(attributes)) else name)
        for slash, name, attributes in _TAG.findall(text)
    ]
