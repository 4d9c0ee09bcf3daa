"""The LightningModule that learns a CRF by gradient descent."""

from __future__ import annotations

import math
from typing import Any

from pytorch_lightning import Callback
from torch import Tensor

from etiqueta.models.base import Model
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.learner import Learner
from etiqueta.training.modules.crf.adagrad import RowAdagrad, clip_gradients
from etiqueta.training.modules.crf.batches import FeatureBatch
from etiqueta.training.modules.crf.head import CRFHead
from etiqueta.training.modules.crf.options import CRFOptions
from etiqueta.training.run.averaging import WeightAverage, WeightAveraging, Weights
from etiqueta.training.run.callbacks import ExplainOutOfMemory, LogLoss, diverged

_ENOUGH_WORDS = 3_000_000


class CRFModule(Learner):
    """Every process takes its share of each batch, so their number does not change the result."""

    Options: type = CRFOptions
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
        own = [WeightAveraging(), LogLoss(), ExplainOutOfMemory(self.memory_advice)]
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
