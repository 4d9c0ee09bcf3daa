"""Scoring a tagger against gold labels."""
