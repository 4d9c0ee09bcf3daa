"""Matching a whole batch with tensor operations, over tables that are filled on demand.

The general matcher's own steps fill the tables, so the two agree. This package imports torch, and
the rest of `etiqueta.grammar` does not import it.
"""

from etiqueta.grammar.matching.table.matcher import Entities, TableMatcher
from etiqueta.grammar.matching.table.segments import Items

__all__ = ["Entities", "Items", "TableMatcher"]
