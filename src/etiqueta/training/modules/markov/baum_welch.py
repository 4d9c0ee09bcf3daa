"""The LightningModule of Baum-Welch: an epoch is one iteration, and ends with its one step."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import torch
from lightning_fabric.utilities import move_data_to_device

from etiqueta.errors import DataError
from etiqueta.features.source import State
from etiqueta.formats import read_documents
from etiqueta.models.hmm import HMM
from etiqueta.models.markov.baum_welch import BaumWelch, Expected
from etiqueta.text.batch import given_columns
from etiqueta.text.document import LABEL, UNLABELLED, WORD, Document
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.split import Batch, Split
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.modules.markov.module import MarkovModule
from etiqueta.training.precision import full_precision


class BaumWelchModule(MarkovModule):
    """Starts from the model that counting gives, before any Trainer runs."""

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
