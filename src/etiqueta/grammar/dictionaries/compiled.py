"""A dictionary compiled by Unitex. Words are looked up in its automaton, without expanding it."""

from __future__ import annotations

import base64
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from etiqueta.atomic import check_input
from etiqueta.errors import DataError
from etiqueta.formats.encoding import read_text
from etiqueta.grammar.dictionaries.bin_file import FormAutomaton
from etiqueta.grammar.dictionaries.entries import MAX_FORM, Entry, unescape
from etiqueta.grammar.units import Units, is_word
from etiqueta.text.normalization import normalize

MAX_PHRASES = 2_000_000

Paths = list[tuple[int, str]]
"""Each state that a text leads to, and the dictionary's own spelling of the way there."""
_Node = tuple[int | None, dict[str, list[tuple[str, int]]]]
"""A state's line of codes, and its transitions under the text's characters that they read."""

_READING = re.compile(r"((?:\\.|[^\\,.])*+)\.((?:\\.|[^\\,])++)")
_LINE = re.compile(f"{_READING.pattern}(?:,{_READING.pattern})*+")
_EDIT_OR_JOINT = re.compile(r"[ -]|(?:\\.|[^\\ -])+")
_WORD = re.compile("[^ -]*")
_EDIT = re.compile("([0-9]{0,9})(.*)")


class CompiledDictionary:
    def __init__(self, automaton: FormAutomaton, lines: list[str]) -> None:
        self._automaton = automaton
        self._lines = lines
        self._nodes: dict[int, _Node] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_state, (self.state(),)

    @classmethod
    def load(cls, path: Path) -> CompiledDictionary:
        """From a `.bin` file and the `.inf` beside it. Any damage is found now."""
        inf = path.with_suffix(".INF" if path.suffix.isupper() else ".inf")
        check_input(path)
        try:
            automaton = FormAutomaton(path.read_bytes())
            used = {state.line for state in automaton.states.values() if state.line is not None}
        except OSError as error:
            raise DataError(f"cannot be read: {error.strerror}", path) from None
        except DataError as error:
            raise DataError(error.cause, path) from None
        if not used:
            raise DataError("the dictionary has no entries", path)
        if not inf.is_file():
            raise DataError(f"needs {inf.name} beside it, which holds its lemmas and codes", path)
        lines = _read_inf(inf)
        if max(used) >= len(lines):
            cause = f"has {len(lines):,} lines of codes, and {path.name} needs {max(used) + 1:,}"
            raise DataError(cause, inf)
        return cls(automaton, lines)

    def entries(self, word: str) -> list[Entry]:
        return self._entries(self._follow([(self._automaton.start, "")], word))

    def compounds_in(self, units: Units) -> Iterator[tuple[int, int, Entry]]:
        """Each compound in a text: its first unit, its number of units, and a reading."""
        forms, codes, spaced = units.forms, units.codes.data, units.spaced.data
        openings = [self._follow([(self._automaton.start, "")], form) for form in forms]
        may_open = list(map(self._may_open_compound, forms, openings))
        # No path reads a sentence's end, with which the text closes.
        for first in np.flatnonzero(np.array(may_open)[units.codes]).tolist():
            paths, stop = openings[codes[first]], first + 1
            while paths and stop - first <= MAX_FORM:
                if stop > first + 1 or not is_word(forms[codes[first]]):
                    for entry in self._entries(paths):
                        yield first, stop - first, entry
                paths = self._follow(paths, " " * spaced[stop] + forms[codes[stop]])
                stop += 1

    @cached_property
    def longest_compounds(self) -> dict[Entry, int]:
        """The most units in a compound, for each set of codes: an entry with no form or lemma."""
        # For each state: the most units on a way to it that ends in a letter, and in anything else.
        in_word: dict[int, int] = defaultdict(int)
        elsewhere: dict[int, int] = defaultdict(int)
        by_line: dict[int, int] = defaultdict(int)
        for offset, (line, transitions) in self._automaton.states.items():
            units = max(in_word[offset], elsewhere[offset])
            if line is not None and (units > 1 or elsewhere[offset]):
                by_line[line] = max(by_line[line], min(units, MAX_FORM))
            for character, target in transitions:
                if is_word(character):
                    in_word[target] = max(in_word[target], in_word[offset], elsewhere[offset] + 1)
                else:
                    elsewhere[target] = max(elsewhere[target], units + (character != " "))
        longest: dict[Entry, int] = defaultdict(int)
        for line, units in by_line.items():
            for entry in _readings("", self._lines[line]):
                codes = entry._replace(lemma="")
                longest[codes] = max(longest[codes], units)
        return longest

    def phrases(self) -> Iterator[Entry]:
        """The entries with a space in their form. The others can be millions, and are skipped."""
        states = self._automaton.states
        forms: dict[int, int] = {}
        spaced: dict[int, int] = {}
        for offset, (line, transitions) in reversed(states.items()):
            forms[offset] = (line is not None) + sum(forms[to] for _, to in transitions)
            spaced[offset] = sum((forms if read == " " else spaced)[to] for read, to in transitions)
        if spaced[self._automaton.start] > MAX_PHRASES:
            raise DataError(f"a compiled dictionary has over {MAX_PHRASES:,} forms with a space")
        pending = [(self._automaton.start, "")]
        while pending:
            offset, form = pending.pop()
            line, transitions = states[offset]
            if " " in form and line is not None:
                yield from _readings(form, self._lines[line])
            if len(form) < MAX_FORM and (forms if " " in form else spaced)[offset]:
                pending += [(to, form + read) for read, to in reversed(transitions)]

    def _follow(self, paths: Paths, text: str) -> Paths:
        for character in text:
            paths = [
                (target, spelled + written)
                for offset, spelled in paths
                for written, target in self._node(offset)[1].get(character, ())
            ]
            if not paths:
                break
        return paths

    def _entries(self, paths: Paths) -> list[Entry]:
        ends = ((form, self._node(offset)[0]) for offset, form in paths)
        lines = ((form, self._lines[line]) for form, line in ends if line is not None)
        return [entry for form, line in lines for entry in _readings(form, line)]

    def _may_open_compound(self, form: str, paths: Paths) -> bool:
        following = (read for offset, _ in paths for read in self._node(offset)[1])
        return bool(paths) and not (is_word(form) and all(map(is_word, following)))

    def _node(self, offset: int) -> _Node:
        if offset not in self._nodes:
            line, transitions = self._automaton.state(offset)
            by_text = defaultdict(list)
            for written, target in transitions:
                plain = normalize(written)
                for read in {plain, plain.upper()} - {"\n"}:
                    by_text[read].append((written, target))
            self._nodes[offset] = line, by_text
        return self._nodes[offset]

    def state(self) -> dict[str, Any]:
        # As a list of short strings, a model file compresses it and stores it only once.
        encoded = base64.encodebytes(self._automaton.data).decode().split()
        return {"bin": encoded, "inf": self._lines}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> CompiledDictionary:
        return cls(FormAutomaton(base64.b64decode("".join(state["bin"]))), state["inf"])


