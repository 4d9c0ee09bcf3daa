"""The LightningModules that learn a Markov tagger: by counting in one epoch, or by Baum-Welch."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, ClassVar

import torch
from lightning_fabric.utilities import move_data_to_device

from etiqueta.errors import DataError, ModelError
from etiqueta.features.column import Vocabulary
from etiqueta.features.source import State
from etiqueta.formats import read_documents
from etiqueta.models.hmm import HMM
from etiqueta.models.markov.baum_welch import BaumWelch, Expected
from etiqueta.models.markov.model import MarkovModel
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.batch import given_columns
from etiqueta.text.document import LABEL, UNLABELLED, WORD, Document
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.split import Batch, Split
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.learner import DirectLearner, full_precision
from etiqueta.training.modules.markov.estimation import Counts, Estimator
from etiqueta.training.modules.markov.options import HMMOptions, VLMCOptions
from etiqueta.training.run.callbacks import limits, warn
from etiqueta.training.run.launch import ProcessGroup

_LIGHTNINGS_EPOCHS = 1000


class MarkovModule(DirectLearner):
    """What counting and Baum-Welch share: the training set's counts, and the model they give."""

    Options: ClassVar[type] = HMMOptions

    def __init__(self, data: TrainingData) -> None:
        super().__init__(data)
        self.estimator = Estimator(data, self.batches)
        self.counts = Counts(self.options.emission_options(), self.estimator.labels)

    @full_precision
    def count_all(self) -> None:
        """Count the training set in this process alone, outside the Trainer's loop."""
        for batch in self.estimator.batches:
            self.counts.add(batch.to(self.device), ProcessGroup())

    def to_tagger(self) -> Tagger:
        tagger = super().to_tagger()
        if (earlier := self.estimator.earlier) is not None:
            tagger.known_words = Vocabulary(sorted({*tagger.known_words, *earlier.known_words}))
            for key in ("sentences", "words"):
                tagger.about[key] += earlier.about.get(key, 0)
        return tagger


class HMMModule(MarkovModule):
    @full_precision
    def training_step(self, batch: Batch, batch_idx: int) -> None:
        self.counts.add(batch, self.group)
        if self.trainer.is_last_batch:
            self.step(self.to_model)  # The counts become probabilities.
            self.trainer.should_stop = True

    def to_model(self) -> MarkovModel:
        if not self.counts.histories:
            raise ModelError("the module has counted nothing yet: call Trainer.fit first")
        self.counts.model = self.counts.model or self.estimator(self.counts, self.device)
        return self.counts.model

    def on_fit_start(self) -> None:
        is_done = len(self.counts.histories) == len(self.batches)
        self.trainer.should_stop |= is_done and self.trainer.ckpt_path is not None

    def on_fit_end(self) -> None:
        done, total, cause = len(self.counts.histories), len(self.batches), limits(self.trainer)
        if not done:
            warn(self.trainer, f"{cause} left no batch to learn from, so all of them were counted")
            self.count_all()
        elif done < total:
            counted = f"only {done} of the training set's {total} batches were counted"
            warn(self.trainer, f"because of {cause}, {counted}")
        self.state.is_fitted = True

    def unused_settings(self) -> dict[str, str]:
        unused, trainer = super().unused_settings(), self.trainer
        for name, limit in [("max_epochs", trainer.max_epochs), ("max_steps", trainer.max_steps)]:
            if (limit or 0) > 1 and (name, limit) != ("max_epochs", _LIGHTNINGS_EPOCHS):
                unused[f"{name}={limit}"] = "counting is done in one epoch, which is one step"
        return unused

    def get_extra_state(self) -> State:
        return self.counts.state()

    def set_extra_state(self, state: State) -> None:
        self.counts = Counts(self.options.emission_options(), self.estimator.labels, state)


class VLMCModule(HMMModule):
    """It counts as the HMM does. Its estimator grows and prunes the contexts."""

    Options = VLMCOptions


