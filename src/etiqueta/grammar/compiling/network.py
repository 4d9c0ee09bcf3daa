"""The first step of compiling: boxes become nodes that each do one thing, and tests get numbers."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Final

from etiqueta.errors import GrammarError
from etiqueta.grammar.compiling.alphabet import LATER_WORD, Alphabet, Fact
from etiqueta.grammar.compiling.automaton import ACCEPT, EVENT, FAILS, FORK, HOLDS, MARK, READ
from etiqueta.grammar.compiling.phrases import JOINT
from etiqueta.grammar.dictionaries.dictionary import Dictionary
from etiqueta.grammar.dictionaries.entries import MAX_FORM
from etiqueta.grammar.matching.respelling import OPTIONAL_CONTRACTIONS
from etiqueta.grammar.reading.brackets import Bracket
from etiqueta.grammar.reading.graph import (
    EXACT_SPACES,
    FINAL,
    INITIAL,
    ONLY_RESPELLED,
    Atom,
    Call,
    Condition,
    Event,
    Graph,
    Graphs,
    Literals,
    Phrase,
    Sign,
)
from etiqueta.grammar.reading.masks import NUMBER, Mask
from etiqueta.grammar.units import split_units
from etiqueta.text.contractions import match_case

# Kinds of node that no state has, since writing the calls out resolves them.
CALL: Final = 7  # `argument` is the called graph's first node
RETURN: Final = 8
CONDITION: Final = 9
CONTEXT: Final = 10  # `argument` is (negated, the body's first node); successors follow its end

MAX_NODES = 1_000_000

_PLACES = {
    Sign.SPACE: (HOLDS, Fact.SPACED),
    Sign.NO_SPACE: (FAILS, Fact.SPACED),
    Sign.SENTENCE_START: (HOLDS, Fact.FIRST),
    Sign.SENTENCE_END: (FAILS, Fact.UNIT),
    Sign.NUMBER_START: (FAILS, Fact.IN_NUMBER),
}


@dataclass(eq=False, slots=True, repr=False)
class Node:
    kind: int
    argument: Any
    successors: list[Node]
    graph: Graph
    box: int

    def error(self, cause: str) -> GrammarError:
        return self.graph.error(self.box, cause)


class Network:
    """The nodes of the graphs that the main one reaches, still calling each other."""

    def __init__(self, graphs: Graphs, dictionary: Dictionary | None, splits_tokens: bool) -> None:
        self.splits_tokens = splits_tokens
        self.graphs = graphs
        self.dictionary = dictionary
        self.alphabet = Alphabet()
        self.nodes: list[Node] = []
        self.tests = len(Fact) + splits_tokens
        self.entries: dict[str, Node] = {}
        self._lengths: dict[Literals | Mask, dict[int, int]] = {}
        self._pending: list[str] = []
        self._graph, self._box = next(iter(graphs.values())), INITIAL
        self.start = self._entry(next(iter(graphs)))
        for name in self._pending:
            self._lower(name)

    def new_test(self) -> int:
        self.tests += 1
        return self.tests - 1

    def _node(self, kind: int, argument: Any, *successors: Node) -> Node:
        if len(self.nodes) >= MAX_NODES:
            raise GrammarError(f"the grammar is too large: over {MAX_NODES:,} steps")
        self.nodes.append(Node(kind, argument, list(successors), self._graph, self._box))
        return self.nodes[-1]

    def _entry(self, name: str) -> Node:
        if name not in self.entries:
            self.entries[name] = Node(FORK, None, [], self.graphs[name], INITIAL)
            self.nodes.append(self.entries[name])
            self._pending.append(name)
        return self.entries[name]

    def _lower(self, name: str) -> None:
        graph = self._graph = self.graphs[name]
        heads = [Node(FORK, None, [], graph, number) for number in range(len(graph.boxes))]
        heads[FINAL].kind = RETURN
        self.nodes += heads
        self.entries[name].successors = [heads[INITIAL]]
        for self._box, box in enumerate(graph.boxes):
            if not box.successors:
                continue
            with graph.locating_errors(self._box):
                tail = self._node(FORK, None, *(heads[to] for to in box.successors))
                for atoms in box.alternatives:
                    node = tail
                    for atom in reversed(atoms):
                        node = self._atom(atom, node)
                    heads[self._box].successors.append(node)

    def _atom(self, atom: Atom, then: Node) -> Node:
        match atom:
            case Mask(name=name) if name == NUMBER:
                return self._read(atom, self._while(Fact.IN_NUMBER, then))
            case Literals() | Mask():
                return self._read(atom, then)
            case Bracket():
                return self._holds(self.alphabet.brackets, atom, then)
            case Call():
                call = self._node(CALL, self._entry(atom.graph), then)
                if self._graph is not self.start.graph:
                    return call
                return self._node(EVENT, Event("call", "", call.argument.graph.name), call)
            case Event():
                return self._node(EVENT, atom._replace(rule=self._graph.name), then)
            case Condition():
                return self._node(CONDITION, atom, then)
            case Sign.SENTENCE_EDGE:
                edges = (Sign.SENTENCE_START, Sign.SENTENCE_END)
                return self._node(FORK, None, *(self._atom(edge, then) for edge in edges))
            case Sign.TEXT_START | Sign.TEXT_END:
                return self._holds(self.alphabet.edges, atom, then)
            case Sign.WORD:
                word = self._fact(READ, Fact.UNIT, self._while(Fact.IN_WORD, then))
                return self._fact(FAILS, Fact.IN_WORD, word)
            case Sign.MATCH_START:
                return self._node(MARK, None, then)
            case Sign.CONTEXT | Sign.NEGATIVE_CONTEXT:
                return self._node(CONTEXT, (atom is Sign.NEGATIVE_CONTEXT, then))
            case Sign.CONTEXT_END:
                return self._node(ACCEPT, then)
            case _:
                return self._fact(*_PLACES[atom], then)

    def _holds(self, tests: dict[Any, int], atom: Atom, then: Node) -> Node:
        tests[atom] = tests.get(atom) or self.new_test()
        return self._node(HOLDS, tests[atom], then)

    def _fact(self, kind: int, fact: int, then: Node) -> Node:
        self.alphabet.facts |= 1 << fact
        return self._node(kind, int(fact), then)

    def _while(self, fact: int, then: Node) -> Node:
        loop = self._node(FORK, None)
        loop.successors = [self._fact(READ, fact, loop), self._fact(FAILS, fact, then)]
        return loop

    def _read(self, atom: Literals | Mask, then: Node) -> Node:
        """A phrase of k units is one test at its first unit, then k - 1 units of any kind."""
        if atom not in self._lengths:
            self._lengths[atom] = self._number_tests(atom)
        tests = self._lengths[atom]
        choices = []
        for length in range(1, max(tests, default=0) + 1):
            then = self._node(READ, int(Fact.UNIT), then) if length > 1 else then
            then = self._while(LATER_WORD, then) if self.splits_tokens else then
            if length in tests:
                choices.append(self._node(READ, tests[length], then))
        return self._node(FORK, None, *reversed(choices))

    def _number_tests(self, atom: Literals | Mask) -> dict[int, int]:
        """The test for each length that the atom can match."""
        tests: dict[int, int] = defaultdict(self.new_test)
        if isinstance(atom, Literals):
            for phrase in dict.fromkeys(atom.phrases):
                self._add_phrase(phrase, tests, respelled=True)
            return tests
        self.alphabet.masks[atom] = tests[1]
        if atom.needs_dictionary and self.dictionary is not None:
            self.alphabet.dictionary = self.dictionary
            if atom.takes_compounds:
                self._add_compounds(atom, self.dictionary, tests)
        elif atom.needs_dictionary and atom.name not in ("^", "$"):  # Unitex finds no line breaks.
            raise GrammarError(f"the mask {atom} needs a dictionary, and none was given")
        return tests

    def _add_compounds(self, mask: Mask, dictionary: Dictionary, tests: dict[int, int]) -> None:
        """Those of text files become phrases. Compiled ones are looked up while matching."""
        forms = (entry.form for entry in dictionary.compounds if mask.allows_compound(entry))
        for form in dict.fromkeys(forms):
            self._add_phrase(Phrase(form, EXACT_SPACES), tests, respelled=False)
        lengths = [
            length
            for compiled in dictionary.compiled
            for codes, length in compiled.longest_compounds.items()
            if mask.fits_codes(codes)
        ]
        if lengths:
            self.alphabet.compounds[mask] = [tests[n] for n in range(1, max(lengths) + 1)]

    def _add_phrase(self, phrase: Phrase, tests: dict[int, int], respelled: bool) -> None:
        pieces = split_units(phrase.text)
        if not 0 < len(pieces) <= MAX_FORM:
            raise GrammarError(f"{phrase.text[:40]!r} must have 1 to {MAX_FORM} units")
        spellings = [(pieces, phrase.flags)]
        if respelled and (apart := list(map(_apart, pieces))) != pieces:
            spellings.append((split_units("".join(apart)), phrase.flags | ONLY_RESPELLED))
        if "..." in phrase.text:  # A text's … is one unit.
            joined = JOINT.join(pieces).replace(JOINT.join("..."), "...")
            spellings.append((joined.split(JOINT), phrase.flags))
        for units, flags in spellings:
            self.alphabet.phrases.append(JOINT.join(units))
            self.alphabet.phrase_flags.append(flags)
            self.alphabet.phrase_tests.append(tests[len(units)])


def _apart(piece: str) -> str:
    word = piece.strip()
    if word.lower() not in OPTIONAL_CONTRACTIONS:
        return piece
    return piece.replace(word, " ".join(match_case(OPTIONAL_CONTRACTIONS[word.lower()], word)))
