"""Graphs of boxes: what both a `.grf` file and a rule in the notation are read into."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

from etiqueta.errors import GrammarError
from etiqueta.grammar.reading.brackets import Bracket
from etiqueta.grammar.reading.masks import Mask

T = TypeVar("T")

INITIAL, FINAL = 0, 1
"""The numbers of the boxes at which every graph starts and ends."""

MAX_BOXES = 200_000

# A phrase's flags. With `WHOLE_NUMBERS`, it neither starts nor ends inside a run of digits.
EXACT_CASE, EXACT_SPACES, WHOLE_NUMBERS, ONLY_RESPELLED = 1, 2, 4, 8
EXACT = EXACT_CASE | EXACT_SPACES

_UNITEX_LINE = re.compile(r'(?:\\.|"(?:\\.|[^"\\])*"|<<.*?>>|<[^<>]*>|[^+])+')
_CONDITION = re.compile(r"(\w+)\.(UN)?(?:SET|EQUAL=#(.*))", re.DOTALL)


class Phrase(NamedTuple):
    """Literal text. With no flags it takes any case that keeps its capitals, and any spacing."""

    text: str
    flags: int = 0


@dataclass(frozen=True)
class Literals:
    """Any one of the phrases."""

    phrases: tuple[Phrase, ...]


@dataclass(frozen=True)
class Call:
    graph: str


class Event(NamedTuple):
    """Something to act on once a path has been chosen."""

    action: str
    """`output` a text, note the main graph's `call`, or `open`, `close` or `write` a variable."""
    text: str
    rule: str = ""
    touches_next: bool = False
    """It is written against the next unit, and not against the last one."""
    captures_output: bool = False


@dataclass(frozen=True)
class Condition:
    """The path goes on only if a variable is set (`value` is None) or has the value."""

    name: str
    value: str | None
    negated: bool


class Sign(Enum):
    """The atoms that need no argument. Only `WORD` reads anything."""

    SPACE = "_"
    NO_SPACE = "~"
    SENTENCE_START = "^"
    SENTENCE_END = "$"
    SENTENCE_EDGE = "{S}"
    TEXT_START = "{^}"
    TEXT_END = "{$}"
    NUMBER_START = "number start"
    WORD = "a whole word"
    MATCH_START = "$*"
    CONTEXT = "$["
    NEGATIVE_CONTEXT = "$!["
    CONTEXT_END = "$]"


CONTEXT_MARKS = {mark: Sign(mark) for mark in ("$[", "$![", "$]", "$*")}
Atom = Literals | Mask | Bracket | Call | Event | Condition | Sign


@dataclass
class Box:
    label: str
    """What the box reads, as its author wrote it; empty for a mere junction."""
    alternatives: list[list[Atom]] = field(default_factory=lambda: [[]], repr=False)
    successors: list[int] = field(default_factory=list)
    """The boxes that may come next, in order of preference."""
    output: str = ""
    position: tuple[int, int] | None = None
    """Where a `.grf` file draws the box."""
    line: int | None = None

    @property
    def calls(self) -> list[str]:
        return [
            each.graph for atoms in self.alternatives for each in atoms if isinstance(each, Call)
        ]


@dataclass
class Graph:
    """A rule or a Unitex graph. Paths run from `boxes[0]` to `boxes[1]`."""

    name: str
    boxes: list[Box]
    path: str | None = None
    is_drawn: bool = False
    """It comes from a `.grf` file, whose author knows a box by its number."""

    @property
    def edges(self) -> list[tuple[int, int]]:
        return [(number, to) for number, box in enumerate(self.boxes) for to in box.successors]

    def lines(self, box: Box) -> list[str]:
        """The alternatives that a box reads, as written; none if it reads nothing."""
        if box.label in ("", "<E>", *CONTEXT_MARKS):
            return []
        return _UNITEX_LINE.findall(box.label) if self.is_drawn else box.label.split(" | ")

    def error(self, number: int, cause: str) -> GrammarError:
        place = f"box {number}" if self.is_drawn else f"rule {self.name}"
        return GrammarError(f"{place}: {cause}", self.path, self.boxes[number].line)

    @contextmanager
    def locating_errors(self, number: int) -> Iterator[None]:
        """Add the box's file and line to an error that lacks them."""
        try:
            yield
        except GrammarError as error:
            if error.path is not None or error.line is not None:
                raise
            raise self.error(number, error.cause) from None


Graphs = dict[str, Graph]
"""Each graph under the name by which it is called, the main one first."""


def called_first(graphs: Graphs) -> list[Graph]:
    """The main graph, then those that it calls, and so on; last, those that nothing calls."""
    names = list(graphs)[:1]
    seen = set(names)
    for name in names:
        fresh = [called for box in graphs[name].boxes for called in box.calls if called not in seen]
        seen.update(fresh)
        names += dict.fromkeys(fresh)
    return [graphs[name] for name in dict.fromkeys([*names, *graphs])]


def reachable(starts: Iterable[T], following: Callable[[T], Iterable[T]]) -> Iterator[T]:
    """Depth first, with earlier successors first."""
    seen = set()
    pending = list(starts)[::-1]
    while pending:
        if (item := pending.pop()) not in seen:
            seen.add(item)
            yield item
            pending += list(following(item))[::-1]


def variable_mark(text: str) -> Event | None:
    """What opens or closes a capture of the text, as `$x(`, or of the output, as `$|x)`."""
    if mark := re.fullmatch(r"\$(\|?)(\w+)([()])", text):
        return Event("open" if mark[3] == "(" else "close", mark[2], captures_output=bool(mark[1]))
    return None


def parse_output(text: str, touches_next: bool) -> list[Atom]:
    """An output's text, variables (`$x$`) and tests of them (`$x.SET$`). `$$` is a dollar."""
    parts = text.split("$")
    if len(parts) % 2 == 0:
        raise GrammarError(f"the output {text[:60]!r} has a lone $; write $$ for a dollar sign")
    atoms: list[Atom] = []
    for index, part in enumerate(parts):
        if index % 2 == 0 or not part:
            if written := part or "$" * (index % 2):
                atoms.append(Event("output", written, touches_next=touches_next))
        elif re.fullmatch(r"\w+", part):
            atoms.append(Event("write", part, touches_next=touches_next))
        elif condition := _CONDITION.fullmatch(part):
            atoms.append(Condition(condition[1], condition[3], bool(condition[2])))
        else:
            kind = {"{": "weight", "[": "repetition"}.get(part[0], "variable operation")
            raise GrammarError(f"the {kind} ${part[:60]}$ is not supported")
    return atoms


def quoted_atoms(text: str, flags: int = 0) -> list[Atom]:
    """Text in exactly its case and spacing, spaces at its ends included."""
    atoms: list[Atom] = [Sign.SPACE] * text[:1].isspace()
    if text.strip():
        atoms.append(Literals((Phrase(text.strip(), EXACT | flags),)))
        atoms += [Sign.SPACE] * text[-1].isspace()
    return atoms


def is_text(atoms: list[Atom]) -> bool:
    return len(atoms) == 1 and isinstance(atoms[0], Literals)


def merge_literals(alternatives: list[list[Any]]) -> list[list[Atom]]:
    """Make one test of neighbouring alternatives that are plain text."""
    merged: list[list[Atom]] = []
    for are_text, run in groupby(alternatives, is_text):
        if are_text:
            merged.append([Literals(tuple(phrase for (each,) in run for phrase in each.phrases))])
        else:
            merged += run
    return merged
