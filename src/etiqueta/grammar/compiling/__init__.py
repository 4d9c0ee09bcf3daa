"""From graphs to one flat automaton."""
