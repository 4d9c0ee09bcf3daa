"""Pictures of what a model learned. Each call returns a matplotlib `Figure`."""

from etiqueta.display.plots.bars import context_depths, rule_gains, top_features
from etiqueta.display.plots.graphs import grammar
from etiqueta.display.plots.heat_maps import confusion, transitions
from etiqueta.display.plots.posterior import lattice
from etiqueta.display.plots.tree import context_tree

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
