"""The LightningModule that learns a Markov tagger by counting, in one epoch."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

import torch
from torch import Tensor

from etiqueta.errors import ModelError, RecipeError
from etiqueta.features.column import Vocabulary
from etiqueta.features.source import State
from etiqueta.models.markov.contexts import ALMOST_ONE, ContextTree, Shape
from etiqueta.models.markov.emissions import EmissionCounts, Emissions
from etiqueta.models.markov.model import MarkovModel
from etiqueta.models.markov.observation import Observation
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.ops.sparse_counts import SparseCounts
from etiqueta.tagging.labels import LabelSet
from etiqueta.tagging.pipeline import load
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.schemes import complete_labels
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.split import Batch
from etiqueta.training.data.training_data import Lesson
from etiqueta.training.modules.direct import DirectLearner
from etiqueta.training.modules.markov import smoothing
from etiqueta.training.modules.markov.counting import Counts, add_emissions
from etiqueta.training.modules.markov.options import MarkovOptions
from etiqueta.training.precision import full_precision
from etiqueta.training.process_group import Team
from etiqueta.training.run import flags
from etiqueta.training.run.upgrade import count_as_whole_epochs

COUNTED_WORDS = 2**17

_LIGHTNINGS_EPOCHS = 1000


class MarkovLearner(DirectLearner):
    Model: ClassVar[type[MarkovModel]]
    options: MarkovOptions

    def __init__(self, lesson: Lesson) -> None:
        super().__init__(lesson)
        self.earlier = self._load_earlier(self.options.add_to) if self.options.add_to else None
        if self.earlier is not None:
            names, scheme = (
                sorted({*self.label_set.names, *self.earlier.model.labels}),
                self.label_set.scheme,
            )
            self.label_set = LabelSet(complete_labels(names, scheme) if scheme else names, scheme)
            self.scores.label_set = self.label_set
        self._names = Vocabulary(self.label_set.names)
        self.batches = self._counted = Batches.in_order(lesson.train, words=COUNTED_WORDS)
        self._start_counts()

    @classmethod
    def inputs(cls, options: Any) -> set[str]:
        return {name for text in options.observed for name in Observation(text).template.columns}

    @abstractmethod
    def count_contexts(self, history: Tensor, width: int) -> tuple[Shape, SparseCounts]:
        """The family's tree of contexts, from labels with an edge around each sentence."""

    def take(self, batch: Batch) -> None:
        self._count(batch, self.team)
        if self.trainer.is_last_batch:
            self.step(self.finish)
            self.trainer.should_stop = True

    def on_fit_start(self) -> None:
        super().on_fit_start()
        self.trainer.should_stop |= self.trainer.ckpt_path is not None and self._is_done

    def on_fit_end(self) -> None:
        if not self._counts.histories:
            message = "left no batch to learn from, so the whole training set was counted"
            flags.warn(self.trainer, f"{flags.limits(self.trainer)} {message}")
            self.count_all()
        elif not self._is_done:
            done = (
                f"{len(self._counts.histories)} of the training set's {len(self._counted)} batches"
            )
            flags.warn(
                self.trainer, f"because of {flags.limits(self.trainer)}, only {done} were counted"
            )
        self.standing.is_fitted = True
        super().on_fit_end()

    def idle_flags(self) -> dict[str, str]:
        idle, trainer = super().idle_flags(), self.trainer
        for name, limit in [("max_epochs", trainer.max_epochs), ("max_steps", trainer.max_steps)]:
            if (limit or 0) > 1 and (name, limit) != ("max_epochs", _LIGHTNINGS_EPOCHS):
                idle[f"{name}={limit}"] = "counting is done in one epoch, which is one step"
        return idle

    def finish(self) -> MarkovModel:
        if not self._counts.histories:
            raise ModelError("the module has counted nothing yet: call Trainer.fit first")
        if not self._estimated:
            self._estimated.append(self._estimate(*self._all_counts()))
        return self._estimated[0]

    def progress(self) -> State:
        return self._counts.state()

    def resume(self, progress: State) -> None:
        self._start_counts()
        self._counts.restore(progress)

    def upgrade(self, progress: State, checkpoint: dict[str, Any]) -> None:
        """Format 1 kept no counts."""
        self.count_all()
        count_as_whole_epochs(checkpoint, len(self.batches))

    def count_all(self) -> None:
        """Count the training set in this process alone, outside the Trainer's loop."""
        with full_precision(self.device):
            for number in range(len(self._counted)):
                self._count(self._counted[number].to(self.device), Team())

    @property
    def _is_done(self) -> bool:
        return len(self._counts.histories) == len(self._counted)

    def _start_counts(self) -> None:
        self._counts = Counts(self.options.emission_options(), len(self._names))
        self._estimated: list[MarkovModel] = []  # In a list, it stays out of `state_dict`.

    def _count(self, batch: Batch, team: Team) -> None:
        if (first := int(batch.sentences[0])) not in self._counts.histories:
            self._counts.add(first, batch.frame, batch.gold.ids(self._names), team)
            self._estimated = []

    def _all_counts(self) -> tuple[EmissionCounts, Tensor]:
        """Those of the batches so far, and of the model that they are added to."""
        device, history = self.device, self._counts.history(self.device)
        if self.earlier is None:
            return self._counts.emissions(device), history
        old = self.earlier.to(device).model
        assert isinstance(old, MarkovModel) and old.history is not None
        edge = torch.tensor([len(self._names)], device="cpu")
        renumbered = torch.cat([self._names.lookup(old.labels), edge]).to(device)
        counts = self._counts.emissions(device, old.emissions.counts.values)
        counts = add_emissions(counts, old.emissions.counts, renumbered)
        return counts, torch.cat([renumbered.to(history.dtype)[old.history.long()], history[1:]])

    def _estimate(self, counts: EmissionCounts, history: Tensor) -> MarkovModel:
        options, legal = self.options, self.label_set.legal().to(history.device)
        emissions = Emissions(counts, options.emission_options())
        shape, following = self.count_contexts(history, len(legal))
        tree = ContextTree(shape.keys, following, self._trust(shape, following), legal)
        mixture = None
        if options.mixture is not None:
            mixture = torch.full_like(tree.trust, options.mixture).float()
            if options.fits_mixture:
                emitted = torch.cat(list(self._emitted(emissions)))
                trust, mixture = smoothing.fit_mixture(
                    tree, history.long(), emitted, options.mixture, options.em_iterations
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

    def _emitted(self, emissions: Emissions) -> Iterator[Tensor]:
        """P(observations | label) along each counted batch's labels, and 1 at their edges."""
        for train, sentences in self._counted.groups:
            if (labels := self._counts.histories.get(int(sentences[0]))) is not None:
                labels, frame = labels.to(self.device).long(), train.batch(sentences).frame
                is_word, read = labels < len(self._names), emissions.read(frame.to(self.device))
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

    def complete(self, tagger: Tagger) -> Tagger:
        if self.earlier is None:
            return tagger
        known = Vocabulary(sorted({*tagger.known_words, *self.earlier.known_words}))
        sizes = {
            key: tagger.about[key] + self.earlier.about.get(key, 0)
            for key in ("sentences", "words")
        }
        tagger.known_words, tagger.about = known, {**tagger.about, **sizes}
        return tagger


def _observed(options: EmissionOptions) -> list[str]:
    return [Observation(text).name for text in options.observed]
