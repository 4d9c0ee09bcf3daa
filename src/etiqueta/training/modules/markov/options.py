"""The `model` sections of an HMM and of a VLMC."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Literal

from etiqueta.errors import RecipeError
from etiqueta.features.templates import Template
from etiqueta.models.markov.baum_welch import Start
from etiqueta.models.markov.observation import Observation
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.options import at_least


@dataclass(frozen=True)
class MarkovOptions(EmissionOptions):
    order: int = at_least(1, 2)
    """The most labels in a context."""
    smoothing: Literal["interpolation", "fixed", "em", "witten-bell", "none"] = "interpolation"
    """How short and long contexts are mixed. `interpolation` is deleted interpolation, and `em`
    fits a weight for each context, with each event left out of its own counts.
    """
    weights: list[float] = field(default_factory=list)
    """For `fixed` smoothing: the weights of the unigram, the bigram, and so on up to `order`."""
    em_iterations: int = at_least(0, 10, at_most=10_000)
    """For `em` smoothing: how many times each context's weights are re-estimated."""
    mixture: float | None = at_least(0, None, at_most=0.999)
    """Kepler's sum: this weight times P(word | label), plus the rest times the transition.

    With `em` smoothing each context gets its own, fitted to the training labels.
    """
    add_to: Path | None = None
    """A saved HMM or VLMC. The corpus's counts are added to its own."""

    def __post_init__(self) -> None:
        if not self.observed or min(self.observed.values()) < 0:
            raise RecipeError("model.observe needs at least one column, and no negative weight")
        for text in self.observed:
            Observation(text)
        if self.weights or self.smoothing == "fixed":
            is_a_mix = min(self.weights, default=0) >= 0 and 0 < sum(self.weights) < math.inf
            if len(self.weights) != self.order + 1 or not is_a_mix:
                raise RecipeError(
                    f"model.weights must be {self.order + 1} numbers, none negative and not all "
                    f"zero, for order {self.order}; got {self.weights}"
                )
            if self.smoothing not in ("fixed", "em"):
                raise RecipeError("model.weights needs model.smoothing: fixed")
        if self.mixture is not None and self.emission_options().has_neighbours:
            raise RecipeError("model.mixture needs model.previous_label and model.next_label at 0")
        if self.add_to and self.fits_mixture:
            raise RecipeError("model.add_to cannot re-estimate a mixture, which needs both corpora")

    @property
    def fits_mixture(self) -> bool:
        return self.mixture is not None and self.smoothing == "em"

    def emission_options(self) -> EmissionOptions:
        return EmissionOptions(**{f.name: getattr(self, f.name) for f in fields(EmissionOptions)})

    def inputs(self) -> set[str]:
        return {name for text in self.observed for name in Observation(text).template.columns}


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


@dataclass(frozen=True)
class VLMCOptions(MarkovOptions):
    order: int = at_least(1, 10, at_most=100)
    """The most labels in a context."""
    cut: float | None = at_least(0, None)
    """How far a context must diverge from its parent to stay. By default, Kepler's equation 6.4."""
    density: int = at_least(1, 2)
    """A context must be seen this often."""
