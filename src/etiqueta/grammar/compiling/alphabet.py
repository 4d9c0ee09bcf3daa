"""From units to integer classes: two units share a class if they pass the same tests.

Every test that a grammar makes of a unit has a number, and a *signature* is an integer with the
bit of each test that passes.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from enum import IntEnum
from functools import cached_property, partial, reduce
from itertools import chain, compress, count
from operator import or_
from typing import Any

import numpy as np

from etiqueta.errors import GrammarError
from etiqueta.grammar.compiling.phrases import PhraseTable
from etiqueta.grammar.dictionaries.dictionary import Dictionary
from etiqueta.grammar.reading.brackets import Bracket, column_of, known_values, nearest
from etiqueta.grammar.reading.filters import MAX_FILTERED
from etiqueta.grammar.reading.graph import Sign
from etiqueta.grammar.reading.masks import NUMBER, Mask, MaskIndex
from etiqueta.grammar.units import SENTENCE_END, Booleans, Integers, Signatures, Units, is_word
from etiqueta.text.caching import CACHE_BYTES
from etiqueta.text.document import POS, WORD

_BYTES_OF_AN_ENTRY = 200
_FEW_UNITS = 200


class Fact(IntEnum):
    """The tests that every grammar has. The first four depend on where a unit stands."""

    SPACED = 0
    FIRST = 1
    IN_NUMBER = 2
    IN_WORD = 3
    UNIT = 4
    """Fails only at the end of a sentence."""


LATER_WORD = len(Fact)
"""In a search, each word of a token after the first is an extra unit that passes this test. A
bracket reads one such unit, and any other atom skips them."""


@dataclass
class Alphabet:
    """A grammar's tests, each with its number."""

    masks: dict[Mask, int] = field(default_factory=dict)
    brackets: dict[Bracket, int] = field(default_factory=dict)
    phrases: list[str] = field(default_factory=list)
    phrase_flags: list[int] = field(default_factory=list)
    phrase_tests: list[int] = field(default_factory=list)
    facts: int = 1 << Fact.UNIT
    """The facts that the grammar asks about, as bits."""
    dictionary: Dictionary | None = None
    compounds: dict[Mask, list[int]] = field(default_factory=dict)
    """A mask's tests for compounds of 1, 2, ... units in the compiled dictionaries."""
    edges: dict[Sign, int] = field(default_factory=dict)
    """The tests for the start and the end of a whole text."""

    def __post_init__(self) -> None:
        self._known: dict[str, int] = {}
        self._known_bytes = 0

    @cached_property
    def table(self) -> PhraseTable:
        return PhraseTable(self.phrases, self.phrase_flags, self.phrase_tests)

    @cached_property
    def _by_name(self) -> list[tuple[Mask, list[tuple[Mask, int]]]]:
        """The masks that one unit decides, with those that differ only in filter together."""
        groups = defaultdict(list)
        for mask, test in self.masks.items():
            if mask.name != NUMBER or mask.filter is None:
                groups[Mask(mask.name, mask.negated)].append((mask, test))
        return list(groups.items())

    @cached_property
    def _index(self) -> MaskIndex:
        return MaskIndex(mask for mask, _ in self._by_name)

    @cached_property
    def columns(self) -> set[str]:
        terms = (term for bracket in self.brackets for term in bracket.terms)
        names = {column_of(choice.key) for term in terms for choice in term.choices}
        return names or ({WORD} if self.brackets else set())

    @cached_property
    def negations(self) -> int:
        """As bits, the brackets whose terms are all negated."""
        return sum(all(t.negated for t in each.terms) << n for each, n in self.brackets.items())

    def word_tests(self, columns: Mapping[str, tuple[Integers, Sequence[str]]]) -> Signatures:
        """The brackets that each word passes, with the bits of `negations` flipped.

        So a contraction passes a test if one of its words does, and a negation if both do.
        """
        terms = [term for bracket in self.brackets for term in bracket.terms]
        parts = []
        for name, (codes, labels) in columns.items():
            held = [0] * len(labels)
            for n, term in enumerate(terms):
                for choice in (each for each in term.choices if column_of(each.key) == name):
                    for code in compress(count(), map(choice.accepts, labels)):
                        held[code] |= 1 << n
            parts.append((codes, held))
        codes, united = _combine(parts)
        passed = []
        for bits in united:
            fails = {term for n, term in enumerate(terms) if bits >> n & 1 == term.negated}
            tests = (fails.isdisjoint(each.terms) << n for each, n in self.brackets.items())
            passed.append(sum(tests) ^ self.negations)
        return codes, passed

    def check(
        self, labels: Mapping[str, Collection[str]], is_sample: bool = False, strict: bool = False
    ) -> None:
        """Unless `strict`, a term may list other tag sets' names beside one known POS tag."""
        for term in (term for bracket in self.brackets for term in bracket.terms):
            errors = []
            for key, value, pattern in term.choices:
                known = known_values(key, labels, is_sample)
                if not pattern and known is not None and value not in {*known, "_"}:
                    kind = "tag" if key == POS else key
                    errors.append(f"there is no {kind} {value!r}; {nearest(value, known)}")
            is_lenient = not strict and all(choice.key == POS for choice in term.choices)
            if errors and not (is_lenient and len(errors) < len(term.choices)):
                raise GrammarError(errors[0])

    def classify(self, units: Units) -> Signatures:
        """Each unit's class [N], and each class's signature."""
        if self._known_bytes > CACHE_BYTES:
            self._known, self._known_bytes = {}, 0
        known = self._known
        new = [form for form in set(units.forms) if form not in known]
        known |= self._signatures(new)
        self._known_bytes += _BYTES_OF_AN_ENTRY * len(new) + 4 * sum(map(len, new))
        in_number = units.in_number()
        facts = units.spaced + 2 * units.first + 4 * in_number
        parts = [(units.codes, [known[form] for form in units.forms])]
        closes = np.append(units.first[1:], True)
        if units.words is not None and units.words.tests is not None:
            words, (codes, passed) = units.words.of_units(units), units.words.tests
            facts += 8 * (np.append(False, words[1:] == words[:-1]) & ~units.first)
            own = np.where(closes, len(passed), np.append(codes, 0)[words])
            parts.append((own, [*(bits ^ self.negations for bits in passed), 0]))
        facts[closes] &= 1 << Fact.FIRST
        parts.append((facts, [bits & self.facts for bits in range(1 << Fact.UNIT)]))
        parts.append(self._stretches(units, in_number))
        return _combine(parts)

    def _signatures(self, forms: list[str]) -> dict[str, int]:
        """The tests that each form passes wherever it stands."""
        table = self.table
        bits = dict.fromkeys(forms, 1 << Fact.UNIT)
        for form in compress(forms, map(table.words.__contains__, map(str.lower, forms))):
            bits[form] |= table.word_tests(form)
        words = list(filter(is_word, forms))
        described = defaultdict(set)
        if self.dictionary is not None:
            for word in words:
                for entry in self.dictionary.entries(word):
                    for mask in self._index.describing(entry):
                        described[mask.name].add(word)
        for unfiltered, masks in self._by_name:
            selected = unfiltered.select(forms, words, described[unfiltered.name])
            for mask, test in masks:
                for form in mask.filtered(selected):
                    bits[form] |= 1 << test
        return bits | {SENTENCE_END: 0}

    def _stretches(self, units: Units, in_number: Booleans) -> Signatures:
        """The tests that look past their first unit: phrases, edges, and filters on numbers."""
        found: dict[int, int] = defaultdict(int)
        for place, test in chain(self.table.find(units, in_number), self._compounds(units)):
            found[place] |= 1 << test
        for edge, test in self.edges.items():
            for place in units.text_edges()[edge is Sign.TEXT_END].tolist():
                found[place] |= 1 << test
        masks = [(m, n) for m, n in self.masks.items() if m.name == NUMBER and m.filter is not None]
        if masks and any(map(str.isdecimal, units.forms)):
            digits = np.flatnonzero(units.are(str.isdecimal))
            stops = np.flatnonzero(~in_number)
            lasts = stops[np.searchsorted(stops, digits, side="right")] - 1
            starts = units.starts[digits]
            ends = np.minimum(units.ends[lasts], starts + MAX_FILTERED + 1)
            numbers = [units.text[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]
            bits = dict.fromkeys(numbers, 0)
            for mask, test in masks:
                for number in mask.filtered(list(bits)):
                    bits[number] |= 1 << test
            for place, number in zip(digits.tolist(), numbers, strict=True):
                found[place] |= bits[number]
        codes = np.zeros(len(units), np.int64)
        codes[list(found)] = np.arange(1, len(found) + 1)
        return codes, [0, *found.values()]

    def _compounds(self, units: Units) -> Iterator[tuple[int, int]]:
        """The first unit and the test of each compound that a compiled dictionary has."""
        for compiled in self.dictionary.compiled if self.dictionary and self.compounds else ():
            for first, length, entry in compiled.compounds_in(units):
                for mask, tests in self.compounds.items():
                    if length <= len(tests) and mask.allows_compound(entry):
                        yield first, tests[length - 1]

    def state(self) -> dict[str, Any]:
        if self.dictionary is not None:  # Its listed compounds are among the phrases already.
            self.dictionary = self.dictionary.packed(self._index.describing, compounds=False)
        return {
            "masks": [[test, *astuple(mask)] for mask, test in self.masks.items()],
            "tags": [[test, *json.loads(json.dumps(b.terms))] for b, test in self.brackets.items()],
            "phrases": self.phrases,
            "phrase_flags": self.phrase_flags,
            "phrase_tests": self.phrase_tests,
            "facts": self.facts,
            "dictionary": self.dictionary and self.dictionary.state(),
            "compounds": [[tests, *astuple(mask)] for mask, tests in self.compounds.items()],
            "edges": {edge.value: test for edge, test in self.edges.items()},
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Alphabet:
        return cls(
            {Mask(*fields): test for test, *fields in state["masks"]},
            {Bracket.from_state(terms): test for test, *terms in state["tags"]},
            state["phrases"],
            state["phrase_flags"],
            state["phrase_tests"],
            state["facts"],
            state["dictionary"] and Dictionary.from_state(state["dictionary"]),
            {Mask(*fields): tests for tests, *fields in state.get("compounds", ())},
            {Sign(edge): test for edge, test in state.get("edges", {}).items()},
        )


def _combine(parts: list[Signatures]) -> Signatures:
    """Unite several partial signatures, each given as codes [N] and the bits of each code."""
    if len(parts[0][0]) < _FEW_UNITS:
        rows = [map(signatures.__getitem__, codes.tolist()) for codes, signatures in parts]
        return np.arange(len(parts[0][0])), list(reduce(partial(map, or_), rows))
    keys = np.zeros_like(parts[0][0])
    tables = []
    for codes, signatures in parts:
        numbers: dict[int, int] = {}
        distinct = np.array([numbers.setdefault(bits, len(numbers)) for bits in signatures])
        keys = keys * len(numbers) + distinct[codes]
        tables.append(list(numbers))
    occurring = np.unique(keys)
    classes = occurring.searchsorted(keys)
    united = [0] * len(occurring)
    for table in reversed(tables):
        occurring, part = np.divmod(occurring, len(table))
        united = [bits | table[n] for bits, n in zip(united, part.tolist(), strict=True)]
    return classes, united
