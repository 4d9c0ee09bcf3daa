"""Searching a tagged corpus with the grammars' pattern language."""
