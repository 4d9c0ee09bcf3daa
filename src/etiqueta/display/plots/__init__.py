"""Pictures of what a model learned. Each call returns a matplotlib `Figure`.

Every plot takes three more arguments. `width` is in inches; by default it is one column of a paper,
or two if the plot needs them. `ax` is matplotlib axes to draw in, in place of a new figure. `title`
replaces the plot's own, and `""` leaves it out.
"""

from etiqueta.display.plots.bars import rule_gains, top_features
from etiqueta.display.plots.graphs import grammar
from etiqueta.display.plots.heat_maps import confusion, transitions
from etiqueta.display.plots.posterior import lattice
from etiqueta.display.plots.tree import context_depths, context_tree

__all__ = [
    "confusion",
    "context_depths",
    "context_tree",
    "grammar",
    "lattice",
    "rule_gains",
    "top_features",
    "transitions",
]
