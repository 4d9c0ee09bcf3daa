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
from etiqueta.training.data.training_data import Lesson
from etiqueta.training.modules.crf.averaging import Weights
from etiqueta.training.modules.crf.batches import FeatureBatch
from etiqueta.training.modules.crf.learner import CRFLearner
from etiqueta.training.modules.neural.feeds import FrozenFeed, TunedFeed, in_context, sample_of
from etiqueta.training.modules.neural.optimizer import JointOptimizer, rate_factor
from etiqueta.training.precision import full_precision

_EPOCHS = 10
_LONGEST_GRADIENT = 1.0


class EncodedCRFLearner(CRFLearner):
    """The features keep their Adagrad, and the encoder learns by AdamW from the same loss."""

    pool = 32  # The BiLSTM pads a batch to its longest sentence.
    _ddp_params_and_buffers_to_ignore = (  # type: ignore[assignment]
        *CRFLearner._ddp_params_and_buffers_to_ignore,
        "encoder.reader.given",  # These never change, and DDP would send them at every step.
        "encoder.reader.forgetting",
    )

    def __init__(self, lesson: Lesson) -> None:
        options: EncoderOptions = lesson.options.encoder
        with _own_randomness(torch.device("cpu"), lesson.recipe.seed):
            encoder = Encoder(
                _reader(options, lesson.train),
                {name: _common_values(lesson.train, name) for name in options.columns},
                len(lesson.label_set.names),
                column_size=options.column_size,
                size=options.size,
                lstm_layers=options.lstm_layers,
                dropout=options.dropout,
                column_dropout=options.column_dropout,
            )
        super().__init__(lesson)
        self.encoder, self.encoder_options = encoder.train(), options
        self._feed: Callable[[Batch], Tensor] | None = None

    def epochs(self) -> int:
        return self.options.epochs or _EPOCHS

    def on_fit_start(self) -> None:
        """A transformer reads the corpus here, where the module is on its device."""
        reader, train = self.encoder.reader, self.lesson.train
        if self._feed is None and isinstance(reader, FrozenTransformer):
            is_shown = self.trainer.progress_bar_callback is not None
            with full_precision(self.device):
                self._feed = FrozenFeed(reader, train, self.device, self.team, is_shown)
        if self._feed is None and isinstance(reader, TunedTransformer):
            self._feed = TunedFeed(reader, train)
        if self._feed is not None and not self.standing.is_fitted:
            reader.eval()
            with torch.no_grad():
                self.encoder.standardize(self._feed(sample_of(train).to(self.device)))
            reader.train()
        super().on_fit_start()

    def emissions(self, batch: FeatureBatch) -> Tensor:
        seed = hash((self.lesson.recipe.seed, *self.batches.position, self.team.rank))
        with _own_randomness(self.device, seed):
            dense = self.encoder(batch.frame, self._feed(batch) if self._feed else None)
            sparse = super().emissions(batch)
            if alone := self.encoder_options.alone:
                is_alone = torch.rand(len(batch.sentences), device=self.device) < alone
                sparse = sparse.where(~is_alone[batch.frame.sentence, None], self.bias)
        return sparse + dense

    def configure_optimizers(self) -> Any:
        options, reader = self.encoder_options, self.encoder.reader
        tuned = set(reader.parameters()) if isinstance(reader, TunedTransformer) else set()
        learning = [each for each in self.encoder.parameters() if each.requires_grad]
        rates = {"encoder": options.learning_rate, "transformer": options.tuning_rate}
        groups = [
            {"params": own, "name": name, "lr": rate, "initial_lr": rate}
            for name, rate in rates.items()
            if (own := [each for each in learning if (each in tuned) == (name == "transformer")])
        ]
        is_fused = self.device.type in ("cpu", "cuda")
        dense = torch.optim.AdamW(groups, weight_decay=options.weight_decay, fused=is_fused)
        return JointOptimizer(super().configure_optimizers(), dense)

    def on_before_optimizer_step(self, optimizer: Any) -> None:
        super().on_before_optimizer_step(optimizer.sparse)
        torch.nn.utils.clip_grad_norm_(self.encoder.parameters(), _LONGEST_GRADIENT)
        (epoch, done), options = self.batches.position, self.encoder_options
        epochs = epoch + done / min(len(self.batches), self.trainer.num_training_batches)
        for group in optimizer.dense.param_groups:
            group["lr"] = group["initial_lr"] * rate_factor(epochs, options.warmup, options.decay)

    def idle_flags(self) -> dict[str, str]:
        if isinstance(self.encoder.reader, TunedTransformer):
            return {}
        reason = "only a transformer that is fine-tuned uses mixed precision"
        return dict.fromkeys(super().idle_flags(), reason)

    def decode(self, model: EncodedCRF, batch: Batch) -> Tensor:
        """A batch of the dev or test set may cut a document, which a transformer reads whole."""
        data = getattr(self.trainer, "datamodule", None)
        splits = [self.lesson.dev, *(getattr(data, role, None) for role in ("dev", "test"))]
        own = [s for s in splits if s and s.types[WORD].names is batch.frame[WORD].names]
        if own and not isinstance(model.encoder.reader, WordsAndCharacters):
            model.encoder_scores(batch.frame, in_context(model.encoder.reader, own[0], batch))
        return model.decode(batch.frame)

    def model_of(self, values: Weights, *, is_final: bool) -> EncodedCRF:
        encoder = copy.deepcopy(self.encoder).float().eval().requires_grad_(False)
        for name, tensor in encoder.state_dict().items():
            if tensor.is_floating_point():
                value = values.get(f"encoder.{name}", tensor)
                heat = self.options.temperature if name == "output.weight" else 1
                tensor.copy_((value / heat).half())
        return EncodedCRF.of(super().model_of(values, is_final=is_final), encoder)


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
def _own_randomness(device: torch.device, seed: int) -> Iterator[None]:
    """So that a resumed run draws what it would have drawn, and the caller's numbers are spared."""
    gpus = [device] if device.type == "cuda" else []
    with torch.random.fork_rng(devices=gpus, device_type="cuda"):
        for generator in (
            *(torch.cuda.default_generators[d.index] for d in gpus),
            torch.default_generator,
        ):
            generator.manual_seed(seed % 2**32)
        yield
