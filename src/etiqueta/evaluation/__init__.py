"""Measures, reports and experiments."""