class BaumWelchModule(MarkovModule):
    """Starts from the counted model. An epoch is one iteration, and ends with its one step."""

    _sums: list[torch.Tensor]

    def __init__(self, data: TrainingData) -> None:
        super().__init__(data)
        self.count_all()
        options = self.options.baum_welch
        splits = [] if options.keep_labels else [data.train]
        splits += [self._read_text(options.text)] if options.text else []
        self.batches = Batches.in_order(*splits)
        self.set_extra_state({})

    @full_precision
    def training_step(self, batch: Batch, batch_idx: int) -> None:
        run = self.baum_welch()
        if not self._is_done():  # The E step.
            counts, parts = run.no_counts(), run.parts(batch.frame)
            likelihood = run.expect(parts[self.group.rank :: self.group.size], counts)
            own = [self.group.sum(each) for each in (counts.moves, *counts.emitted, likelihood)]
            self._sums = list(map(torch.add, own, self._sums)) if self._sums else own
        if self.trainer.is_last_batch:
            self.step(self._maximise)
            per_word = run.log_likelihoods[-1] / run.words
            self.log("log_likelihood", per_word, prog_bar=True, batch_size=1)
            self.trainer.should_stop |= self._is_done()

    def _maximise(self) -> None:
        if self._sums:
            (moves, *emitted, likelihood), self._sums = self._sums, []
            self.baum_welch().conclude(Expected(moves, emitted), likelihood)

    def _is_done(self) -> bool:
        """The recipe's `trainer.max_epochs` takes the place of its iterations."""
        run, options = self.baum_welch(), self.options.baum_welch
        has_limit = "max_epochs" in self.data.recipe.trainer
        is_at_limit = not has_limit and len(run.log_likelihoods) >= options.iterations
        return is_at_limit or run.has_converged(options.tolerance)

    def epochs(self) -> int:
        return self.options.baum_welch.iterations

    def to_model(self) -> HMM:
        return HMM(self.estimator.labels.strings, *self.baum_welch().estimates())

    def get_extra_state(self) -> State:
        if (run := self._run) is None:
            return self._saved
        expected = run.expected and tuple(run.expected)
        return {"log_likelihoods": [*run.log_likelihoods], "expected": expected, "sums": self._sums}

    def set_extra_state(self, state: State) -> None:
        self._run: Any = None
        self._saved = state

    @full_precision
    def baum_welch(self) -> BaumWelch:
        """The re-estimation, built when it is first needed on this module's device."""
        device, options, seed = self.device, self.options.baum_welch, self.data.recipe.seed
        if self._run is None or self._run.moves.device != device:
            saved = move_data_to_device(self.get_extra_state(), device)
            model = self.estimator(self.counts, torch.device("cpu")).to(device)
            frames = (batch.to(device).frame for batch in self.batches)
            run = BaumWelch(model, frames, options.start, anchored=options.keep_labels, seed=seed)
            run.log_likelihoods = list(saved.get("log_likelihoods", ()))
            if saved.get("expected"):
                run.maximise(Expected(*saved["expected"]))
            # This epoch's expected counts so far, and then their log-likelihood.
            self._run, self._sums = run, saved.get("sums", [])
        return self._run

    def _read_text(self, path: Path) -> Split:
        sources = self.data.train.sources
        wanted = self.options.inputs().union(*(each.inputs() for each in sources.values()))

        def unlabelled(document: Document) -> Document:
            if not document.is_tokenized:
                self.data.tokenizer.tokenize(document)
            given = {WORD, *given_columns(document, wanted)}
            columns = {name: each for name, each in document.columns.items() if name in given}
            return replace(document, columns={**columns, LABEL: [UNLABELLED] * len(columns[WORD])})

        documents = (each for each in map(unlabelled, read_documents(path)) if each.lengths)
        if (first := next(documents, None)) is None:
            raise DataError("model.baum_welch.text has no words", path)
        return Split.of(chain([first], documents)).with_sources(sources)
