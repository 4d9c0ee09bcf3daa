"""Running an automaton over text."""
