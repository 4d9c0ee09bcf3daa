"""The LightningModules that learn a Markov tagger by counting, in one epoch."""

from __future__ import annotations

from etiqueta.errors import ModelError
from etiqueta.features.column import Vocabulary
from etiqueta.features.source import State
from etiqueta.models.markov.model import MarkovModel
from etiqueta.tagging.tagger import Tagger
from etiqueta.training.data.split import Batch
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.modules.direct import DirectLearner
from etiqueta.training.modules.markov.counting import Counts
from etiqueta.training.modules.markov.estimation import Estimator
from etiqueta.training.modules.markov.options import HMMOptions, VLMCOptions
from etiqueta.training.precision import full_precision
from etiqueta.training.process_group import ProcessGroup
from etiqueta.training.run.settings import limits, warn

_LIGHTNINGS_EPOCHS = 1000


class MarkovModule(DirectLearner):
    """What counting and Baum-Welch share: the training set's counts, and the model they give."""

    Options: type = HMMOptions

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
