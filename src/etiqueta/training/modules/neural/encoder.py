"""Making an encoder for a training set, and the copy of it that goes into a model."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import torch

from etiqueta.encoders.encoder import Encoder
from etiqueta.encoders.frozen import FrozenTransformer
from etiqueta.encoders.options import EncoderOptions
from etiqueta.encoders.reader import Reader
from etiqueta.encoders.source import EncoderSource
from etiqueta.encoders.tuned import TunedTransformer
from etiqueta.encoders.words import WordsAndCharacters
from etiqueta.errors import RecipeError
from etiqueta.tagging.pipeline import load
from etiqueta.text.document import WORD
from etiqueta.training.data.split import Split
from etiqueta.training.run.averaging import Weights


def new_encoder(
    options: EncoderOptions, train: Split, width: int, reader: Reader | None = None
) -> Encoder:
    """It gives `width` scores for each word. By default `options` say what it reads."""
    columns = {name: _common_values(train, name) for name in options.columns}
    shape = {key: getattr(options, key) for key in ("column_size", "size", "lstm_layers")}
    if start := options.start and _shared_encoder(options.start):
        known = {name: each.strings for name, each in start.columns.items() if name in columns}
        reader, columns, shape = start.reader, columns | known, start.shape
    dropouts = {"dropout": options.dropout, "column_dropout": options.column_dropout}
    encoder = Encoder(reader or _reader(options, train), columns, width, **shape, **dropouts)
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
