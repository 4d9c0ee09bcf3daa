"""The LightningModule of Baum-Welch: an epoch is one iteration, and ends with its one step."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from etiqueta.errors import DataError
from etiqueta.features.source import State
from etiqueta.formats import read_documents
from etiqueta.models.hmm import HMM
from etiqueta.models.markov.baum_welch import BaumWelch, Expected
from etiqueta.models.markov.model import MarkovModel
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.columns import given_columns
from etiqueta.text.document import LABEL, UNLABELLED, WORD, Document
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.documents import write_split
from etiqueta.training.data.split import Batch, Split
from etiqueta.training.modules.direct import DirectLearner
from etiqueta.training.modules.markov.learner import COUNTED_WORDS, MarkovLearner
from etiqueta.training.precision import full_precision
from etiqueta.training.run.upgrade import another_corpus, count_as_whole_epochs


class BaumWelchLearner(DirectLearner):
    """Starts from the model that `counter` counts, before any Trainer runs."""

    def __init__(self, counter: MarkovLearner) -> None:
        super().__init__(counter.lesson)
        counter.count_all()
        self._counter = [counter]  # In a list, it stays out of `state_dict`.
        self.label_set = self.scores.label_set = counter.label_set
        options = self.options.baum_welch
        splits = [] if options.keep_labels else [self.lesson.train]
        splits += [self._read_text(options.text)] if options.text else []
        self.batches = Batches.in_order(*splits, words=COUNTED_WORDS)
        self._run: BaumWelch | None = None
        self._saved: State = {}
        self._counts: tuple[Expected, Tensor] | None = None
        """The expected counts and the log-likelihood of this epoch's batches so far."""

    @classmethod
    def inputs(cls, options: Any) -> set[str]:
        return MarkovLearner.inputs(options)

    def epochs(self) -> int:
        iterations: int = self.options.baum_welch.iterations
        return iterations

    def take(self, batch: Batch) -> None:
        run, team = self._running(), self.team
        if not self._is_done():
            parts, own = run.parts(batch.frame)[team.rank :: team.size], run.no_counts()
            total = team.sum(run.expect(parts, own))
            for counts in (own.moves, *own.emitted):
                team.sum(counts)
            if self._counts is not None:
                (moves, emitted), before = self._counts
                for ours, earlier in zip(
                    [own.moves, *own.emitted, total], [moves, *emitted, before], strict=True
                ):
                    ours += earlier
            self._counts = own, total
        if self.trainer.is_last_batch:
            self.step(self._maximise)
            self.log(
                "log_likelihood", run.log_likelihoods[-1] / run.words, prog_bar=True, batch_size=1
            )
            self.trainer.should_stop |= self._is_done()

    def finish(self) -> MarkovModel:
        run = self._running()
        return HMM(run.model.labels, *run.estimates())

    def complete(self, tagger: Tagger) -> Tagger:
        return self._counter[0].complete(tagger)

    def progress(self) -> State:
        if self._run is None:
            return self._saved
        expected, counts = self._run.expected, self._counts
        return {
            "log_likelihoods": list(self._run.log_likelihoods),
            "expected": expected and tuple(expected),
            "counts": counts and (tuple(counts[0]), counts[1]),
        }

    def resume(self, progress: State) -> None:
        self._run, self._saved = None, progress

    def upgrade(self, progress: State, checkpoint: dict[str, Any]) -> None:
        count_as_whole_epochs(checkpoint, len(self.batches))
        if progress:
            with full_precision(self.device):
                shapes = [each.shape for each in self._running().no_counts().emitted]
            if shapes != [each.shape for each in progress["emitted"]]:
                raise another_corpus()
            self.resume(
                {**progress, "expected": (progress["moves"], progress["emitted"]), "counts": None}
            )

    def _is_done(self) -> bool:
        """The recipe's `trainer.max_epochs` takes the place of its iterations."""
        run, options = self._running(), self.options.baum_welch
        has_limit = "max_epochs" in self.lesson.recipe.trainer
        is_at_limit = not has_limit and len(run.log_likelihoods) >= options.iterations
        return is_at_limit or run.has_converged(options.tolerance)

    def _maximise(self) -> None:
        if self._counts is not None:
            self._running().conclude(*self._counts)
        self._counts = None

    def _running(self) -> BaumWelch:
        """The re-estimation, built when it is first needed on this module's device."""
        device, options = self.device, self.options.baum_welch
        if self._run is not None and self._run.moves.device == device:
            return self._run
        saved, counter = self.progress(), self._counter[0]
        frames = (self.batches[number].to(device).frame for number in range(len(self.batches)))
        self._run = run = BaumWelch(
            counter.finish().to(device),
            frames,
            options.start,
            anchored=options.keep_labels,
            seed=self.lesson.recipe.seed,
        )
        run.log_likelihoods = list(saved.get("log_likelihoods", ()))
        if expected := saved.get("expected"):
            run.maximise(_moved(expected, device))
        counts = saved.get("counts")
        self._counts = counts and (_moved(counts[0], device), counts[1].to(device))
        return run

    def _read_text(self, path: Path) -> Split:
        sources = self.lesson.train.sources
        wanted = self.inputs(self.options).union(*(each.inputs() for each in sources.values()))

        def unlabelled(document: Document) -> Document:
            if not document.is_tokenized:
                self.lesson.tokenizer.tokenize(document)
            given = {WORD, *given_columns(document, wanted)}
            columns = {name: each for name, each in document.columns.items() if name in given}
            return replace(document, columns={**columns, LABEL: [UNLABELLED] * len(columns[WORD])})

        documents = (each for each in map(unlabelled, read_documents(path)) if each.lengths)
        if (first := next(documents, None)) is None:
            raise DataError("model.baum_welch.text has no words", path)
        return write_split(chain([first], documents)).with_sources(sources)


def _moved(counts: tuple[Tensor, list[Tensor]], device: torch.device) -> Expected:
    return Expected(counts[0].to(device), [each.to(device) for each in counts[1]])
