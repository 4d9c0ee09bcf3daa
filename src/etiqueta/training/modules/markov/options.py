"""What the `model` sections of an HMM and a VLMC have in common."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Literal

import torch

from etiqueta.errors import RecipeError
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
            if (
                len(self.weights) != self.order + 1
                or min(self.weights) < 0
                or not 0 < sum(self.weights) < torch.inf
            ):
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
        return EmissionOptions(
            **{each.name: getattr(self, each.name) for each in fields(EmissionOptions)}
        )
