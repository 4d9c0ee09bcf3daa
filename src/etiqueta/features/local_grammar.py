"""What a local grammar says of each word: Pirovani's `tip`."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Self

import numpy as np
import torch

from etiqueta.errors import GrammarError, RecipeError
from etiqueta.features.column import Column, factorize
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.grammar import Grammar
from etiqueta.grammar.matching.respelling import Coded, respell
from etiqueta.grammar.reading.loading import SHIPPED
from etiqueta.grammar.units import Integers
from etiqueta.ops.ragged import ragged_range
from etiqueta.text.document import POS, WORD
from etiqueta.text.schemes import OUTSIDE


@dataclass
class GrammarOptions:
    grammar: Path | None = None
    """A file in the notation, a Unitex `.grf`, or `harem`."""
    rules: str | None = None
    """The grammar itself, in the notation."""
    dictionaries: list[Path] = field(default_factory=list)


class GrammarTips(ColumnSource):
    """The IOB2 label that a grammar gives each word, its bare `category`, and the `rule`."""

    kind: ClassVar[str] = "grammar"
    Options: ClassVar[type] = GrammarOptions

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar

    @classmethod
    def fit(cls, options: GrammarOptions, frame: Frame, labels: Column) -> Self:
        if options.grammar is not None and options.rules is None:
            path = Path(options.grammar)
            # A recipe's paths start from its folder, and so does a shipped grammar's name.
            is_shipped = path.name in SHIPPED and not path.is_file()
            return cls(Grammar.load(path.name if is_shipped else path, options.dictionaries))
        if options.rules is None or options.grammar is not None:
            raise RecipeError("a grammar column takes either `grammar` (a file) or `rules`")
        try:
            return cls(Grammar.parse(options.rules, options.dictionaries))
        except GrammarError as error:
            if error.path is not None:
                raise
            raise GrammarError(f"in the recipe's grammar rules, {error}") from None

    def inputs(self) -> set[str]:
        return {POS} if self.grammar.tests_pos else set()

    def compute(self, frame: Frame) -> dict[str, Column]:
        names, firsts, stops = self._entities(frame)
        # Each distinct label and rule has two codes, for an entity's first word and for the rest.
        numbers, kinds = factorize(names)
        pairs = [kind.split("\n", 1) for kind in kinds]
        starts, lengths = torch.from_numpy(firsts), torch.from_numpy(stops - firsts)
        codes = torch.zeros(frame.size, dtype=torch.long)
        codes[ragged_range(starts, lengths)] = torch.repeat_interleave(2 * numbers + 2, lengths)
        codes[starts[lengths > 0]] -= 1
        codes = codes.to(frame.device)
        return {
            "": Column(codes, [OUTSIDE, *(f"{p}-{label}" for label, _ in pairs for p in "BI")]),
            "category": Column(codes, [OUTSIDE, *(label for label, _ in pairs for _ in "BI")]),
            "rule": Column(codes, [OUTSIDE, *(rule for _, rule in pairs for _ in "BI")]),
        }

    def _entities(self, frame: Frame) -> tuple[list[str], Integers, Integers]:
        """For each entity: its label and rule, its first word and the word past its last."""
        if frame.size == 0:
            return [], np.zeros(0, np.int64), np.zeros(0, np.int64)
        tags = _on_host(frame[POS]) if self.grammar.tests_pos else None
        lengths, documents = frame.lengths.cpu().numpy(), frame.document.cpu().numpy()
        text = respell(_on_host(frame[WORD]), tags, lengths, documents)
        marked = self.grammar._mark(text.units)
        firsts = text.first_word[[each[0] for each in marked]]
        stops = text.last_word[[each[1] - 1 for each in marked]] + 1
        names = [f"{label}\n{rule}" for _, _, label, rule in marked]
        # Two entities can lie in one word (`PT-SP`), which goes to the first.
        return names, np.maximum(firsts, np.append(0, stops)[:-1]), stops

    def state(self) -> State:
        return self.grammar.state()

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Grammar.from_state(state))


def _on_host(column: Column) -> Coded:
    return column.codes.cpu().numpy(), column.values
