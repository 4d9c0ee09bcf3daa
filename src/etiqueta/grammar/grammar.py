"""Loading a grammar, and finding its matches in text."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

from etiqueta.atomic import FilePath
from etiqueta.errors import GrammarError
from etiqueta.grammar.compiling.automaton import Automaton
from etiqueta.grammar.compiling.compiler import compile_graphs
from etiqueta.grammar.dictionaries.dictionary import Dictionary
from etiqueta.grammar.matching.joining import JoinedText, join_texts
from etiqueta.grammar.matching.matcher import Hit, Matcher, Mode
from etiqueta.grammar.matching.outputs import Transducer
from etiqueta.grammar.reading.graph import Graphs, called_first
from etiqueta.grammar.reading.loading import parse_graphs, read_graphs
from etiqueta.grammar.units import Units
from etiqueta.markup import ROWS, cell, escape, html_table, left_out, styled
from etiqueta.processes import collector_paused
from etiqueta.text.document import POS, WORD, Document, Span

_RULE_CHARACTERS = 110
Dictionaries = Dictionary | FilePath | Iterable[FilePath]
Texts = str | Document | Iterable[str | Document]


class Match(NamedTuple):
    """A stretch that a grammar matched, in characters of its text, with `end` exclusive."""

    document: int
    """Which of the texts it is in, from zero."""
    start: int
    end: int
    text: str
    rule: str
    """The rule or graph that wrote the first output; with none, the first that the main called."""
    outputs: tuple[tuple[int, str], ...]
    """Each output, and where in the text it goes."""
    marks: tuple[tuple[int, int, str], ...]
    """The start, end and label of each entity."""

    @property
    def entities(self) -> list[Span]:
        """What the outputs mark. In a grammar with no outputs, the match under its name."""
        return [
            Span(start, end, label, self.text[start - self.start : end - self.start])
            for start, end, label in self.marks
        ]

    @property
    def merged(self) -> str:
        """The text with the outputs put in: Unitex's MERGE."""
        pieces, done = [], 0
        for place, output in self.outputs:
            pieces += [self.text[done : place - self.start], output]
            done = place - self.start
        return "".join(pieces) + self.text[done:]

    @property
    def replaced(self) -> str:
        """The outputs alone: Unitex's REPLACE."""
        return "".join(output for _, output in self.outputs)


class Grammar:
    """A compiled local grammar. Make one with `load` or `parse`."""

    def __init__(self, automaton: Automaton, graphs: Graphs | None = None) -> None:
        self.name = automaton.name
        self.graphs = graphs or {}
        """Its rules or graphs by name, the main one first. A model file does not keep them."""
        self._automaton = automaton
        self._transducer = Transducer(automaton)
        self._lock = Lock()  # Matching grows the tables, which the collector need not scan.

    @classmethod
    def load(cls, grammar: FilePath, dictionaries: Dictionaries = ()) -> Grammar:
        """From a file in the notation, a Unitex `.grf`, or the name `harem`."""
        graphs = read_graphs(grammar)
        return cls(compile_graphs(graphs, Path(grammar).stem, _load(dictionaries)), graphs)

    @classmethod
    def parse(cls, rules: str, dictionaries: Dictionaries = ()) -> Grammar:
        """From text in the notation. It is named after its first rule."""
        graphs = parse_graphs(rules)
        return cls(compile_graphs(graphs, next(iter(graphs)), _load(dictionaries)), graphs)

    def __repr__(self) -> str:
        return f"<Grammar {self.name}: {len(self._automaton.kinds):,} states>"

    def _repr_html_(self) -> str:
        def listed(items: Iterable[str]) -> str:
            text = ", ".join(dict.fromkeys(filter(None, items)))
            return cell(text if len(text) <= _RULE_CHARACTERS else text[:_RULE_CHARACTERS] + "…")

        title, rows = repr(self).strip("<>"), []
        if not self.graphs:
            return styled(f"<p>{escape(title)}</p>")
        for graph in called_first(self.graphs)[:ROWS]:
            reads = listed(line for box in graph.boxes for line in graph.lines(box))
            outputs = listed(box.output for box in graph.boxes)
            rows.append([f"<th>{escape(graph.name)}</th>", reads, outputs])
        table = html_table(["rule", "reads", "outputs"], rows, title, prose=True)
        return styled(table + left_out(ROWS, len(self.graphs), "rules"))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_state, (self.state(),)

    @property
    def columns(self) -> set[str]:
        """The columns that its brackets test, such as `pos` and `lemma`."""
        return set(self._automaton.alphabet.columns)

    @property
    def tests_pos(self) -> bool:
        return POS in self.columns

    @property
    def has_outputs(self) -> bool:
        return self._transducer.has_outputs

    @property
    def labels(self) -> list[str]:
        """Every label that its entities can have."""
        return list(self._transducer.labels)

    def check(self, labels: Mapping[str, Collection[str]]) -> None:
        """Raise `GrammarError` for a test that cannot hold, given the labels of each column."""
        try:
            self._automaton.alphabet.check({WORD: (), **labels})
        except GrammarError as error:
            raise GrammarError(error.cause, self.name) from None

    def locate(self, texts: Texts, mode: Mode = "longest") -> list[Match]:
        """The matches in one text or several, in order.

        In a string each line is a sentence. A tokenised document brings its own sentences, and
        the columns that the grammar's brackets test.
        """
        texts = [texts] if isinstance(texts, str | Document) else texts
        matches: list[Match] = []
        for joined in join_texts(texts, self._automaton.alphabet):
            with collector_paused(), self._lock:
                matches += self._matches(joined, mode)
        return matches

    def _mark(self, units: Units) -> list[tuple[int, int, str, str]]:
        """For taggers: each entity's first unit, the unit past its last, its label and its rule."""
        with collector_paused(), self._lock:
            return [
                (hit[1] - first, hit[1] - stop, label, rule)
                for hit in self._find(units, "longest")
                for first, stop, label, rule in self._transducer.read(hit, units)[2]
            ]

    @cached_property
    def _matcher(self) -> Matcher:
        return Matcher(self._automaton)

    def _find(self, units: Units, mode: Mode) -> Iterator[Hit]:
        return self._matcher.scan(*self._automaton.alphabet.classify(units), units.first, mode)

    def _matches(self, joined: JoinedText, mode: Mode) -> Iterator[Match]:
        starts, ends, parts = joined.starts.data, joined.ends.data, joined.part.data
        for hit in self._find(joined.units, mode):
            first, stop, _ = hit
            start, end = starts[first], ends[stop - 1]
            written, rule, entities = self._transducer.read(hit, joined.units)
            outputs, place = [], start
            for output, back, touches_next, *_ in written:
                at = starts[stop - back] if touches_next and back else ends[stop - back - 1]
                if at > place and stop - back > first:
                    place = at
                outputs.append((place, output))
            marks = [(starts[stop - a], ends[stop - b - 1], label) for a, b, label, _ in entities]
            part = joined.parts[parts[first]]
            text = part.text[start:end]
            yield Match(part.number, start, end, text, rule, tuple(outputs), tuple(marks))

    def state(self) -> dict[str, Any]:
        """All that matching needs, as JSON values."""
        return self._automaton.state()

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Grammar:
        return cls(Automaton.from_state(state))


def _load(dictionaries: Dictionaries) -> Dictionary | None:
    if isinstance(dictionaries, Dictionary):
        return dictionaries
    paths = [dictionaries] if isinstance(dictionaries, str | os.PathLike) else list(dictionaries)
    return Dictionary.load(paths) if paths else None
