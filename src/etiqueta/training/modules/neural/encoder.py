"""An encoder in training: making it, its reader's vectors for a batch, and its finished copy."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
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
from etiqueta.tagging.pipeline import load
from etiqueta.text.document import WORD
from etiqueta.training.data.arrow_file import Array, ArrowFile
from etiqueta.training.data.split import Batch, Split
from etiqueta.training.run.averaging import Weights

_RUN_WORDS = 2**14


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
    dropouts = {"dropout": options.dropout, "column_dropout": options.column_dropout}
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
def own_randomness(device: torch.device, seed: int) -> Iterator[None]:
    """So that a resumed run draws what it would have drawn, and the caller's numbers are spared."""
    gpus = [device] if device.type == "cuda" else []
    with torch.random.fork_rng(devices=gpus, device_type="cuda"):
        on_gpus = (torch.cuda.default_generators[each.index] for each in gpus)
        for generator in (*on_gpus, torch.default_generator):
            generator.manual_seed(seed % 2**32)
        yield


def in_context(reader: Reader, batch: Batch) -> Tensor:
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
