"""Formats that give each word its labels."""
