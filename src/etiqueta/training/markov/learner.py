"""Supervised learning of a Markov tagger: one step of counting."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, ClassVar, Literal

import torch
from torch import Tensor

from etiqueta.errors import RecipeError
from etiqueta.features.column import Vocabulary
from etiqueta.features.source import State
from etiqueta.models.markov.contexts import ALMOST_ONE, ContextTree, Shape
from etiqueta.models.markov.emissions import EmissionCounts, Emissions
from etiqueta.models.markov.model import MarkovModel
from etiqueta.models.markov.observation import Observation
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.ops.sparse_counts import SparseCounts
from etiqueta.options import at_least
from etiqueta.tagging.labels import LabelSet
from etiqueta.tagging.pipeline import load
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.schemes import complete_labels
from etiqueta.training.learner import Learner
from etiqueta.training.markov import smoothing
from etiqueta.training.markov.counting import add_emissions, count_emissions, label_history


@dataclass(frozen=True)
class MarkovOptions(EmissionOptions):
    order: int = at_least(1, 2)
    """The most labels in a context."""
    smoothing: Literal["interpolation", "fixed", "em", "witten-bell", "none"] = "interpolation"
    """How the lengths of context are weighed against each other."""
    weights: list[float] = field(default_factory=list)
    """For `fixed`: the weight of no context, of one label, of two, and so on up to `order`."""
    em_iterations: int = at_least(0, 10, at_most=10_000)
    """For `em`: how often each context's weights are re-estimated."""
    mixture: float | None = at_least(0, None, at_most=0.999)
    """Add the emission, by this weight, to the transition, rather than multiply them."""
    add_to: Path | None = None
    """A saved model, whose counts the corpus is added to."""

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


class MarkovLearner(Learner):
    Model: ClassVar[type[MarkovModel]]
    options: MarkovOptions

    @classmethod
    def inputs(cls, options: Any) -> set[str]:
        return {name for text in options.observed for name in Observation(text).template.columns}

    @abstractmethod
    def count_contexts(self, history: Tensor, width: int) -> tuple[Shape, SparseCounts]:
        """The family's tree of contexts, from labels with an edge around each sentence."""

    def prepare(self) -> int:
        self._learned: list[MarkovModel] = []  # In a list, or Lightning would checkpoint it twice.
        self.earlier = self._load_earlier(self.options.add_to) if self.options.add_to else None
        return 1

    def learn(self, step: int) -> None:
        self.finish()

    def finish(self) -> MarkovModel:
        if not self._learned:
            self._learned.append(self.count())
        return self._learned[0]

    def progress(self) -> State:
        return {}  # Counting again is quicker than reading the counts back.

    def resume(self, progress: State) -> None:
        pass

    def count(self) -> MarkovModel:
        options, label_set = self.options.emission_options(), self.label_set
        frame, edge = self.data.train.frame, len(label_set.names)
        names = Vocabulary(label_set.names)
        history = label_history(self.data.train.gold.ids(names), frame.lengths, edge)
        if self.earlier is None:
            counts = count_emissions(frame, history, edge, options)
        else:
            old = self.earlier.model
            assert isinstance(old, MarkovModel) and old.history is not None
            renumbered = torch.cat(
                [names.lookup(old.labels), torch.tensor([edge], device="cpu")]
            ).to(frame.device)
            counts = count_emissions(frame, history, edge, options, old.emissions.counts.values)
            counts = add_emissions(counts, old.emissions.counts, renumbered)
            history = torch.cat([renumbered[old.history.long()], history[1:]])
        return self._estimate(counts, history)

    def _estimate(self, counts: EmissionCounts, history: Tensor) -> MarkovModel:
        options, legal = self.options, self.label_set.legal().to(history.device)
        emissions = Emissions(counts, options.emission_options())
        shape, following = self.count_contexts(history, len(legal))
        tree = ContextTree(shape.keys, following, self._trust(shape, following), legal)
        mixture = None
        if options.mixture is not None:
            mixture = torch.full_like(tree.trust, options.mixture).float()
            if options.fits_mixture:
                emitted = self._emitted(emissions, history[1:])
                trust, mixture = smoothing.fit_mixture(
                    tree, history, emitted, options.mixture, options.em_iterations
                )
                tree = ContextTree(shape.keys, following, trust, legal)
        return self.Model(self.label_set.names, tree, emissions, mixture, history)

    def _trust(self, shape: Shape, counts: SparseCounts) -> Tensor:
        options = self.options
        if options.weights and (options.smoothing == "fixed" or options.fits_mixture):
            return smoothing.fixed(shape, options.weights)
        if options.smoothing == "em":
            return smoothing.per_context(shape, counts, options.em_iterations)
        if options.smoothing == "witten-bell":
            return smoothing.witten_bell(counts)
        if options.smoothing == "interpolation":
            return smoothing.deleted_interpolation(shape, counts)
        return torch.full_like(shape.keys, ALMOST_ONE, dtype=torch.float64)

    def _emitted(self, emissions: Emissions, labels: Tensor) -> Tensor:
        """P(observations | label) along the training `labels`, and 1 at their edges."""
        is_word = labels < len(self.label_set.names)
        factors = emissions.factors_along(emissions.read(self.data.train.frame), labels[is_word])
        scores = torch.stack(list(factors)).sum(0)
        return torch.zeros_like(labels, dtype=torch.float32).masked_scatter_(is_word, scores).exp()

    @property
    def label_set(self) -> LabelSet:
        ours = self.data.label_set
        if self.earlier is None:
            return ours
        names = sorted({*ours.names, *self.earlier.model.labels})
        return replace(ours, names=complete_labels(names, ours.scheme) if ours.scheme else names)

    def _load_earlier(self, path: Path) -> Tagger:
        taggers = list(load(path, self.data.train.frame.device).taggers.values())
        earlier, options = taggers[0], self.options.emission_options()
        model, problem = earlier.model, None
        if len(taggers) > 1 or not isinstance(model, MarkovModel) or model.history is None:
            problem = "it is not one HMM or VLMC that was trained by counting"
        elif _observed(model.emissions.options) != _observed(options):
            problem = f"it observes {_observed(model.emissions.options)}, not {_observed(options)}"
        elif options.has_neighbours and not model.emissions.sides:
            problem = "it has no counts for model.previous_label and model.next_label"
        elif earlier.label_set.scheme != self.data.label_set.scheme:
            problem = (
                f"its span scheme is {earlier.label_set.scheme}, not {self.data.label_set.scheme}"
            )
        if problem:
            raise RecipeError(f"model.add_to cannot add to this model: {problem}", path)
        return earlier

    def complete(self, tagger: Tagger) -> Tagger:
        if self.earlier is None:
            return tagger
        known = Vocabulary(sorted({*tagger.known_words, *self.earlier.known_words}))
        sizes = {
            key: tagger.about[key] + self.earlier.about.get(key, 0)
            for key in ("sentences", "words")
        }
        return replace(tagger, known_words=known, about={**tagger.about, **sizes})


def _observed(options: EmissionOptions) -> list[str]:
    return [Observation(text).name for text in options.observed]
