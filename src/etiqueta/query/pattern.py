"""A pattern, and its matches in a batch. Brackets read syntactic words, and all else the text."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from etiqueta.errors import GrammarError
from etiqueta.grammar.compiling.alphabet import LATER_WORD, Fact
from etiqueta.grammar.compiling.compiler import compile_graphs
from etiqueta.grammar.matching.joining import join_texts
from etiqueta.grammar.matching.matcher import Matcher, Mode
from etiqueta.grammar.reading.loading import SHIPPED, parse_graphs, read_graphs
from etiqueta.grammar.units import Integers, Words
from etiqueta.processes import collector_paused
from etiqueta.query.batches import Batch
from etiqueta.text.document import Document


class Pattern:
    """An expression of the grammars' notation, or the path of a grammar."""

    def __init__(self, pattern: str | os.PathLike[str]) -> None:
        text = os.fspath(pattern)
        try:
            is_file = text in SHIPPED or Path(text).suffix.lower() in (".lg", ".grf")
            graphs = read_graphs(text) if is_file else parse_graphs(f"pattern = {text}")
            automaton = compile_graphs(graphs, "pattern", None, splits_tokens=True)
        except GrammarError as error:
            if error.path is not None:
                raise
            raise GrammarError(f"in the {error.cause.removeprefix('rule ')}") from None
        self.alphabet, self._matcher = automaton.alphabet, Matcher(automaton)

    @collector_paused()
    def find(self, batch: Batch, mode: Mode) -> Integers:
        """[4, M]: each match's first word, last word, start and end."""
        alphabet = self.alphabet
        tested = {name: batch.columns[name] for name in alphabet.columns}
        codes, passed = alphabet.word_tests(tested) if tested else (0 * batch.starts, [0])
        alone = [bits ^ alphabet.negations | 1 << Fact.UNIT for bits in passed]
        words = np.arange(len(codes))
        places = np.stack([words, batch.starts, batch.ends])  # [3, units]
        reads_spaces = alphabet.facts & 1 << Fact.SPACED
        if alphabet.masks or alphabet.phrases or alphabet.edges or reads_spaces:
            text, lengths = "\n".join(batch.texts), np.diff(batch.firsts, append=len(codes))
            document = Document(text, {}, batch.starts.tolist(), [], lengths.tolist())
            (joined,) = join_texts([document], None)
            units, is_later = joined.units, np.diff(batch.starts, prepend=-1) == 0
            firsts, lines = words[~is_later], np.arange(len(lengths)).repeat(lengths)
            units.words = Words((batch.starts + lines)[firsts], (codes[firsts], passed))
            classes, signatures = alphabet.classify(units)
            at = joined.starts.searchsorted(batch.ends[is_later])
            classes = np.insert(classes, at, len(signatures) + codes[is_later])
            signatures += [bits | 1 << LATER_WORD for bits in alone]
            written = np.stack([firsts[units.words.of_units(units)], joined.starts, joined.ends])
            places = np.insert(written, at, places[:, is_later], axis=1)
            opens = np.insert(units.first, at, False)
        else:  # Nothing reads the text, so each word is one unit.
            at, opens = np.append(batch.firsts[1:], len(codes)), np.isin(words, batch.firsts)
            classes = np.insert(1 + 2 * codes + opens, at, 0)
            signatures = [0, *(bits | first for bits in alone for first in (0, 1 << Fact.FIRST))]
            places, opens = np.insert(places, at, 0, axis=1), np.insert(opens, at, False)
        hits = [hit[:2] for hit in self._matcher.scan(classes, signatures, opens, mode)]
        first, last = (np.array(hits, np.int64).reshape(-1, 2) - (0, 1)).T
        return np.stack([places[0, first], places[0, last], places[1, first], places[2, last]])
