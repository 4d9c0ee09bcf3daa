"""From the counts of a training set to the probabilities of an HMM or a VLMC."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from etiqueta.errors import RecipeError
from etiqueta.features.column import Vocabulary
from etiqueta.models.hmm import HMM
from etiqueta.models.markov.contexts import ALMOST_ONE, ContextTree, Shape
from etiqueta.models.markov.emissions import EmissionCounts, Emissions
from etiqueta.models.markov.model import MarkovModel
from etiqueta.models.markov.observation import Observation
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.models.vlmc import VLMC
from etiqueta.ops.sparse_counts import SparseCounts
from etiqueta.tagging.labels import LabelSet
from etiqueta.tagging.pipeline import load
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.schemes import complete_labels
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.modules.markov import smoothing
from etiqueta.training.modules.markov.context_algorithm import default_cut, grow, prune
from etiqueta.training.modules.markov.counting import Counts, add_emissions
from etiqueta.training.modules.markov.options import VLMCOptions


class Estimator:
    """`earlier` is the tagger that `model.add_to` names, whose counts are added to the new ones."""

    def __init__(self, data: TrainingData, batches: Batches) -> None:
        self.options, self.label_set, self.batches = data.options, data.label_set, batches
        self.earlier = self._load_earlier(self.options.add_to) if self.options.add_to else None
        if self.earlier is not None:
            names = sorted({*data.label_set.names, *self.earlier.model.labels})
            scheme = data.label_set.scheme
            self.label_set = LabelSet(complete_labels(names, scheme) if scheme else names, scheme)
        self.labels = Vocabulary(self.label_set.names)

    def __call__(self, counts: Counts, device: torch.device) -> MarkovModel:
        options, legal = self.options, self.label_set.legal().to(device)
        emitted, history = self._with_earlier(counts, device)
        emissions, width = Emissions(emitted, options.emission_options()), len(legal)
        if is_variable := isinstance(options, VLMCOptions):
            cut = default_cut(history, width - 1) if options.cut is None else options.cut
            grown = grow(history, width, options.order, options.density, cut)
            shape, following = prune(*grown, cut)
        else:
            shape, following = grow(history, width, options.order)
        tree = ContextTree(shape.keys, following, self._trust(shape, following), legal)
        mixture = None
        if options.fits_mixture:
            chances = torch.cat(list(self._emitted(counts, emissions, device)))
            trust, mixture = smoothing.fit_mixture(
                tree, history.long(), chances, options.mixture, options.em_iterations
            )
            tree = ContextTree(shape.keys, following, trust, legal)
        elif options.mixture is not None:
            mixture = torch.full_like(tree.trust, options.mixture).float()
        return (VLMC if is_variable else HMM)(
            self.labels.strings, tree, emissions, mixture, history
        )

    def _with_earlier(self, new: Counts, device: torch.device) -> tuple[EmissionCounts, Tensor]:
        if self.earlier is None:
            return new.emissions(device), new.history(device)
        old = self.earlier.to(device).model
        assert isinstance(old, MarkovModel) and old.history is not None
        edge, history = torch.tensor([len(self.labels)], device="cpu"), new.history(device)
        renumbered = torch.cat([self.labels.lookup(old.labels), edge]).to(device)
        counts = new.emissions(device, old.emissions.counts.values)
        counts = add_emissions(counts, old.emissions.counts, renumbered)
        return counts, torch.cat([renumbered.to(history.dtype)[old.history.long()], history[1:]])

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

    def _emitted(self, counts: Counts, emissions: Emissions, device: Any) -> Iterator[Tensor]:
        """P(observations | label) along each counted batch's labels, and 1 at their edges."""
        for train, sentences in self.batches.groups:
            if (labels := counts.histories.get(int(sentences[0]))) is not None:
                labels, frame = labels.to(device).long(), train.batch(sentences).frame
                is_word, read = labels < len(self.labels), emissions.read(frame.to(device))
                scores = torch.stack(list(emissions.factors_along(read, labels[is_word]))).sum(0)
                yield scores.new_zeros(len(labels)).masked_scatter_(is_word, scores).exp()

    def _load_earlier(self, path: Path) -> Tagger:
        taggers = list(load(path, "cpu").taggers.values())
        earlier, options = taggers[0], self.options.emission_options()
        model, problem = earlier.model, None
        if len(taggers) > 1 or not isinstance(model, MarkovModel) or model.history is None:
            problem = "it is not one HMM or VLMC that was trained by counting"
        elif _observed(model.emissions.options) != _observed(options):
            problem = f"it observes {_observed(model.emissions.options)}, not {_observed(options)}"
        elif options.has_neighbours and not model.emissions.sides:
            problem = "it has no counts for model.previous_label and model.next_label"
        elif earlier.label_set.scheme != self.label_set.scheme:
            problem = f"its span scheme is {earlier.label_set.scheme}, not {self.label_set.scheme}"
        if problem:
            raise RecipeError(f"model.add_to cannot add to this model: {problem}", path)
        return earlier


def _observed(options: EmissionOptions) -> list[str]:
    return [Observation(text).name for text in options.observed]
