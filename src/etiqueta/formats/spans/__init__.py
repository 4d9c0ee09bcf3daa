"""Formats that mark spans in running text."""
