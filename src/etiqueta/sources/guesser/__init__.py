"""A small network that learns a dictionary's readings from spelling, and stands in for it."""
