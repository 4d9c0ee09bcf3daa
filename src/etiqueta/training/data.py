"""The DataModule: corpora as `datasets` tables, and from them frames with their gold labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any
from uuid import uuid4

import numpy as np
import pyarrow as pa
import torch
from datasets import Dataset
from datasets.table import InMemoryTable
from pytorch_lightning import LightningDataModule
from torch import Tensor

from etiqueta.errors import DataError
from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.tagging.labels import MAX_LABELS, LabelSet
from etiqueta.text.document import LABEL, SPAN_TASKS, UNLABELLED, Document
from etiqueta.text.schemes import (
    Scheme,
    are_span_labels,
    complete_labels,
    find_chunks,
    write_chunks,
)
from etiqueta.text.tokenizer import Tokenizer

_DOCUMENT = "#document"


@dataclass(frozen=True)
class Split:
    """Sentences and their gold labels, which are kept out of the frame that models read."""

    frame: Frame
    gold: Column

    def select(self, sentences: Tensor) -> Split:
        codes = self.gold.codes[self.frame.words_of(sentences)]
        return Split(self.frame.select(sentences), Column(codes, self.gold.values))

    def to(self, device: torch.device) -> Split:
        return Split(self.frame.to(device), Column(self.gold.codes.to(device), self.gold.values))

    def in_scheme(self, scheme: Scheme | None) -> Split:
        """The same spans in another scheme."""
        if scheme is None or self.is_partial:
            return self
        lengths = self.frame.lengths.cpu().numpy()
        chunks = find_chunks(self.gold.codes.cpu().numpy(), self.gold.values, lengths)
        codes, labels = write_chunks(chunks, lengths, scheme)
        return replace(self, gold=Column(torch.from_numpy(codes).to(self.frame.device), labels))

    @property
    def is_partial(self) -> bool:
        return bool(self.gold.equals(UNLABELLED).any())


def sentence_dataset(documents: Sequence[Document], wanted: set[str]) -> Dataset:
    """A row for each sentence, with its labels and those columns of `wanted` that all have."""
    names = [name for name in sorted({*wanted, LABEL}) if all(name in d.columns for d in documents)]
    lengths = np.fromiter(chain.from_iterable(each.lengths for each in documents), np.int64)
    offsets = pa.array(np.concatenate([[0], lengths.cumsum()]))
    texts = [count for document in documents for count in document.text_lengths]
    table = {_DOCUMENT: pa.array(np.repeat(np.arange(len(texts)), texts))}
    for name in names:
        try:
            flat = pa.array(
                list(chain.from_iterable(d.columns[name] for d in documents)), pa.string()
            )
        except UnicodeError as error:
            raise DataError(f"the column {name!r} holds text that is not valid Unicode") from error
        table[name] = pa.LargeListArray.from_arrays(offsets, flat)
    # A given fingerprint spares hashing the whole corpus for a cache that is never used.
    return Dataset(InMemoryTable(pa.table(table)), fingerprint=uuid4().hex)


def dataset_split(dataset: Dataset) -> Split:
    table = dataset.with_format("arrow")[:]

    def integers(array: Any) -> Tensor:
        return torch.from_numpy(array.to_numpy().astype(np.int64))

    coded = {}
    for name in set(table.column_names) - {_DOCUMENT}:
        encoded = table[name].combine_chunks().flatten().dictionary_encode()
        coded[name] = integers(encoded.indices), encoded.dictionary.to_pylist()
    lengths = integers(table[LABEL].combine_chunks().value_lengths())
    gold = Column(*coded.pop(LABEL))
    document = integers(table[_DOCUMENT]).unique_consecutive(return_inverse=True)[1]
    return Split(Frame.from_codes(coded, lengths, document, "cpu"), gold)


def draw(dataset: Dataset, share: float, seed: int) -> tuple[Dataset, Dataset]:
    """A random `share` of the sentences, at least one, and the rest; both in corpus order."""
    order = np.random.default_rng(seed).permutation(len(dataset))
    size = max(1, round(share * len(dataset)))
    drawn, rest = (
        dataset.select(np.sort(rows), keep_in_memory=True, new_fingerprint=uuid4().hex)
        for rows in (order[:size], order[size:])
    )
    return drawn, rest


def choose_labels(train: Split, task: str, scheme: Scheme) -> LabelSet:
    names = [name for name in train.gold.distinct().values if name != UNLABELLED]
    label_set = LabelSet(names)
    if are_span_labels(names, bare=task in SPAN_TASKS):
        # Next to an unlabelled word a span's end is unknown, so no other scheme can be derived.
        scheme = "iob2" if train.is_partial else scheme
        label_set = LabelSet(complete_labels(names, scheme), scheme)
        if train.is_partial and not _could_be_legal(train, label_set):
            raise DataError("partly labelled spans must be in IOB2: each span opens with B")
    if len(label_set.names) > MAX_LABELS:
        raise DataError(
            f"the corpus has {len(label_set.names)} different labels, and the limit is "
            f"{MAX_LABELS}: is the label in the right column?"
        )
    return label_set


def _could_be_legal(train: Split, label_set: LabelSet) -> bool:
    """Whether the labels that are given are the set's own, and each may follow the one before."""
    frame, edge = train.frame, len(label_set.names)
    own = train.gold.ids(Vocabulary(label_set.names))
    before = own.roll(1).masked_fill(frame.before == 0, edge)
    is_legal = label_set.legal()[before, own] | (before < 0)
    return bool((train.gold.equals(UNLABELLED) | ((own >= 0) & is_legal)).all())


class TaggingData(LightningDataModule):
    """The training and dev sets of one run, labelled in the model's own scheme.

    Every process holds all of both. A batch is only a step's number: the learner has
    the encoded corpus on its device already, and decides what that step covers.
    """

    def __init__(
        self, train: Split, dev: Split | None, label_set: LabelSet, tokenizer: Tokenizer
    ) -> None:
        super().__init__()
        self.label_set = label_set
        self.train = train.in_scheme(label_set.scheme)
        self.dev = dev
        self.tokenizer = tokenizer
        self.steps = 1

    @property
    def targets(self) -> Tensor:
        """[N]: each training word's index in the label set, or -1 if it has no label."""
        return self.train.gold.ids(Vocabulary(self.label_set.names))

    def move_to(self, device: torch.device) -> None:
        self.train = self.train.to(device)
        self.dev = self.dev and self.dev.to(device)

    def train_dataloader(self) -> range:
        return range(self.steps)

    def val_dataloader(self) -> range:
        return range(self.dev is not None)