def _read_inf(path: Path) -> list[str]:
    """The first line counts the others, each of which has readings parted by commas."""
    count, *lines = read_text(path).rstrip("\n").split("\n")
    if not re.fullmatch("[0-9]{1,10}", count.strip()):
        raise DataError(f"expected the number of lines, got {count[:60]!r}", path, 1)
    if int(count) != len(lines):
        raise DataError(f"announces {int(count):,} lines but has {len(lines):,}", path, 1)
    for number, line in enumerate(lines, 2):
        if not _LINE.fullmatch(line):
            raise DataError(f"expected codes such as 1.N:mp, got {line[:60]!r}", path, number)
        if any(edit.startswith("__") for edit, _ in _READING.findall(line)):
            raise DataError("compression for Semitic languages is not supported", path, number)
    return lines


def _readings(form: str, line: str) -> list[Entry]:
    """`2ar.V:Kmp` takes two characters off the form and adds `ar`; `.N:ms` keeps the form."""
    plain = normalize(form)
    return [
        Entry.of(plain, normalize(_lemma(form, edits)) or plain, codes)
        for edits, codes in _READING.findall(line)
    ]


def _lemma(form: str, edits: str) -> str:
    """Each word of a compound has its own edit (`1-1`). After a `_`, one edit takes the whole."""
    if edits.startswith("_"):
        return _edited(form, edits[1:])
    lemma, done = "", 0
    for piece in _EDIT_OR_JOINT.findall(edits):
        if piece in (" ", "-"):
            lemma, done = lemma + piece, done + 1
        else:
            word = _WORD.findall(form, done)[0]
            lemma, done = lemma + _edited(word, piece), done + len(word)
    return lemma


def _edited(word: str, edit: str) -> str:
    cut, ending = _EDIT.findall(edit)[0]
    return word[: max(len(word) - int(cut or 0), 0)] + unescape(ending)
