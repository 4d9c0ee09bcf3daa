"""Learning a variable-length Markov chain."""

from __future__ import annotations

from dataclasses import dataclass

from torch import Tensor

from etiqueta.models.markov.contexts import Shape
from etiqueta.models.vlmc import VLMC
from etiqueta.ops.sparse_counts import SparseCounts
from etiqueta.options import at_least
from etiqueta.training.modules.markov.context_algorithm import default_cut, grow, prune
from etiqueta.training.modules.markov.learner import MarkovLearner
from etiqueta.training.modules.markov.options import MarkovOptions


@dataclass(frozen=True)
class VLMCOptions(MarkovOptions):
    order: int = at_least(1, 10, at_most=100)
    """The most labels in a context."""
    cut: float | None = at_least(0, None)
    """How far a context must diverge from its parent to stay. By default, Kepler's equation 6.4."""
    density: int = at_least(1, 2)
    """A context must be seen this often."""


class VLMCLearner(MarkovLearner):
    Options = VLMCOptions
    Model = VLMC
    options: VLMCOptions

    def count_contexts(self, history: Tensor, width: int) -> tuple[Shape, SparseCounts]:
        options = self.options
        cut = default_cut(history, width - 1) if options.cut is None else options.cut
        return prune(*grow(history, width, options.order, options.density, cut), cut)
