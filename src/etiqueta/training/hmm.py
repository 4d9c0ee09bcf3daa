"""Learning a hidden Markov model."""

from __future__ import annotations

from dataclasses import dataclass, replace

from torch import Tensor

from etiqueta.features.templates import Template
from etiqueta.models.hmm import HMM
from etiqueta.models.markov.contexts import Shape
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.ops.sparse_counts import SparseCounts
from etiqueta.options import at_least
from etiqueta.training.markov.context_algorithm import grow
from etiqueta.training.markov.learner import MarkovLearner, MarkovOptions


@dataclass(frozen=True)
class HMMOptions(MarkovOptions):
    order: int = at_least(1, 2, at_most=2)
    """How many labels a label depends on."""
    paired: bool = False
    """Moura's second order: a pair of labels emits the pair of observations that ends with it."""

    def emission_options(self) -> EmissionOptions:
        options = super().emission_options()
        if not self.paired:
            return options
        (first, weight), *others = options.observed.items()
        terms = Template.parse(first).terms
        earlier = (replace(term, near=term.near - 1, far=term.far - 1) for term in terms)
        observe = {str(Template((*earlier, *terms))): weight, **dict(others)}
        return replace(options, observe=observe, previous_label=weight)


class HMMLearner(MarkovLearner):
    Options = HMMOptions
    Model = HMM
    options: HMMOptions

    def count_contexts(self, history: Tensor, width: int) -> tuple[Shape, SparseCounts]:
        return grow(history, width, 2 if self.options.paired else self.options.order)
