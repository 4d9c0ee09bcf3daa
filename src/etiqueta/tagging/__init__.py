"""Strings in and labels out: taggers, pipelines and the model file."""
