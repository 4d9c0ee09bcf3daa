"""A training, dev or test set on disk, and the batches that are read from it."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource
from etiqueta.features.spelling import spelling_function
from etiqueta.ops.ragged import ragged_range, split_by_budget
from etiqueta.text.document import LABEL, UNLABELLED, WORD
from etiqueta.text.schemes import Scheme, find_chunks, write_chunks
from etiqueta.training.data.columns import StoredColumn, store_columns

BLOCK_WORDS = 2**18


class Batch:
    """b sentences of n words. Their gold labels are kept out of the frame that models read.

    Not a dataclass, which Lightning would take apart in search of tensors to convert.
    """

    def __init__(self, frame: Frame, gold: Column, sentences: Tensor, words: Tensor) -> None:
        self.frame, self.gold = frame, gold
        self.sentences = sentences  # [b]: their numbers in the split
        self.words = words  # [n]: their words' numbers in the split

    def select(self, sentences: Tensor) -> Batch:
        """Only `sentences` [m], numbered within this batch."""
        words = self.frame.words_of(sentences)
        gold = self.gold.with_codes(self.gold.codes[words])
        frame = self.frame.select(sentences)
        return Batch(frame, gold, self.sentences[sentences], self.words[words])

    def to(self, device: torch.device | str, non_blocking: bool = False) -> Self:
        if torch.device(device) == self.frame.device:
            return self
        moved = copy.copy(self)
        moved.frame, moved.gold = (
            self.frame.to(device),
            self.gold.with_codes(self.gold.codes.to(device)),
        )
        for name, value in vars(self).items():
            if isinstance(value, Tensor):
                setattr(moved, name, value.to(device, non_blocking=non_blocking))
        return moved

    def __repr__(self) -> str:
        return f"<Batch: {len(self.sentences)} sentences, {len(self.words)} words>"


@dataclass(frozen=True, eq=False)
class Split:
    """B sentences. Memory holds a few numbers for each, and each column's distinct values."""

    lengths: Tensor  # [B]
    document: Tensor  # [B], never falling
    columns: dict[str, StoredColumn]
    gold: StoredColumn
    sources: dict[str, ColumnSource] = field(default_factory=dict)

    @cached_property
    def size(self) -> int:
        return int(self.lengths.sum())

    @cached_property
    def starts(self) -> Tensor:
        """[B]: the number of each sentence's first word."""
        return self.lengths.cumsum(0) - self.lengths

    @property
    def sentences(self) -> Tensor:
        return torch.arange(len(self.lengths), device="cpu")

    @cached_property
    def types(self) -> Frame:
        """A frame with every column's values and one word, on which spellings are worked out."""
        one = self.lengths.new_ones(1)
        coded = {name: (one - 1, column.values) for name, column in self.columns.items()}
        return Frame.from_codes(coded, one, None, "cpu")

    def spell(self, names: Iterable[str]) -> None:
        """Compute the spelling columns among `names` once, for all later batches to share."""
        for name in names:
            if spelling_function(name) is not None:
                self.types[name]

    def batch(self, sentences: Tensor) -> Batch:
        """Read `sentences` [b] from disk, to the host."""
        lengths = self.lengths[sentences]
        places = {
            id(starts): ragged_range(starts[sentences], lengths).numpy()
            for starts in {self.starts, *(c.starts for c in (self.gold, *self.columns.values()))}
        }
        codes = {
            id(self.types[name].codes): column.codes(places[id(column.starts)])
            for name, column in self.columns.items()
        }
        columns = {
            name: column.with_codes(codes[id(column.codes)])
            for name, column in self.types.columns.items()
            if id(column.codes) in codes
        }
        frame = Frame(columns, lengths, self.document[sentences], self.sources)
        gold = Column(self.gold.codes(places[id(self.gold.starts)]), self.gold.values)
        return Batch(frame, gold, sentences, torch.from_numpy(places[id(self.starts)]))

    def whole(self) -> Batch:
        return self.batch(self.sentences)

    def runs(self, words: int) -> tuple[Tensor, ...]:
        """The sentences in order, in runs of about so many words."""
        return split_by_budget(self.sentences, self.lengths, words)

    def blocks(self) -> Iterator[Batch]:
        """All the sentences in order, in batches of whole documents."""
        first = self.starts[torch.searchsorted(self.document, self.document)]
        _, counts = (first // BLOCK_WORDS).unique_consecutive(return_counts=True)
        return map(self.batch, self.sentences.split(counts.tolist()))

    def select(self, sentences: Tensor) -> Split:
        """Only `sentences` [b], which rise. The files are shared."""
        starts = {id(c.starts): c.starts[sentences] for c in (self.gold, *self.columns.values())}
        gold, *columns = (
            replace(each, starts=starts[id(each.starts)])
            for each in (self.gold, *self.columns.values())
        )
        named = dict(zip(self.columns, columns, strict=True))
        return Split(self.lengths[sentences], self.document[sentences], named, gold, self.sources)

    def draw(self, share: float, seed: int) -> tuple[Split, Split]:
        """A random `share` of the sentences, at least one, and the rest; both in corpus order."""
        order = torch.from_numpy(np.random.default_rng(seed).permutation(len(self.lengths)))
        size = max(1, round(share * len(order)))
        return self.select(order[:size].sort().values), self.select(order[size:].sort().values)

    def with_columns(self, pieces: Iterable[Mapping[str, Column]]) -> Split:
        """With more columns, given for successive runs of sentences. Those it has already stay."""
        added = store_columns(pieces, self.starts)
        return replace(self, columns=added | self.columns)

    def with_sources(self, sources: Mapping[str, ColumnSource]) -> Split:
        """With these fitted sources and their columns, which need whole documents."""
        split = replace(self, sources=dict(sources))
        if not (missing := [name for name in sources if name not in self.columns]):
            return split

        def computed(frame: Frame) -> dict[str, Column]:
            for name in missing:
                frame[name]
            return {n: each for n, each in frame.columns.items() if n.partition(".")[0] in missing}

        return split.with_columns(computed(batch.frame) for batch in split.blocks())

    def in_scheme(self, scheme: Scheme | None) -> Split:
        """The same spans in another scheme."""
        if scheme is None or self.is_partial:
            return self

        def rewritten(batch: Batch) -> dict[str, Column]:
            lengths = batch.frame.lengths.numpy()
            chunks = find_chunks(batch.gold.codes.numpy(), batch.gold.values, lengths)
            codes, labels = write_chunks(chunks, lengths, scheme)
            return {LABEL: Column(torch.from_numpy(codes), labels)}

        return replace(self, gold=store_columns(map(rewritten, self.blocks()), self.starts)[LABEL])

    @cached_property
    def labels(self) -> list[str]:
        """The gold labels that occur, sorted."""
        return self._occurring(self.gold, self.gold.values)

    @cached_property
    def known_words(self) -> list[str]:
        """The words that occur, normalised and sorted."""
        return self._occurring(self.columns[WORD], self.types[WORD].values)

    @property
    def is_partial(self) -> bool:
        return UNLABELLED in self.labels

    def codes(self, column: StoredColumn) -> Iterator[Tensor]:
        """One column's codes [n], for successive runs of sentences."""
        for run in self.runs(BLOCK_WORDS):
            yield column.codes(ragged_range(column.starts[run], self.lengths[run]).numpy())

    def _occurring(self, column: StoredColumn, values: list[str]) -> list[str]:
        occurs = np.zeros(len(values), bool)
        for codes in self.codes(column):
            occurs[codes.numpy()] = True
        return sorted({values[code] for code in np.flatnonzero(occurs).tolist()})
