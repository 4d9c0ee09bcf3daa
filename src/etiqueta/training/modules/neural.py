"""The LightningModule that learns a CRF and its encoder together."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import torch
from torch import Tensor
from tqdm import tqdm

from etiqueta.encoders.cache import keeping_vectors
from etiqueta.encoders.encoder import Encoder
from etiqueta.encoders.frozen import FrozenTransformer
from etiqueta.encoders.options import EncoderOptions
from etiqueta.encoders.reader import Reader
from etiqueta.encoders.source import EncoderSource
from etiqueta.encoders.tuned import TunedTransformer
from etiqueta.encoders.windows import Pieces
from etiqueta.encoders.words import WordsAndCharacters
from etiqueta.errors import RecipeError
from etiqueta.models.encoded_crf import EncodedChoice, EncodedCRF
from etiqueta.tagging.pipeline import load
from etiqueta.text.document import WORD
from etiqueta.training.data.arrow_file import Array, ArrowFile
from etiqueta.training.data.split import Batch, Split
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.learner import full_precision
from etiqueta.training.modules.choice import ChoiceModule
from etiqueta.training.modules.crf.batches import FeatureBatch
from etiqueta.training.modules.crf.module import CRFModule
from etiqueta.training.modules.crf.optimizers import JointOptimizer, rate_factor
from etiqueta.training.run.averaging import WeightAverage, Weights

_EPOCHS = 10
_LONGEST_GRADIENT = 1.0
_SAMPLE_SENTENCES = 200
_RUN_WORDS = 2**14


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
        with _own_randomness(torch.device("cpu"), data.recipe.seed):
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
        return _own_randomness(self.device, seed)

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
            model.encoder_scores(batch.frame, _in_context(model.encoder.reader, batch))
        return model.decode(batch.frame)

    def model_with(self, weights: Weights, *, compact: bool) -> Any:
        if not self.state.is_within_step:
            self.zero_grad()  # The copy takes the gradients' room.
        encoder = finished(self.encoder, weights, "encoder.", self.options.temperature)
        return self.Encoded.of(super().model_with(weights, compact=compact), encoder)


class EncodedChoiceModule(EncodedCRFModule, ChoiceModule):
    Encoded = EncodedChoice


def new_encoder(
    options: EncoderOptions, train: Split, width: int, reader: Reader | None = None
) -> Encoder:
    """It gives `width` scores for each word. By default `options` say what it reads."""
    # A value that occurs once is left to the embedding of those that never do.
    counts = {name: _counts(train, name).items() for name in options.columns}
    columns = {name: sorted(value for value, n in own if n > 1) for name, own in counts.items()}
    shape = {key: getattr(options, key) for key in ("column_size", "size", "lstm_layers")}
    if start := options.start and _shared_encoder(options.start):
        known = {name: each.strings for name, each in start.columns.items() if name in columns}
        reader, columns, shape = start.reader, columns | known, start.shape
    kind = TunedTransformer if options.tuned_layers else FrozenTransformer
    if options.name is None:
        reader = reader or WordsAndCharacters.learning(_counts(train, WORD), options)
    else:
        reader = reader or kind.named(options.name, options)
    dropouts = {key: getattr(options, key) for key in ("dropout", "column_dropout")}
    encoder = Encoder(reader, columns, width, **shape, **dropouts)
    if start:
        encoder.start_from(start)
    return encoder.train()


def finished(encoder: Encoder, weights: Weights, prefix: str, temperature: float) -> Encoder:
    """A copy with those of `weights` that begin with `prefix`, rounded as its file will be."""
    encoder = copy.deepcopy(encoder).float().eval().requires_grad_(False)
    for name, tensor in encoder.state_dict().items():
        if tensor.is_floating_point():
            tensor.copy_(weights.get(prefix + name, tensor))
            tensor.div_(temperature if name == "output.weight" else 1)
            tensor.copy_(tensor.half())
    return encoder


def _shared_encoder(model: str) -> Encoder:
    for source in load(model, "cpu").sources.values():
        if isinstance(source, EncoderSource):
            return source.encoder
    raise RecipeError(f"model.encoder.start: {model} has no shared encoder, as pt-large has")


def _counts(train: Split, name: str) -> Counter[str]:
    counts: Counter[str] = Counter()
    for batch in train.blocks():
        column = batch.frame[name]
        for value, count in zip(column.values, column.codes.bincount().tolist(), strict=False):
            counts[value] += count
    return +counts


@contextmanager
def _own_randomness(device: torch.device, seed: int) -> Iterator[None]:
    """So that a resumed run draws what it would have drawn, and the caller's numbers are spared."""
    gpus = [device] if device.type == "cuda" else []
    with torch.random.fork_rng(devices=gpus, device_type="cuda"):
        on_gpus = (torch.cuda.default_generators[each.index] for each in gpus)
        for generator in (*on_gpus, torch.default_generator):
            generator.manual_seed(seed % 2**32)
        yield


def _in_context(reader: Reader, batch: Batch) -> Tensor:
    """[n, size] for a batch of neighbouring sentences, as when their whole documents are tagged."""
    split = batch.split
    first, last = split.document[batch.sentences[[0, -1]].cpu()]
    sentences = split.sentences[(split.document >= first) & (split.document <= last)]
    with keeping_vectors():
        vectors = reader(split.batch(sentences).frame.to(batch.frame.device))
    return vectors[batch.words - int(split.starts[sentences[0]])]


class FrozenVectors:
    """Every word's vector, computed once and kept in a temporary file."""

    def __init__(self, reader: FrozenTransformer, module: Any) -> None:
        train, device, group = module.data.train, module.device, module.group
        shown = module.trainer.progress_bar_callback is not None

        def encoded(runs: tuple[Tensor, ...], shown: bool) -> Iterator[dict[str, Array]]:
            total = sum(int(train.lengths[run].sum()) for run in runs)
            hidden = None if shown and group.rank == 0 else True
            with tqdm(desc="Encoding", total=total, unit=" words", disable=hidden) as bar:
                for run in runs:
                    vectors = reader.shared.read(train.batch(run).frame.to(device), bar.update)
                    yield {"vectors": vectors.half().numpy(force=True)}

        runs = train.whole_documents(_RUN_WORDS)
        with keeping_vectors():
            if group.size > 1:  # Each process fills its share of the cache, and waits for the rest.
                for _ in encoded(runs[group.rank :: group.size], shown):
                    pass
                group.sum(torch.zeros(1, device=device)).item()
            self._file = ArrowFile(encoded(runs, shown and group.size == 1))

    def __call__(self, batch: Batch) -> Tensor:
        vectors = self._file.take("vectors", batch.words.cpu().numpy())
        return torch.from_numpy(vectors).to(batch.frame.device).float()


class TunedVectors:
    """The corpus as pieces, so that a sentence can be read with those on either side of it."""

    def __init__(self, reader: TunedTransformer, train: Split) -> None:
        frames = (train.batch(run).frame for run in train.whole_documents(_RUN_WORDS))
        self._pieces = Pieces.joined([reader.reading.pieces(reader.transformer, f) for f in frames])
        self._reader = reader

    def __call__(self, batch: Batch) -> Tensor:
        reading, sentences = self._reader.reading, batch.sentences.cpu()
        first, lengths = batch.split.starts[sentences], batch.split.lengths[sentences]
        pieces = self._pieces.around(first, lengths, reading.overlap)
        return reading.vectors(self._reader.transformer, pieces, batch.frame.device)
