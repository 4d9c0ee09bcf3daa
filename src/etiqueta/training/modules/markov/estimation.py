"""Maximum likelihood for an HMM or a VLMC: counts, batch by batch, and then probabilities."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from etiqueta.errors import RecipeError
from etiqueta.features.column import Vocabulary
from etiqueta.features.source import State
from etiqueta.models.hmm import HMM
from etiqueta.models.markov.blocks import places_of
from etiqueta.models.markov.contexts import ALMOST_ONE, ContextTree, Shape
from etiqueta.models.markov.emissions import EmissionCounts, Emissions
from etiqueta.models.markov.model import MarkovModel
from etiqueta.models.markov.observation import Observation
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.models.vlmc import VLMC
from etiqueta.ops.lattice import take
from etiqueta.ops.sparse_counts import SparseCounts, narrowest
from etiqueta.ops.tally import Tally, summed
from etiqueta.tagging.labels import LabelSet
from etiqueta.tagging.pipeline import load
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.schemes import complete_labels
from etiqueta.training.data.arrow_file import Numbering
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.split import Batch
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.modules.markov import contexts
from etiqueta.training.modules.markov.options import VLMCOptions
from etiqueta.training.run.launch import ProcessGroup


class Counts:
    """What labels emit, and the labels themselves, for the batches so far. K labels.

    Each process counts its share, and whole numbers add up exactly.
    A tally's key is (value * 2 + opens, label, neighbour), where the neighbour is a label or the
    edge, K. It is 0 in a tally that has no use for neighbours.
    """

    def __init__(self, options: EmissionOptions, labels: Vocabulary, state: Any = None) -> None:
        self._names, self._labels = labels, len(labels)
        self._observations = list(map(Observation, options.observed))
        self._values = [Numbering() for _ in self._observations]
        self._sides = (-1, 1) if options.has_neighbours else (0,)
        self._tallies = [[Tally() for _ in self._sides], *([Tally()] for _ in self._values[1:])]
        # By each batch's first sentence: its labels, with the edge after each sentence.
        self.histories: dict[int, Tensor] = {}
        self.model: Any = None  # What was estimated from exactly these counts.
        if state:
            self._values = list(map(Numbering, state["values"]))
            self.histories = dict(state["histories"])
            for tally, totals in zip(chain(*self._tallies), chain(*state["tallies"]), strict=True):
                tally.add(*totals)

    def add(self, batch: Batch, group: ProcessGroup) -> None:
        """A batch is counted once, however often it comes."""
        if (first := int(batch.sentences[0])) in self.histories:
            return
        frame, gold, edge, self.model = batch.frame, batch.gold.ids(self._names), self._labels, None
        words, edges = places_of(frame.lengths)
        history = gold.new_full((len(words) + len(edges),), edge).scatter_(0, words, gold)
        places, label = group.share(words), group.share(gold)
        parts = zip(self._observations, self._values, self._tallies, strict=True)
        for observation, numbering, tallies in parts:
            observed = observation.read(frame)
            values = torch.from_numpy(numbering(observed.values)).to(gold.device, torch.long)
            rows = take(values * 2 + observed.opens, group.share(observed.codes))
            cells = (rows * edge + label) * (edge + 1)
            for tally, side in zip(tallies, self._sides, strict=False):
                keys = cells + take(history, places + side) if len(tallies) > 1 else cells
                found = keys.unique(return_counts=True)
                tally.add(*(summed(*map(group.gather, found)) if group.size > 1 else found))
        self.histories[first] = narrowest(history[1:])

    def history(self, device: torch.device) -> Tensor:
        """The labels laid end to end, with the edge before, between and after the sentences."""
        pieces = [self.histories[first].to(device) for first in sorted(self.histories)]
        return torch.cat([pieces[0][-1:], *pieces])

    def emissions(self, device: torch.device, known: Sequence[list[str]] = ()) -> EmissionCounts:
        """`known` are values that each observation must have a row for, beside those counted."""
        labels, values, counts, sides = self._labels, [], [], []
        for number, tallies in enumerate(self._tallies):
            met = self._values[number].strings()
            vocabulary = Vocabulary(sorted({*met, *(known[number] if known else ())}))
            in_order, tables = vocabulary.lookup(met).to(device), []
            shape = 2 * len(vocabulary), labels, labels + 1
            for tally in tallies:
                keys, times = (each.to(device) for each in tally.totals())
                row, *rest = SparseCounts(shape, keys, times).cells()
                cells = [in_order[row // 2] * 2 + row % 2, *rest]
                tables.append(SparseCounts.of(shape, cells, times))
            values.append(vocabulary.strings)
            counts.append(SparseCounts.of(shape[:2], tables[0].cells()[:2], tables[0].values))
            sides += tables if len(tables) > 1 else []
        return EmissionCounts(values, counts, sides)

    def state(self) -> State:
        if not self.histories:
            return {}
        return {
            "values": [each.strings() for each in self._values],
            "tallies": [[each.totals() for each in tallies] for tallies in self._tallies],
            "histories": dict(self.histories),
        }


def _add_emissions(new: EmissionCounts, old: EmissionCounts, labels: Tensor) -> EmissionCounts:
    """The sum of both. `new` has all the values of `old`, whose label `k` is now `labels[k]`."""
    rows = []
    for ours, theirs in zip(new.values, old.values, strict=True):
        places = Vocabulary(ours).lookup(theirs).to(labels.device) * 2
        rows.append(torch.stack([places, places + 1], 1).flatten())
    counts = [
        a.plus(b, (row, labels)) for a, b, row in zip(new.counts, old.counts, rows, strict=True)
    ]
    sides = [
        a.plus(b, (rows[0], labels, labels)) for a, b in zip(new.sides, old.sides, strict=False)
    ]
    return EmissionCounts(new.values, counts, sides)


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
            cut = contexts.default_cut(history, width - 1) if options.cut is None else options.cut
            grown = contexts.grow(history, width, options.order, options.density, cut)
            shape, following = contexts.prune(*grown, cut)
        else:
            shape, following = contexts.grow(history, width, options.order)
        tree = ContextTree(shape.keys, following, self._trust(shape, following), legal)
        mixture = None
        if options.fits_mixture:
            chances = torch.cat(list(self._emitted(counts, emissions, device)))
            trust, mixture = contexts.fit_mixture(
                tree, history.long(), chances, options.mixture, options.em_iterations
            )
            tree = ContextTree(shape.keys, following, trust, legal)
        elif options.mixture is not None:
            mixture = torch.full_like(tree.trust, options.mixture).float()
        family = VLMC if is_variable else HMM
        return family(self.labels.strings, tree, emissions, mixture, history)

    def _with_earlier(self, new: Counts, device: torch.device) -> tuple[EmissionCounts, Tensor]:
        if self.earlier is None:
            return new.emissions(device), new.history(device)
        old = self.earlier.to(device).model
        assert isinstance(old, MarkovModel) and old.history is not None
        edge, history = torch.tensor([len(self.labels)], device="cpu"), new.history(device)
        renumbered = torch.cat([self.labels.lookup(old.labels), edge]).to(device)
        counts = new.emissions(device, old.emissions.counts.values)
        counts = _add_emissions(counts, old.emissions.counts, renumbered)
        return counts, torch.cat([renumbered.to(history.dtype)[old.history.long()], history[1:]])

    def _trust(self, shape: Shape, counts: SparseCounts) -> Tensor:
        options = self.options
        if options.weights and (options.smoothing == "fixed" or options.fits_mixture):
            return contexts.fixed(shape, options.weights)
        if options.smoothing == "em":
            return contexts.per_context(shape, counts, options.em_iterations)
        if options.smoothing == "witten-bell":
            return contexts.witten_bell(counts)
        if options.smoothing == "interpolation":
            return contexts.deleted_interpolation(shape, counts)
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
