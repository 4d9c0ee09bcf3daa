"""Graphs of boxes: what both a `.grf` file and a rule in the notation are read into."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from itertools import groupby
from typing import NamedTuple, TypeVar

from etiqueta.errors import GrammarError
from etiqueta.grammar.reading.brackets import Bracket
from etiqueta.grammar.reading.masks import Mask

T = TypeVar("T")

INITIAL, FINAL = 0, 1
"""The numbers of the boxes at which every graph starts and ends."""

MAX_BOXES = 200_000
MAX_SOURCE = 20_000_000
"""The most characters in one grammar file."""


class Phrase(NamedTuple):
    """Literal text. By default it takes any case that keeps its capitals, and any spacing."""

    text: str
    exact_case: bool = False
    exact_spaces: bool = False
    whole_numbers: bool = False
    """It neither starts nor ends inside a run of digits."""


@dataclass(frozen=True)
class Literals:
    """Any one of the phrases."""

    phrases: tuple[Phrase, ...]


@dataclass(frozen=True)
class Call:
    graph: str


@dataclass(frozen=True)
class Output:
    text: str
    touches_next: bool = False
    """It is written against the next unit, and not against the last one."""


@dataclass(frozen=True)
class Variable:
    """Opens or closes a capture (`$x(`, `$|x)`), or writes what was captured (`$x$`)."""

    name: str
    action: str  # "open", "close" or "write"
    captures_output: bool = False
    touches_next: bool = False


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


Atom = Literals | Mask | Bracket | Call | Output | Variable | Condition | Sign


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


def reachable(starts: Iterable[T], following: Callable[[T], Iterable[T]]) -> Iterator[T]:
    """Depth first, with earlier successors first."""
    seen = set()
    pending = list(starts)[::-1]
    while pending:
        if (item := pending.pop()) not in seen:
            seen.add(item)
            yield item
            pending += list(following(item))[::-1]


VARIABLE_MARK = re.compile(r"\$(\|?)(\w+)([()])")
_CONDITION = re.compile(r"(\w+)\.(UN)?(?:SET|EQUAL=#(.*))", re.DOTALL)


def variable_mark(match: re.Match[str]) -> Variable:
    return Variable(match[2], "open" if match[3] == "(" else "close", bool(match[1]))


def parse_output(text: str, touches_next: bool) -> list[Atom]:
    """An output's text, variables (`$x$`) and tests of them (`$x.SET$`). `$$` is a dollar."""
    parts = text.split("$")
    if len(parts) % 2 == 0:
        raise GrammarError(f"the output {text[:60]!r} has a lone $; write $$ for a dollar sign")
    atoms: list[Atom] = []
    for index, part in enumerate(parts):
        if index % 2 == 0 or not part:
            if written := part or "$" * (index % 2):
                atoms.append(Output(written, touches_next))
        elif re.fullmatch(r"\w+", part):
            atoms.append(Variable(part, "write", touches_next=touches_next))
        elif condition := _CONDITION.fullmatch(part):
            atoms.append(Condition(condition[1], condition[3], bool(condition[2])))
        else:
            kind = {"{": "weight", "[": "repetition"}.get(part[0], "variable operation")
            raise GrammarError(f"the {kind} ${part[:60]}$ is not supported")
    return atoms


def quoted_atoms(text: str, whole_numbers: bool) -> list[Atom]:
    """Text in exactly its case and spacing, spaces at its ends included."""
    atoms: list[Atom] = [Sign.SPACE] * text[:1].isspace()
    if text.strip():
        atoms.append(Literals((Phrase(text.strip(), True, True, whole_numbers),)))
        atoms += [Sign.SPACE] * text[-1].isspace()
    return atoms


def merge_literals(alternatives: list[list[Atom]]) -> list[list[Atom]]:
    """Make one test of neighbouring alternatives that are plain text."""

    def phrases(atoms: list[Atom]) -> tuple[Phrase, ...]:
        return atoms[0].phrases if len(atoms) == 1 and isinstance(atoms[0], Literals) else ()

    merged: list[list[Atom]] = []
    for are_literal, run in groupby(alternatives, lambda atoms: bool(phrases(atoms))):
        if are_literal:
            merged.append([Literals(tuple(phrase for atoms in run for phrase in phrases(atoms)))])
        else:
            merged += run
    return merged
