"""What a local grammar says of each word: Pirovani's `tip`."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from etiqueta.errors import GrammarError, RecipeError
from etiqueta.features.column import Column, distinct_pairs
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.grammar import Grammar
from etiqueta.grammar.matching.respelling import Coded, respell
from etiqueta.grammar.matching.table import Entities, Items, TableMatcher
from etiqueta.grammar.reading.loading import SHIPPED
from etiqueta.grammar.units import Signatures
from etiqueta.ops.transfer import Mirrored
from etiqueta.text.document import WORD
from etiqueta.text.schemes import OUTSIDE

_TABLE_WORDS = 5000
"""On fewer words, the general matcher takes less time than the table's operators and waits."""


@dataclass
class GrammarOptions:
    grammar: Path | None = None
    """A file in the notation, a Unitex `.grf`, or `harem`."""
    rules: str | None = None
    """The grammar itself, in the notation."""
    dictionaries: list[Path] = field(default_factory=list)
    """DELA dictionaries, for a grammar that tests lemmas or codes."""


class GrammarTips(ColumnSource):
    """The IOB2 label that a grammar gives each word, its bare `category`, and the `rule`."""

    kind: ClassVar[str] = "grammar"
    Options: ClassVar[type] = GrammarOptions

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        self._table = TableMatcher(grammar._automaton)

    @classmethod
    def fit(cls, options: GrammarOptions, frame: Frame, labels: Column) -> Self:
        if (options.grammar is None) == (options.rules is None):
            raise RecipeError("a grammar column takes either `grammar` (a file) or `rules`")
        # A recipe's paths start from its folder, and so does a shipped grammar's name.
        path = Path(options.grammar or "")
        name = path.name if path.name in SHIPPED and not path.is_file() else path
        try:
            read, given = (
                (Grammar.load, name) if options.grammar else (Grammar.parse, options.rules)
            )
            grammar = read(str(given), options.dictionaries)
        except GrammarError as error:
            if error.path is not None:
                raise
            raise GrammarError(f"in the recipe's grammar rules, {error}") from None
        grammar.check({column: frame[column].values for column in grammar.columns})
        return cls(grammar)

    def inputs(self) -> set[str]:
        return self.grammar.columns - {WORD}

    def compute(self, frame: Frame) -> dict[str, Column]:
        kind, kinds, firsts, stops = self._entities(frame)
        # Two entities can lie in one word (`PT-SP`), which goes to the first.
        firsts[1:] = np.maximum(firsts[1:], stops[:-1])
        # Each distinct label and rule has two codes, for an entity's first word and for the rest.
        kept = firsts < stops
        firsts, stops, inside = firsts[kept], stops[kept], 2 * kind[kept] + 2
        steps = np.zeros(frame.size + 1, np.int64)
        steps[firsts] = inside
        steps[stops] -= inside
        codes = steps[:-1].cumsum()
        codes[firsts] -= 1
        coded = Mirrored(codes, frame.device)
        return {
            "": Column(coded, [OUTSIDE, *(f"{p}-{label}" for label, _ in kinds for p in "BI")]),
            "category": Column(coded, [OUTSIDE, *(label for label, _ in kinds for _ in "BI")]),
            "rule": Column(coded, [OUTSIDE, *(rule for _, rule in kinds for _ in "BI")]),
        }

    def _entities(self, frame: Frame) -> Entities:
        if frame.size >= _TABLE_WORDS and (found := self._table.find(self._items(frame))):
            return found
        if frame.size == 0:
            return Entities.of([], *np.zeros((2, 0), np.int64))
        has_edges = self.grammar._automaton.alphabet.edges
        documents = frame.document.cpu().numpy() if has_edges else None
        text = respell(
            _on_host(frame[WORD]), self._word_tests(frame), frame.layout.lengths.host, documents
        )
        marked = self.grammar._mark(text.units)
        firsts = text.first_word[[each[0] for each in marked]]
        stops = text.last_word[[each[1] - 1 for each in marked]] + 1
        return Entities.of([each[2:] for each in marked], firsts, stops)

    def _items(self, frame: Frame) -> Items:
        words, closes = frame[WORD], frame.after == 0
        if (tests := self._word_tests(frame)) is None:
            return Items(words.coded, words.values, closes)
        passed = Column(Mirrored(tests[0], frame.device), list(map(str, tests[1])))
        codes, forms, bits = distinct_pairs(words, passed)
        return Items(codes, list(zip(forms, map(int, bits), strict=True)), closes)

    def _word_tests(self, frame: Frame) -> Signatures | None:
        columns = {name: _on_host(frame[name]) for name in self.grammar.columns}
        return self.grammar._automaton.alphabet.word_tests(columns) if columns else None

    def __reduce__(self) -> tuple[type[Self], tuple[Grammar]]:
        return type(self), (self.grammar,)

    def state(self) -> State:
        return self.grammar.state()

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Grammar.from_state(state))


def _on_host(column: Column) -> Coded:
    return column.coded.host, column.values
