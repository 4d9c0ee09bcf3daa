"""A training, dev or test set on disk, and the batches that are read from it."""

from __future__ import annotations

import copy
import hashlib
import json
from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from typing import Self

import numpy as np
import torch
from torch import Tensor

from etiqueta.errors import DataError
from etiqueta.features.column import Column
from etiqueta.features.frame import WRITTEN, Frame
from etiqueta.features.source import ColumnSource
from etiqueta.ops.ragged import ragged_range
from etiqueta.text.batch import batched
from etiqueta.text.document import BLANK, LABEL, POS, UNLABELLED, WORD, Document
from etiqueta.text.schemes import OUTSIDE, Scheme, find_chunks, split_label, write_chunks
from etiqueta.training.data.arrow_file import StoredColumn, store_columns

BLOCK_WORDS = 2**18

_WORDS_HELD = 20_000


class Batch:
    """b sentences of n words. Their gold labels are kept out of the frame that models read.

    It is not a dataclass, which Lightning would take apart in search of tensors to convert.
    """

    def __init__(self, split: Split, frame: Frame, gold: Column, sentences: Tensor, words: Tensor):
        self.split, self.frame, self.gold = split, frame, gold
        self.sentences, self.words = sentences, words  # [b] and [n]: their numbers in the split

    def select(self, sentences: Tensor) -> Self:
        """Only `sentences` [m], numbered within this batch."""
        words, own = self.frame.words_of(sentences), copy.copy(self)
        own.frame, own.sentences = self.frame.select(sentences), self.sentences[sentences]
        own.gold, own.words = self.gold.with_codes(self.gold.codes[words]), self.words[words]
        return own

    def to(self, device: torch.device | str, non_blocking: bool = False) -> Self:
        if torch.device(device) == self.frame.device:
            return self
        own = copy.copy(self)
        own.frame = self.frame.to(device)
        own.gold = self.gold.with_codes(self.gold.codes.to(device))
        for name, value in vars(self).items():
            if isinstance(value, Tensor):
                setattr(own, name, value.to(device, non_blocking=non_blocking))
        return own

    def documents(self, names: Iterable[str]) -> Iterator[Document]:
        """With the words as they were written. Among `names`, `label` is the gold column."""
        columns = {**self.frame.columns, WORD: self.frame[WRITTEN], LABEL: self.gold}
        values = {name: columns[name].strings() for name in names}
        lengths, stop = iter(self.frame.lengths.tolist()), 0
        for count in self.frame.document.unique_consecutive(return_counts=True)[1].tolist():
            own = list(islice(lengths, count))
            words = slice(stop, stop := stop + sum(own))
            yield Document.from_columns({name: each[words] for name, each in values.items()}, own)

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

    @classmethod
    def of(cls, documents: Iterable[Document], unwanted: Iterable[str] = ()) -> Split:
        """From at least one document with words and labels. It keeps the columns that all have."""
        first = next(rest := iter(documents))
        names = sorted(first.columns.keys() - unwanted | {WORD, LABEL})
        common, lengths, text_lengths = set(names), array("q"), array("q")

        def joined(group: list[Document]) -> dict[str, Iterable[str]]:
            for document in group:
                lengths.extend(document.lengths)
                text_lengths.extend(document.text_lengths)
                common.intersection_update(document.columns)
            # The file's fields cannot change, so the words fill in for a column that has gone.
            read = {name: name if name in common else WORD for name in names}
            return {name: chain(*[each.columns[read[name]] for each in group]) for name in names}

        groups = batched(chain([first], rest), lambda each: len(each.starts), _WORDS_HELD)
        columns = {n: each for n, each in store_columns(map(joined, groups)).items() if n in common}
        for name, column in columns.items():
            try:
                "".join(column.values).encode()
            except UnicodeError as error:
                cause = f"the column {name!r} has text that is not valid Unicode"
                raise DataError(cause) from error
        if POS in columns and columns[POS].values == [BLANK]:
            del columns[POS]  # A treebank left it unfilled, so it is predicted.
        sizes, sentences = (torch.from_numpy(np.array(each)) for each in (lengths, text_lengths))
        return cls(sizes, torch.repeat_interleave(sentences), columns, columns.pop(LABEL))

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
        """A frame with every column's values and one word. Batches share its spelling columns."""
        one = self.lengths.new_ones(1)
        coded = {name: (one - 1, column.values) for name, column in self.columns.items()}
        return Frame.from_codes(coded, one, None, "cpu")

    def batch(self, sentences: Tensor) -> Batch:
        """Read `sentences` [b] from disk, to the host."""
        lengths = self.lengths[sentences]
        words = ragged_range(self.starts[sentences], lengths)
        codes = {
            id(self.types[name].codes): column.read(words.numpy()).codes
            for name, column in self.columns.items()
        }
        columns = {
            name: column.with_codes(codes[id(column.codes)])
            for name, column in self.types.columns.items()
            if id(column.codes) in codes
        }
        frame = Frame(columns, lengths, self.document[sentences], self.sources)
        return Batch(self, frame, self.gold.read(words.numpy()), sentences, words)

    def whole_documents(self, words: int) -> tuple[Tensor, ...]:
        """The sentences in order, in runs of about so many words that cut no document."""
        first = self.starts[torch.searchsorted(self.document, self.document)]
        _, counts = (first // words).unique_consecutive(return_counts=True)
        return self.sentences.split(counts.tolist())

    def blocks(self) -> Iterator[Batch]:
        """All the sentences in order, in batches of whole documents."""
        return map(self.batch, self.whole_documents(BLOCK_WORDS))

    def documents(self) -> Iterator[Document]:
        """With every column, and the gold one as `label`."""
        return chain.from_iterable(each.documents([*self.columns, LABEL]) for each in self.blocks())

    def select(self, sentences: Tensor) -> Split:
        """A copy of `sentences` [b], which rise."""
        lengths, named = self.lengths[sentences], {**self.columns, LABEL: self.gold}
        runs = ragged_range(self.starts[sentences], lengths).split(BLOCK_WORDS)
        own = store_columns({n: c.read(run.numpy()) for n, c in named.items()} for run in runs)
        return Split(lengths, self.document[sentences], own, own.pop(LABEL), self.sources)

    def draw(self, share: float, seed: int) -> tuple[Split, Split]:
        """A random `share` of the sentences, at least one, and the rest; both in corpus order."""
        order = torch.from_numpy(np.random.default_rng(seed).permutation(len(self.lengths)))
        size = max(1, round(share * len(order)))
        return self.select(order[:size].sort().values), self.select(order[size:].sort().values)

    def with_columns(self, runs: Iterable[Mapping[str, Column]]) -> Split:
        """With more columns, given for successive runs of sentences. Those it has already stay."""
        return replace(self, columns=store_columns(runs) | self.columns)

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

        return replace(self, gold=store_columns(map(rewritten, self.blocks()))[LABEL])

    @cached_property
    def labels(self) -> list[str]:
        """The gold labels that occur, sorted."""
        return self.occurring(self.gold, self.gold.values)

    @property
    def is_partial(self) -> bool:
        return UNLABELLED in self.labels

    def occurring(self, column: StoredColumn, values: list[str]) -> list[str]:
        """Those of `values`, one for each of the column's codes, that occur; sorted."""
        occurs = np.zeros(len(values), bool)
        for codes in self._codes(column):
            occurs[codes.numpy()] = True
        return sorted({values[code] for code in np.flatnonzero(occurs).tolist()})

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.lengths.numpy().tobytes() + self.document.numpy().tobytes())
        for column in (self.gold, *(self.columns[name] for name in sorted(self.columns))):
            digest.update(json.dumps(column.values).encode())
            for codes in self._codes(column):
                digest.update(codes.int().numpy().tobytes())
        return digest.hexdigest()

    def _codes(self, column: StoredColumn) -> Iterator[Tensor]:
        for first in range(0, self.size, BLOCK_WORDS):
            yield column.read(np.arange(first, min(first + BLOCK_WORDS, self.size))).codes


def label_kinds(labels: Iterable[str]) -> set[str]:
    """The labels themselves, or for spans their categories."""
    return {split_label(label)[1] for label in labels if label not in (OUTSIDE, UNLABELLED)}
