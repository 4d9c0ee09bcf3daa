"""What a local grammar says of each word: Pirovani's `tip`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from etiqueta.errors import GrammarError, RecipeError
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.grammar import Grammar
from etiqueta.grammar.matching.respelling import respell
from etiqueta.grammar.reading.loading import SHIPPED
from etiqueta.ops.transfer import Mirrored
from etiqueta.text.coded import Coded
from etiqueta.text.document import WORD
from etiqueta.text.schemes import OUTSIDE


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

    @classmethod
    def fit(cls, options: GrammarOptions, frame: Frame, labels: Column) -> Self:
        if (options.grammar is None) == (options.rules is None):
            raise RecipeError("a grammar column takes either `grammar` (a file) or `rules`")
        # A recipe's paths start from its folder, and so does a shipped grammar's name.
        path = Path(options.grammar or "")
        name = path.name if path.name in SHIPPED and not path.is_file() else path
        try:
            if options.rules is None:
                grammar = Grammar.load(name, options.dictionaries)
            else:
                grammar = Grammar.parse(options.rules, options.dictionaries)
        except GrammarError as error:
            if error.path is not None:
                raise
            raise GrammarError(f"in the recipe's grammar rules, {error}") from None
        grammar.check({column: frame[column].values for column in grammar.columns})
        return cls(grammar)

    def inputs(self) -> set[str]:
        return self.grammar.columns - {WORD}

    def compute(self, frame: Frame) -> dict[str, Column]:
        # Each distinct label and rule has two codes, for an entity's first word and for the rest.
        codes, kinds, reached = np.zeros(frame.size, np.int64), dict[tuple[str, str], int](), 0
        for first, stop, label, rule in self._entities(frame) if frame.size else ():
            # Two entities can lie in one word (`PT-SP`), which goes to the first.
            first, reached = max(first, reached), stop
            if first < stop:
                codes[first:stop] = inside = kinds.setdefault((label, rule), 2 * len(kinds) + 2)
                codes[first] = inside - 1
        coded = Mirrored(codes, frame.device)
        return {
            "": Column(coded, [OUTSIDE, *(f"{p}-{label}" for label, _ in kinds for p in "BI")]),
            "category": Column(coded, [OUTSIDE, *(label for label, _ in kinds for _ in "BI")]),
            "rule": Column(coded, [OUTSIDE, *(rule for _, rule in kinds for _ in "BI")]),
        }

    def _entities(self, frame: Frame) -> Iterator[tuple[int, int, str, str]]:
        """Each entity's first word, the word past its last, its label and its rule."""
        alphabet, layout = self.grammar._automaton.alphabet, frame.layout
        columns = {name: _on_host(frame[name]) for name in self.grammar.columns}
        tests = alphabet.word_tests(columns) if columns else None
        documents = layout.document if alphabet.edges else None
        units, *words = respell(_on_host(frame[WORD]), tests, layout.lengths.host, documents)
        firsts, lasts = (each.data for each in words)
        for first, stop, label, rule in self.grammar._mark(units):
            yield firsts[first], lasts[stop - 1] + 1, label, rule

    def state(self) -> State:
        return self.grammar.state()

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Grammar.from_state(state))


def _on_host(column: Column) -> Coded:
    return Coded(column.coded.host, column.values)
