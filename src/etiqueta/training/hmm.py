"""Learning a hidden Markov model."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

import torch
from torch import Tensor

from etiqueta.errors import DataError, RecipeError
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.features.templates import Template
from etiqueta.formats import read_documents
from etiqueta.models.hmm import HMM
from etiqueta.models.markov.baum_welch import BaumWelch, Expected, Start
from etiqueta.models.markov.contexts import Shape
from etiqueta.models.markov.model import MarkovModel
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.ops.sparse_counts import SparseCounts
from etiqueta.options import at_least
from etiqueta.tagging.annotation import given_columns
from etiqueta.text.document import WORD
from etiqueta.training.distributed import own_share, sum_across
from etiqueta.training.markov.context_algorithm import grow
from etiqueta.training.markov.learner import MarkovLearner, MarkovOptions


@dataclass(frozen=True)
class BaumWelchOptions:
    iterations: int = at_least(0, 0)
    """The most iterations, each an epoch; 0 only counts."""
    tolerance: float = at_least(0, 1e-4)
    """Stop when an iteration raises the log-likelihood by less than this for each word."""
    start: Start = "supervised"
    """The counted model; only which labels each word was seen with; or chance."""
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
    """How many labels a label depends on."""
    paired: bool = False
    """Moura's second order: a pair of labels emits the pair of observations that ends with it."""
    baum_welch: BaumWelchOptions = field(default_factory=BaumWelchOptions)
    """Re-estimation after counting."""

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

    def epochs(self) -> int:
        return max(self.options.baum_welch.iterations, 1)

    def prepare(self) -> int:
        steps, options = super().prepare(), self.options.baum_welch
        self.run: BaumWelch | None = None
        if options.iterations:
            frames = [] if options.keep_labels else [self.data.train.frame]
            frames += [self._read_text(options.text)] if options.text else []
            self.run = BaumWelch(
                self.count(), frames, options.start, anchored=options.keep_labels, seed=self.seed
            )
        return steps

    def learn(self, step: int) -> None:
        if self.run is None:
            return super().learn(step)
        tolerance = self.options.baum_welch.tolerance
        if not self.run.has_converged(tolerance):
            parts = own_share(torch.arange(len(self.run.parts), device="cpu"))
            self.run.iterate(parts.tolist(), sum_across)
        self.log("log_likelihood", self.run.log_likelihoods[-1] / self.run.words, prog_bar=True)
        self.trainer.should_stop |= self.run.has_converged(tolerance)
        return None

    def finish(self) -> MarkovModel:
        if self.run is None:
            return super().finish()
        return HMM(self.run.model.labels, *self.run.estimates())

    def progress(self) -> State:
        if self.run is None or self.run.expected is None:
            return {}
        return {"log_likelihoods": self.run.log_likelihoods, **self.run.expected._asdict()}

    def resume(self, progress: State) -> None:
        if self.run is not None and progress:
            device = self.run.moves.device
            self.run.log_likelihoods = list(progress["log_likelihoods"])
            emitted = [each.to(device) for each in progress["emitted"]]
            self.run.maximise(Expected(progress["moves"].to(device), emitted))

    def _read_text(self, path: Path) -> Frame:
        train, documents = self.data.train.frame, list(read_documents(path))
        for document in documents:
            if not document.is_tokenized:
                self.data.tokenizer.tokenize(document)
        wanted = self.inputs(self.options).union(*(s.inputs() for s in train.sources.values()))
        given = wanted.intersection(*(given_columns(document, wanted) for document in documents))
        frame = Frame.from_documents(documents, sorted({WORD, *given}), train.device)
        if not frame.size:
            raise DataError("model.baum_welch.text has no words", path)
        return frame.with_sources(train.sources)
