"""Lemmas as edits of a word, and the rules that give a verb its infinitive."""
