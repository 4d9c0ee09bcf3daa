"""The LightningModule that learns a CRF by gradient descent."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from pytorch_lightning import Callback
from torch import Tensor

from etiqueta.encoders.options import EncoderOptions
from etiqueta.errors import RecipeError
from etiqueta.features.templates import Template
from etiqueta.models.base import Model
from etiqueta.options import at_least, error_at
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.learner import Learner
from etiqueta.training.modules.crf.batches import FeatureBatch
from etiqueta.training.modules.crf.head import CRFHead
from etiqueta.training.modules.crf.optimizers import RowAdagrad, clip_gradients
from etiqueta.training.run.averaging import WeightAverage, WeightAveraging, Weights
from etiqueta.training.run.callbacks import ExplainOutOfMemory, LogLoss, diverged

_ENOUGH_WORDS = 3_000_000


@dataclass(frozen=True)
class CRFOptions:
    templates: list[Any]
    """What the model reads around each word, such as `word_-1` or `suffix3_0 pos_1`."""
    epochs: int | None = at_least(1, None)
    """Passes over the corpus. By default 10, falling to 3 at a million words."""
    batch_words: int = at_least(1, 8000)
    """Words in a batch. A small corpus gets fewer, so that an epoch still has 50 steps."""
    learning_rate: float = at_least(0, 0.5)
    """The size of Adagrad's first step."""
    dropout: float = at_least(0, 0.3, at_most=0.95)
    """The chance that a word's feature is hidden for one step."""
    l1: float = at_least(0, 0.0)
    """The loss adds this times |w| for each feature weight w. It drives weights to zero."""
    l2: float = at_least(0, 0.0)
    """The loss adds this times w² for each feature weight w. It keeps weights small."""
    margin: float = at_least(0, 0.0)
    """In training, wrong labels get this head start (softmax-margin)."""
    averaging: float = at_least(0, 0.5, at_most=0.99)
    """The model is a running average of each epoch's weights. Earlier epochs get this share."""
    recall_bias: float = 0.0
    """Subtracted from the score of `O` after training. It finds more spans, less precisely."""
    temperature: float = at_least(0.01, 1.0)
    """Divides every score after training, to calibrate probabilities. The best path stays."""
    min_count: int = at_least(1, 2)
    """A template of several terms needs this many occurrences of a value to make it a feature."""
    prune: float = at_least(0, 0.03)
    """Weights smaller than this are dropped from the model."""
    encoder: EncoderOptions | None = None
    """A neural network whose scores add to the features'."""

    def parsed_templates(self) -> list[Template]:
        if not self.templates and self.encoder is None:
            raise RecipeError("model.templates is empty")
        parsed = []
        for text in self.templates:
            try:
                parsed.append(Template.parse(str(text)))
            except RecipeError as error:
                raise error_at(text, error.cause) from error
        return list(dict.fromkeys(parsed))

    def inputs(self) -> set[str]:
        read = {name for template in self.parsed_templates() for name in template.columns}
        return read.union(self.encoder.columns if self.encoder else ())


class CRFModule(Learner):
    """Every process takes its share of each batch, so their number does not change the result."""

    Options: ClassVar[type] = CRFOptions
    Head: Any = CRFHead
    takes_partial_labels = True
    memory_advice = "lower model.batch_words, raise model.min_count, or use fewer templates"
    _ddp_params_and_buffers_to_ignore: Any = ("head.weights",)  # The head averages their gradient.

    def __init__(self, data: TrainingData) -> None:
        super().__init__(data)
        self.head = self.new_head()
        self.batches, self.average = self.head.batches, WeightAverage(self.options.averaging)

    def new_head(self) -> Any:
        return self.Head(self.data)

    def training_step(self, batch: FeatureBatch, batch_idx: int) -> dict[str, Tensor]:
        loss = self.head.loss(batch.share(self.group), self.current_epoch)
        return {"loss": loss / self.head.batches.words, "summed": loss.detach()}

    def configure_optimizers(self) -> Any:
        return self.head.optimizer()

    def configure_callbacks(self) -> list[Callback]:
        shared = super().configure_callbacks()
        own = [WeightAveraging(), LogLoss(), ExplainOutOfMemory()]
        return shared and [*shared, *own]

    def on_before_optimizer_step(self, optimizer: Any) -> None:
        if isinstance(optimizer, RowAdagrad):
            optimizer.scale = self.head.batches.words * self.trainer.accumulate_grad_batches

    def configure_gradient_clipping(
        self, optimizer: Any, gradient_clip_val: Any = None, gradient_clip_algorithm: Any = None
    ) -> None:
        if (gradient_clip_val or 0) > 0:
            by_value = gradient_clip_algorithm == "value"
            clip_gradients(self.parameters(), gradient_clip_val, by_value=by_value)

    def on_train_end(self) -> None:
        self.zero_grad()  # Or Lightning would copy the last gradients to the host.

    def epochs(self) -> int:
        return self.options.epochs or min(max(round(_ENOUGH_WORDS / self.data.train.size), 3), 10)

    def unused_settings(self) -> dict[str, str]:
        precision = self.trainer.precision
        reason = "only a transformer that is fine-tuned uses mixed precision"
        return {f"precision={precision!r}": reason} if "mixed" in str(precision) else {}

    def current_model(self) -> Model:
        return self.model_with(self.average.latest(self), compact=False)

    def to_model(self) -> Model:
        model = self.model_with(self.average.final(self), compact=True)
        # No loss has seen the last step, nor the rounding. An illegal transition's -inf is fine.
        tensors = (each if n == "moves" else each.abs() for n, each in model.state_dict().items())
        if not all(bool((each.float() < math.inf).all()) for each in tensors):
            raise diverged("a weight")
        return model

    def model_with(self, weights: Weights, *, compact: bool) -> Model:
        own = {name: weights[f"head.{name}"] for name, _ in self.head.named_parameters()}
        return self.head.to_model(own, compact=compact)
