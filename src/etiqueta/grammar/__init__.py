"""Local grammars: Unitex graphs, DELA dictionaries and a text notation, on one automaton."""

from etiqueta.grammar.comparison import Comparison, compare
from etiqueta.grammar.dictionaries.dictionary import Dictionary
from etiqueta.grammar.grammar import Grammar, Match

__all__ = ["Comparison", "Dictionary", "Grammar", "Match", "compare"]
