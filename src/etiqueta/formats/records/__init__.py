"""Formats whose documents are records with named fields."""
