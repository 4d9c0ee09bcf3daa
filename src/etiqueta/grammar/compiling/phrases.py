"""Finding literal words and phrases, however many, by looking units up."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from etiqueta.grammar.reading.graph import EXACT_CASE, EXACT_SPACES, ONLY_RESPELLED, WHOLE_NUMBERS
from etiqueta.grammar.units import Booleans, Units, case_allows

JOINT = "\t"
"""Parts the units of a stored phrase, each of which keeps the space before it."""

Row = tuple[str, int, int]
"""A stored phrase, its flags, and the test that holds where it starts."""


class PhraseTable:
    def __init__(self, phrases: Sequence[str], flags: Sequence[int], tests: Sequence[int]) -> None:
        self.words: dict[str, list[Row]] = defaultdict(list)
        self.longer: dict[str, list[Row]] = defaultdict(list)
        keys = "\n".join(phrases).lower().replace(" ", "").split("\n")
        for key, row in zip(keys, zip(phrases, flags, tests, strict=True), strict=False):
            # Whether a digit is a whole number depends on its neighbours.
            is_word = JOINT not in key and not (key.isdecimal() and row[1] & WHOLE_NUMBERS)
            (self.words if is_word else self.longer)[key].append(row)
        self.digits = {key for key in self.longer if JOINT not in key}
        self.firsts = {key.split(JOINT)[0] for key in self.longer}
        self.seconds = {key.split(JOINT)[1] for key in self.longer if JOINT in key}
        self.prefixes: set[str] = set()
        for key in self.longer:
            while key := key.rpartition(JOINT)[0]:
                self.prefixes.add(key)

    def word_tests(self, unit: str) -> int:
        """As bits, the tests for one-unit phrases that a unit passes."""
        bits = 0
        for phrase, flags, test in self.words.get(unit.lower(), ()):
            if phrase == unit or (not flags & EXACT_CASE and case_allows(phrase, unit)):
                bits |= 1 << test
        return bits

    def find(self, units: Units, in_number: Booleans) -> Iterator[tuple[int, int]]:
        """The first unit and the test of each occurrence of a longer phrase."""
        if not self.longer:
            return
        lower = [form.lower() for form in units.forms]

        def among(known: set[str]) -> Booleans:
            return np.fromiter(map(known.__contains__, lower), np.bool_, len(lower))[units.codes]

        likely = among(self.firsts) & np.append(among(self.seconds)[1:], False) | among(self.digits)
        codes = units.codes.data
        for first in np.flatnonzero(likely).tolist():
            key, stop = lower[codes[first]], first + 1
            while True:
                for phrase, flags, test in self.longer.get(key, ()):
                    if _fits(phrase, flags, units, in_number, first, stop):
                        yield first, test
                if key not in self.prefixes:
                    break
                key, stop = key + JOINT + lower[codes[stop]], stop + 1


def _fits(
    phrase: str, flags: int, units: Units, in_number: Booleans, first: int, stop: int
) -> bool:
    if flags & ONLY_RESPELLED and not (units.words and units.words.are_respelled):
        return False
    if flags & WHOLE_NUMBERS and (in_number[first] or in_number[stop]):
        return False
    previous = ""
    for place, piece in enumerate(phrase.split(JOINT), first):
        written, found = piece.lstrip(), units.forms[units.codes[place]]
        if written != found and (flags & EXACT_CASE or not case_allows(written, found)):
            return False
        is_number = flags & WHOLE_NUMBERS and (previous + written).isdecimal()
        spacing_counts = previous and (flags & EXACT_SPACES or is_number)
        if spacing_counts and units.spaced[place] != (written != piece):
            return False
        previous = written
    return True
