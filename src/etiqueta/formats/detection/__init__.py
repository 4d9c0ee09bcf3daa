"""Telling what a file holds: its format, and the meaning of its first row."""
