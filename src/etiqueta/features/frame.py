"""A batch of sentences as flat integer columns: what every model reads."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch
from torch import Tensor

from etiqueta.errors import DataError
from etiqueta.features.column import Column, number_strings, number_words
from etiqueta.features.sentence_layout import SentenceLayout
from etiqueta.features.spelling import spelling_function
from etiqueta.ops.ragged import ragged_range
from etiqueta.ops.transfer import Integers, Mirrored
from etiqueta.text.document import WORD, Document
from etiqueta.text.normalization import map_joined, normalize

WRITTEN = "word.written"
"""The word before it was normalised, which a lemma may have to repeat."""


class Source(Protocol):
    """What a frame needs of a `ColumnSource`."""

    @property
    def is_shareable(self) -> bool: ...
    def compute(self, frame: Frame) -> dict[str, Column]: ...
    def inputs(self) -> set[str]: ...
    def is_per_type(self, part: str) -> bool: ...


class _Computed(NamedTuple):
    source: Source  # Held, so that its id is given to no other.
    inputs: list[Column]
    columns: dict[str, Column]


class Frame:
    """B sentences of N words in all, with no padding. Sentences may be empty.

    `frame[name]` is, in this order: a given column; one that a source computes (a source named
    `tip` may also give `tip.rule`); or a function of the word's spelling, such as `suffix3`.
    """

    def __init__(
        self,
        columns: Mapping[str, Column],
        lengths: Tensor | Mirrored,
        document: Tensor | Mirrored | None = None,
        sources: Mapping[str, Source] | None = None,
    ) -> None:
        self.columns = dict(columns)
        self.size = self.columns[WORD].coded.size
        lengths = Mirrored(lengths) if isinstance(lengths, Tensor) else lengths
        document = Mirrored(document) if isinstance(document, Tensor) else document
        self.device = lengths.device
        self.layout = SentenceLayout(lengths, document)
        self.sources = dict(sources or {})
        self.types: Any = None
        """The `BatchTypes` of a table that outlasts the batch, or None."""
        self._spelled: dict[str, tuple[Column, Column]] = {}
        self._computed: dict[int, _Computed] = {}

    @classmethod
    def from_sentences(
        cls, columns: Mapping[str, Sequence[Sequence[str]]], device: torch.device | str = "cpu"
    ) -> Frame:
        """From a list of sentences under each column's name."""
        lengths = np.fromiter(map(len, columns[WORD]), np.int64)
        coded = {name: number_words(rows, int(lengths.sum())) for name, rows in columns.items()}
        return cls.from_codes(coded, lengths, None, device)

    @classmethod
    def from_documents(
        cls,
        documents: Sequence[Document],
        names: Sequence[str] = (WORD,),
        device: torch.device | str = "cpu",
    ) -> Frame:
        """From tokenised documents that all have the columns `names`."""
        lengths = torch.tensor([n for each in documents for n in each.lengths], dtype=torch.long)
        sentences = torch.tensor(
            [n for each in documents for n in each.text_lengths], dtype=torch.long
        )
        coded = {
            name: number_strings(chain.from_iterable(each.columns[name] for each in documents))
            for name in names
        }
        return cls.from_codes(coded, lengths, torch.repeat_interleave(sentences), device)

    @classmethod
    def from_codes(
        cls,
        coded: Mapping[str, tuple[Tensor | Integers, list[str]]],
        lengths: Tensor | Integers,
        document: Tensor | Integers | None,
        device: torch.device | str,
    ) -> Frame:
        """Normalise the words and move the batch to its device."""
        device = torch.device(device)
        columns = {
            name: Column(Mirrored(codes, device), values) for name, (codes, values) in coded.items()
        }
        columns[WRITTEN] = columns[WORD]
        columns[WORD] = Column(columns[WORD].coded, map_joined(normalize, columns[WORD].values))
        documents = None if document is None else Mirrored(document, device)
        return cls(columns, Mirrored(lengths, device), documents)

    def __getitem__(self, name: str) -> Column:
        if (column := self.columns.get(name)) is None:
            owner = name.partition(".")[0]
            if owner in self.sources:
                self.add(owner, self._columns_of(self.sources[owner]))
            elif (spelled := spelling_function(name)) is not None:
                base = self[spelled.base]
                if name not in self._spelled or self._spelled[name][0] is not base:
                    names = spelled.function(base.names)
                    self._spelled[name] = base, base.renamed(names, merge=spelled.merges)
                self.columns[name] = self._spelled[name][1]
            if (column := self.columns.get(name)) is None:
                raise DataError(f"the model reads a column {name!r} that the input does not have")
        return column

    def _columns_of(self, source: Source) -> dict[str, Column]:
        if not source.is_shareable:
            return source.compute(self)
        inputs = [self[name] for name in (WORD, *sorted(source.inputs()))]
        if (found := self._computed.get(id(source))) is None or found.inputs != inputs:
            found = self._computed[id(source)] = _Computed(source, inputs, source.compute(self))
        return found.columns

    def add(self, owner: str, computed: Mapping[str, Column]) -> None:
        """Take a source's columns, but keep any that were given."""
        for part, column in computed.items():
            self.columns.setdefault(f"{owner}.{part}" if part else owner, column)

    def with_sources(self, sources: Mapping[str, Source]) -> Frame:
        """The same words and columns, with these sources to compute more.

        The two share their layout, their spellings and the columns of any source that both have.
        """
        frame = object.__new__(type(self))
        vars(frame).update(vars(self))
        frame.columns, frame.sources = dict(self.columns), dict(sources)
        return frame

    def is_per_type(self, name: str) -> bool:
        """Whether the column's value follows from a word's spelling alone, in any batch."""
        if name == WORD:
            return True
        if name in self.columns and self.columns[name].coded is not self.columns[WORD].coded:
            return False
        owner, _, part = name.partition(".")
        if (source := self.sources.get(owner)) is not None:
            return source.is_per_type(part) and all(map(self.is_per_type, source.inputs()))
        spelled = spelling_function(name)
        return spelled is not None and self.is_per_type(spelled.base)

    def words_of(self, sentences: Tensor) -> Tensor:
        """The flat index of each word of `sentences` [b], in their order."""
        return ragged_range(self.starts[sentences], self.lengths[sentences])

    def select(self, sentences: Tensor) -> Frame:
        """Only `sentences` [b], with the columns computed so far."""
        words = self.words_of(sentences)
        columns = self._recoded(lambda codes: codes.gather(0, words))
        return Frame(columns, self.lengths[sentences], self.document[sentences], self.sources)

    def to(self, device: torch.device | str) -> Frame:
        columns = self._recoded(lambda codes: codes.to(device))
        return Frame(columns, self.lengths.to(device), self.document.to(device), self.sources)

    def _recoded(self, change: Callable[[Tensor], Tensor]) -> dict[str, Column]:
        """Columns that share their codes go on sharing them."""
        shared = {id(column.codes): column.codes for column in self.columns.values()}
        changed = {key: Mirrored(change(codes)) for key, codes in shared.items()}
        return {
            name: each.with_codes(changed[id(each.codes)]) for name, each in self.columns.items()
        }

    def folds(self, count: int) -> Tensor:
        """[B]: a fold for each sentence, in `count` runs of neighbours with about as many words.

        Neighbours share names and topics, so scattering them would flatter a held-out score.
        """
        return self.starts * count // max(self.size, 1)

    def held_out(self, count: int) -> Iterator[tuple[Tensor, Tensor]]:
        """The sentences of each of `folds(count)` that has any, and all the others."""
        fold = self.folds(count)
        for number in fold.unique().tolist():
            yield (fold == number).nonzero()[:, 0], (fold != number).nonzero()[:, 0]

    @property
    def lengths(self) -> Tensor:
        """[B]."""
        return self.layout.lengths.tensor

    @property
    def document(self) -> Tensor:
        """[B], never falling: each sentence's document. By default a sentence stands alone."""
        return self.layout.tensor("document")

    @property
    def starts(self) -> Tensor:
        """[B]: the flat index of each sentence's first word."""
        return self.offsets[:-1]

    @property
    def offsets(self) -> Tensor:
        """[B + 1]: `starts`, and then N."""
        return self.layout.tensor("offsets")

    @property
    def positions(self) -> Tensor:
        """[N]: each word's flat index."""
        return self.layout.tensor("positions")

    @property
    def sentence(self) -> Tensor:
        """[N]: each word's sentence."""
        return self.layout.tensor("sentence")

    @property
    def before(self) -> Tensor:
        """[N]: how many words of its sentence come before each word."""
        return self.layout.tensor("before")

    @property
    def after(self) -> Tensor:
        """[N]: how many words of its sentence come after each word."""
        return self.layout.tensor("after")
