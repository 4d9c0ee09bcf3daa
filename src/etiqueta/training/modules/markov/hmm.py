"""Learning a hidden Markov model."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

from torch import Tensor

from etiqueta.errors import RecipeError
from etiqueta.features.templates import Template
from etiqueta.models.hmm import HMM
from etiqueta.models.markov.baum_welch import Start
from etiqueta.models.markov.contexts import Shape
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.ops.sparse_counts import SparseCounts
from etiqueta.options import at_least
from etiqueta.training.data.training_data import Lesson
from etiqueta.training.learner import Learner
from etiqueta.training.modules.markov.context_algorithm import grow
from etiqueta.training.modules.markov.learner import MarkovLearner
from etiqueta.training.modules.markov.options import MarkovOptions
from etiqueta.training.modules.markov.reestimation import BaumWelchLearner


@dataclass(frozen=True)
class BaumWelchOptions:
    iterations: int = at_least(0, 0)
    """The most iterations, each an epoch; 0 only counts."""
    tolerance: float = at_least(0, 1e-4)
    """Stop when an iteration raises the log-likelihood by less than this for each word."""
    start: Start = "supervised"
    """Start from the counted model, from only which labels each word had, or from chance."""
    text: Path | None = None
    """More text, raw or tokenised, to learn from. Its labels, if any, are not read."""
    keep_labels: bool = False
    """Keep the training set's counts and add those of `text`, rather than hide its labels too."""

    def __post_init__(self) -> None:
        if self.keep_labels and self.text is None:
            raise RecipeError("model.baum_welch.keep_labels needs model.baum_welch.text")
        if not self.iterations and (self.text or self.start != "supervised"):
            raise RecipeError("model.baum_welch needs at least 1 for model.baum_welch.iterations")


@dataclass(frozen=True)
class HMMOptions(MarkovOptions):
    order: int = at_least(1, 2, at_most=2)
    """How many earlier labels a label depends on."""
    paired: bool = False
    """Moura's second order: a pair of labels emits a pair of the first observation's values."""
    baum_welch: BaumWelchOptions = field(default_factory=BaumWelchOptions)
    """Re-estimation after counting, which can also learn from unlabelled text."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.paired and self.order != 2:
            raise RecipeError("model.paired is a second order: leave model.order at 2")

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
        return grow(history, width, self.options.order)

    @classmethod
    def of(cls, lesson: Lesson) -> Learner:
        counter = cls(lesson)
        return BaumWelchLearner(counter) if counter.options.baum_welch.iterations else counter
