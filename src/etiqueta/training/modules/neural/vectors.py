"""The reader's vectors for a training batch, whose sentences are out of their documents."""

from __future__ import annotations

from collections.abc import Iterator

import torch
from torch import Tensor
from tqdm import tqdm

from etiqueta.encoders.cache import keeping_vectors
from etiqueta.encoders.frozen import FrozenTransformer
from etiqueta.encoders.reader import Reader
from etiqueta.encoders.tuned import TunedTransformer
from etiqueta.encoders.windows import Pieces
from etiqueta.training.data.arrow_file import Array, ArrowFile
from etiqueta.training.data.split import Batch, Split
from etiqueta.training.process_group import ProcessGroup

_RUN_WORDS = 2**14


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

    def __init__(
        self,
        reader: FrozenTransformer,
        train: Split,
        device: torch.device,
        group: ProcessGroup,
        shown: bool,
    ) -> None:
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
