"""The LightningModule that learns a CRF and its encoder together."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import torch
from torch import Tensor

from etiqueta.encoders.encoder import Encoder
from etiqueta.encoders.frozen import FrozenTransformer
from etiqueta.encoders.options import EncoderOptions
from etiqueta.encoders.tuned import TunedTransformer
from etiqueta.encoders.words import WordsAndCharacters
from etiqueta.models.encoded_crf import EncodedChoice, EncodedCRF
from etiqueta.training.data.split import Batch
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.learner import full_precision
from etiqueta.training.modules.choice import ChoiceModule
from etiqueta.training.modules.crf.batches import FeatureBatch
from etiqueta.training.modules.crf.module import CRFModule
from etiqueta.training.modules.crf.optimizers import JointOptimizer, rate_factor
from etiqueta.training.modules.neural.encoder import (
    FrozenVectors,
    TunedVectors,
    finished,
    in_context,
    new_encoder,
    own_randomness,
)
from etiqueta.training.run.averaging import WeightAverage, Weights

_EPOCHS = 10
_LONGEST_GRADIENT = 1.0
_SAMPLE_SENTENCES = 200


class EncodedCRFModule(CRFModule):
    """The features keep their Adagrad, and the encoder learns by AdamW from the same loss."""

    Encoded: Any = EncodedCRF
    memory_advice = "lower model.batch_words, or model.encoder.window, layers or tuned_layers"
    # The reader's two tables never change, and DDP would send them at every step.
    _ddp_params_and_buffers_to_ignore = (
        "head.weights",
        "encoder.reader.given",
        "encoder.reader.forgetting",
    )

    def __init__(self, data: TrainingData) -> None:
        options: EncoderOptions = data.options.encoder
        with own_randomness(torch.device("cpu"), data.recipe.seed):
            super().__init__(data)
            self.encoder = new_encoder(options, data.train, self.head.width)
        self.is_tuned = isinstance(self.encoder.reader, TunedTransformer)
        self.average = WeightAverage(self.options.averaging, on_disk=self.is_tuned)
        self._vectors: Callable[[Batch], Tensor] | None = None

    def training_step(self, batch: FeatureBatch, batch_idx: int) -> dict[str, Tensor]:
        batch = batch.share(self.group)
        with self.randomness(batch_idx):
            dense = self.encoder(batch.frame, self._vectors(batch) if self._vectors else None)
            draws = torch.rand(len(batch.sentences), device=self.device)
        alone = draws < self.options.encoder.alone
        loss = self.head.loss(batch, self.current_epoch, dense, alone[batch.frame.sentence])
        return {"loss": loss / self.head.batches.words, "summed": loss.detach()}

    def randomness(self, batch_idx: int) -> AbstractContextManager[None]:
        seed = hash((self.data.recipe.seed, self.current_epoch, batch_idx + 1, self.group.rank))
        return own_randomness(self.device, seed)

    def configure_optimizers(self) -> Any:
        options = self.options.encoder
        tuned = set(self.encoder.reader.parameters() if self.is_tuned else ())
        learning = self._dense_parameters()
        rates = {"encoder": options.learning_rate, "transformer": options.tuning_rate}
        groups = [
            {"params": own, "name": name, "lr": rate, "initial_lr": rate}
            for name, rate in rates.items()
            if (own := [each for each in learning if (each in tuned) == (name == "transformer")])
        ]
        is_fused = self.device.type in ("cpu", "cuda")
        dense = torch.optim.AdamW(groups, weight_decay=options.weight_decay, fused=is_fused)
        return JointOptimizer(sparse=self.head.optimizer(), dense=dense)

    def _dense_parameters(self) -> list[Tensor]:
        encoders = (each for each in self.modules() if isinstance(each, Encoder))
        return [each for own in encoders for each in own.parameters() if each.requires_grad]

    def on_before_optimizer_step(self, optimizer: Any) -> None:
        super().on_before_optimizer_step(optimizer.parts["sparse"])
        torch.nn.utils.clip_grad_norm_(self._dense_parameters(), _LONGEST_GRADIENT)
        (epoch, done), options = self.batches.position, self.options.encoder
        epochs = epoch + done / min(len(self.batches), self.trainer.num_training_batches)
        for group in optimizer.parts["dense"].param_groups:
            group["lr"] = group["initial_lr"] * rate_factor(epochs, options.warmup, options.decay)

    @full_precision
    def on_fit_start(self) -> None:
        """A transformer reads the corpus here, where the module is on its device."""
        reader, train = self.encoder.reader, self.data.train
        if self._vectors is None and isinstance(reader, FrozenTransformer):
            self._vectors = FrozenVectors(reader, self)
        if self._vectors is None and isinstance(reader, TunedTransformer):
            self._vectors = TunedVectors(reader, train)
        if self._vectors and not self.state.is_fitted and not self.options.encoder.start:
            sample = train.sentences[:: max(1, len(train.lengths) // _SAMPLE_SENTENCES)]
            reader.eval()
            self.encoder.standardize(self._vectors(train.batch(sample).to(self.device)))
            reader.train()

    def epochs(self) -> int:
        return self.options.epochs or _EPOCHS

    def unused_settings(self) -> dict[str, str]:
        return {} if self.is_tuned else super().unused_settings()

    def decode(self, model: EncodedCRF, batch: Batch) -> Tensor:
        """A batch of the dev or test set may cut a document, which a transformer reads whole."""
        if not isinstance(model.encoder.reader, WordsAndCharacters):
            model.encoder_scores(batch.frame, in_context(model.encoder.reader, batch))
        return model.decode(batch.frame)

    def model_with(self, weights: Weights, *, compact: bool) -> Any:
        if not self.state.is_within_step:
            self.zero_grad()  # The copy takes the gradients' room.
        encoder = finished(self.encoder, weights, "encoder.", self.options.temperature)
        return self.Encoded.of(super().model_with(weights, compact=compact), encoder)


class EncodedChoiceModule(EncodedCRFModule, ChoiceModule):
    Encoded = EncodedChoice
