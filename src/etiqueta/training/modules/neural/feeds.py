"""The reader's vectors for a training batch, whose sentences are out of their documents."""

from __future__ import annotations

import os
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm

from etiqueta.encoders.cache import keeping_vectors
from etiqueta.encoders.frozen import FrozenTransformer
from etiqueta.encoders.reader import Reader
from etiqueta.encoders.tuned import TunedTransformer
from etiqueta.encoders.windows import Pieces
from etiqueta.training.data.split import Batch, Split
from etiqueta.training.process_group import Team

_RUN_WORDS = 2**14
_SAMPLE_SENTENCES = 200


def whole_documents(split: Split) -> tuple[Tensor, ...]:
    """The sentences in order, in runs that cut no document."""
    first = split.starts[torch.searchsorted(split.document, split.document)]
    _, counts = (first // _RUN_WORDS).unique_consecutive(return_counts=True)
    return split.sentences.split(counts.tolist())


def in_context(reader: Reader, split: Split, batch: Batch) -> Tensor:
    """[n, size] for a batch of neighbouring sentences, as when their whole documents are tagged."""
    first, last = split.document[batch.sentences[[0, -1]].cpu()]
    sentences = split.sentences[(split.document >= first) & (split.document <= last)]
    with keeping_vectors():
        vectors = reader(split.batch(sentences).frame.to(batch.frame.device))
    return vectors[batch.words - int(split.starts[sentences[0]])]


class FrozenFeed:
    """Every word's vector, computed once and kept in a temporary file."""

    def __init__(
        self, reader: FrozenTransformer, train: Split, device: torch.device, team: Team, shown: bool
    ) -> None:
        handle, self._path = tempfile.mkstemp(".vectors", "etiqueta-")
        weakref.finalize(self, _delete, self._path, os.getpid())
        self._shape, self._train = (train.size, reader.size), train

        def encoded(runs: tuple[Tensor, ...], shown: bool) -> Iterator[Tensor]:
            total = sum(int(train.lengths[run].sum()) for run in runs)
            hidden = None if shown else True
            with tqdm(desc="Encoding", total=total, unit=" words", disable=hidden) as bar:
                for run in runs:
                    yield reader.shared.read(train.batch(run).frame.to(device), bar.update)

        runs, shown = whole_documents(train), shown and team.rank == 0
        with keeping_vectors(), os.fdopen(handle, "wb") as file:
            if team.size > 1:  # Each process fills its share of the cache, then waits for the rest.
                for _ in encoded(runs[team.rank :: team.size], shown):
                    pass
                team.sum(torch.zeros(1, device=device)).item()
            for vectors in encoded(runs, shown and team.size == 1):
                file.write(vectors.half().cpu().numpy().data)

    def __call__(self, batch: Batch) -> Tensor:
        # Mapped anew each time, or the pages that were read would count as the process's memory.
        mapped = np.memmap(self._path, np.float16, "r", shape=self._shape)
        return torch.from_numpy(mapped[batch.words.cpu().numpy()]).to(batch.frame.device).float()


class TunedFeed:
    """The corpus as pieces, so that a sentence can be read with those on either side of it."""

    def __init__(self, reader: TunedTransformer, train: Split) -> None:
        frames = (train.batch(run).frame for run in whole_documents(train))
        self._pieces = Pieces.joined([reader.reading.pieces(reader.transformer, f) for f in frames])
        self._reader, self._train = reader, train

    def __call__(self, batch: Batch) -> Tensor:
        reading, sentences = self._reader.reading, batch.sentences.cpu()
        first, lengths = self._train.starts[sentences], self._train.lengths[sentences]
        pieces = self._pieces.around(first, lengths, reading.overlap)
        return reading.vectors(self._reader.transformer, pieces, batch.frame.device)


def sample_of(train: Split) -> Batch:
    """Some sentences from all over the corpus."""
    return train.batch(train.sentences[:: max(1, len(train.lengths) // _SAMPLE_SENTENCES)])


def _delete(path: str, owner: int) -> None:
    if os.getpid() == owner:  # A forked process only borrows the file.
        with suppress(OSError):
            Path(path).unlink()
