"""Tagging a whole corpus from files to a file: in parallel, and so that it can be resumed."""
