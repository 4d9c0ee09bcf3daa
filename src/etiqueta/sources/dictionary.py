"""What DELA dictionaries say of each word, as columns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from etiqueta.errors import RecipeError
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.grammar import Dictionary, Grammar
from etiqueta.grammar.compiling.compiler import compile_graphs
from etiqueta.grammar.reading.graph import FINAL, WHOLE_NUMBERS, Box, Event, Graph, Literals, Phrase
from etiqueta.sources.local_grammar import GrammarTips
from etiqueta.text.caching import bounded_cache
from etiqueta.text.document import WORD
from etiqueta.text.schemes import OUTSIDE

PARTS = ("", "codes", "inflection", "gender", "number", "lemma")
UNKNOWN = "?"
NONE = "-"


@dataclass
class DictionaryOptions:
    dictionaries: list[Path]
    """DELA `.dic` files, plain or gzipped, or `.bin` files that Unitex compiled."""


class DictionaryClasses(ColumnSource):
    """Each word's possible categories (`N|V`), and the other parts of its dictionary entries.

    `compound` gives the IOB2 category of entries that span several words.
    """

    kind = "dictionary"
    Options = DictionaryOptions

    def __init__(self, dictionary: Dictionary, compounds: GrammarTips | None) -> None:
        self.dictionary = dictionary
        self.compounds = compounds
        self._describe = bounded_cache(self._parts)

    def __reduce__(self) -> tuple[type[Self], tuple[Dictionary, GrammarTips | None]]:
        return type(self), (self.dictionary, self.compounds)

    @classmethod
    def fit(cls, options: DictionaryOptions, frame: Frame, labels: Column) -> Self:
        if not options.dictionaries:
            raise RecipeError("a dictionary column needs at least one file in `dictionaries`")
        # Not only the training words: the dictionary matters most for words never seen.
        dictionary = Dictionary.load(options.dictionaries).packed()
        return cls(dictionary, _compound_finder(dictionary))

    def compute(self, frame: Frame) -> dict[str, Column]:
        words = frame[WORD]
        rows = list(map(self._describe, words.values))
        columns = {
            part: Column(words.coded, [row[index] for row in rows])
            for index, part in enumerate(PARTS)
        }
        if self.compounds is None:
            return columns | {"compound": Column(words.coded, [OUTSIDE] * len(rows))}
        return columns | {"compound": self.compounds.compute(frame)[""]}

    def is_per_type(self, part: str) -> bool:
        return part in PARTS

    def _parts(self, word: str) -> tuple[str, ...]:
        entries = self.dictionary.entries(word)
        if not entries:
            return *[UNKNOWN] * (len(PARTS) - 1), word.lower()
        inflections = {inflection for entry in entries for inflection in entry.inflections}
        letters = set("".join(inflections))
        return (
            _any_of(entry.codes[0] for entry in entries),
            _any_of("+".join(entry.codes) for entry in entries),
            _any_of(inflections),
            _any_of(letters & set("mf")),
            _any_of(letters & set("sp")),
            _any_of(entry.lemma for entry in entries),
        )

    def state(self) -> State:
        compounds = self.compounds and self.compounds.state()
        return {"dictionary": self.dictionary.state(), "compounds": compounds}

    @classmethod
    def from_state(cls, state: State) -> Self:
        compounds = state["compounds"] and GrammarTips.from_state(state["compounds"])
        return cls(Dictionary.from_state(state["dictionary"]), compounds)


def _any_of(values: Iterable[str]) -> str:
    return "|".join(sorted(set(values))) or NONE


def _compound_finder(dictionary: Dictionary) -> GrammarTips | None:
    """A grammar that marks each entry of several words with its category."""
    phrases = defaultdict(list)
    for entry in dictionary.phrases():
        phrases[entry.codes[0]].append(Phrase(entry.form, WHOLE_NUMBERS))
    if not phrases:
        return None
    box = Box("", [], [FINAL])
    for code in sorted(phrases):
        opening, closing = Event("output", f"<{code}>"), Event("output", f"</{code}>")
        box.alternatives.append([opening, Literals(tuple(phrases[code])), closing])
    graph = Graph("compounds", [box, Box("")])
    return GrammarTips(Grammar(compile_graphs({graph.name: graph}, graph.name, None)))
