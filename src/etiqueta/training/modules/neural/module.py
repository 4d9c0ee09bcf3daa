"""The LightningModule that learns a CRF and its encoder together."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor

from etiqueta.encoders.encoder import Encoder
from etiqueta.encoders.frozen import FrozenTransformer
from etiqueta.encoders.options import EncoderOptions
from etiqueta.encoders.reader import Reader
from etiqueta.encoders.tuned import TunedTransformer
from etiqueta.encoders.words import WordsAndCharacters
from etiqueta.models.encoded_crf import EncodedCRF
from etiqueta.text.document import WORD
from etiqueta.training.data.split import Batch, Split
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.modules.crf.batches import FeatureBatch
from etiqueta.training.modules.crf.module import CRFModule
from etiqueta.training.modules.neural.optimizer import JointOptimizer, rate_factor
from etiqueta.training.modules.neural.vectors import FrozenVectors, TunedVectors, in_context
from etiqueta.training.precision import full_precision
from etiqueta.training.run.averaging import WeightAverage, Weights

_EPOCHS = 10
_LONGEST_GRADIENT = 1.0
_SAMPLE_SENTENCES = 200


class EncodedCRFModule(CRFModule):
    """The features keep their Adagrad, and the encoder learns by AdamW from the same loss."""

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
            encoder = Encoder(
                _reader(options, data.train),
                {name: _common_values(data.train, name) for name in options.columns},
                len(data.label_set.names),
                column_size=options.column_size,
                size=options.size,
                lstm_layers=options.lstm_layers,
                dropout=options.dropout,
                column_dropout=options.column_dropout,
            )
        super().__init__(data)
        self.encoder, self.is_tuned = encoder.train(), bool(options.tuned_layers)
        self.average = WeightAverage(self.options.averaging, on_disk=self.is_tuned)
        self._vectors: Callable[[Batch], Tensor] | None = None

    def training_step(self, batch: FeatureBatch, batch_idx: int) -> dict[str, Tensor]:
        batch = batch.share(self.group)
        seed = hash((self.data.recipe.seed, self.current_epoch, batch_idx + 1, self.group.rank))
        with own_randomness(self.device, seed):
            dense = self.encoder(batch.frame, self._vectors(batch) if self._vectors else None)
            alone = (
                torch.rand(len(batch.sentences), device=self.device) < self.options.encoder.alone
            )
        loss = self.head.loss(batch, self.current_epoch, dense, alone[batch.frame.sentence])
        return {"loss": loss / self.head.batches.words, "summed": loss.detach()}

    def configure_optimizers(self) -> Any:
        options = self.options.encoder
        tuned = set(self.encoder.reader.parameters() if self.is_tuned else ())
        learning = [each for each in self.encoder.parameters() if each.requires_grad]
        rates = {"encoder": options.learning_rate, "transformer": options.tuning_rate}
        groups = [
            {"params": own, "name": name, "lr": rate, "initial_lr": rate}
            for name, rate in rates.items()
            if (own := [each for each in learning if (each in tuned) == (name == "transformer")])
        ]
        is_fused = self.device.type in ("cpu", "cuda")
        dense = torch.optim.AdamW(groups, weight_decay=options.weight_decay, fused=is_fused)
        return JointOptimizer(sparse=self.head.optimizer(), dense=dense)

    def on_before_optimizer_step(self, optimizer: Any) -> None:
        super().on_before_optimizer_step(optimizer.parts["sparse"])
        torch.nn.utils.clip_grad_norm_(self.encoder.parameters(), _LONGEST_GRADIENT)
        (epoch, done), options = self.batches.position, self.options.encoder
        epochs = epoch + done / min(len(self.batches), self.trainer.num_training_batches)
        for group in optimizer.parts["dense"].param_groups:
            group["lr"] = group["initial_lr"] * rate_factor(epochs, options.warmup, options.decay)

    @full_precision
    def on_fit_start(self) -> None:
        """A transformer reads the corpus here, where the module is on its device."""
        reader, train = self.encoder.reader, self.data.train
        if self._vectors is None and isinstance(reader, FrozenTransformer):
            is_shown = self.trainer.progress_bar_callback is not None
            self._vectors = FrozenVectors(reader, train, self.device, self.group, is_shown)
        if self._vectors is None and isinstance(reader, TunedTransformer):
            self._vectors = TunedVectors(reader, train)
        if self._vectors is not None and not self.state.is_fitted:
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

    def model_with(self, weights: Weights, *, compact: bool) -> EncodedCRF:
        if not self.state.is_within_step:
            self.zero_grad()  # The copy takes the gradients' room.
        encoder = copy.deepcopy(self.encoder).float().eval().requires_grad_(False)
        for name, tensor in encoder.state_dict().items():
            if tensor.is_floating_point():
                tensor.copy_(weights.get(f"encoder.{name}", tensor))
                tensor.div_(self.options.temperature if name == "output.weight" else 1)
                tensor.copy_(tensor.half())
        sparse: Any = super().model_with(weights, compact=compact)
        return EncodedCRF.of(sparse, encoder)


def _reader(options: EncoderOptions, train: Split) -> Reader:
    if options.name is None:
        return WordsAndCharacters.learning(_counts(train, WORD), options)
    kind = TunedTransformer if options.tuned_layers else FrozenTransformer
    return kind.named(options.name, options)


def _counts(train: Split, name: str) -> Counter[str]:
    counts: Counter[str] = Counter()
    for batch in train.blocks():
        column = batch.frame[name]
        for value, count in zip(column.values, column.codes.bincount().tolist(), strict=False):
            counts[value] += count
    return +counts


def _common_values(train: Split, name: str) -> list[str]:
    """A value that occurs once is left to the embedding of those that never do."""
    return sorted(value for value, count in _counts(train, name).items() if count > 1)


@contextmanager
def own_randomness(device: torch.device, seed: int) -> Iterator[None]:
    """So that a resumed run draws what it would have drawn, and the caller's numbers are spared."""
    gpus = [device] if device.type == "cuda" else []
    with torch.random.fork_rng(devices=gpus, device_type="cuda"):
        on_gpus = (torch.cuda.default_generators[each.index] for each in gpus)
        for generator in (*on_gpus, torch.default_generator):
            generator.manual_seed(seed % 2**32)
        yield
