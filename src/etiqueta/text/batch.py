"""Many documents' words, labels and spans as arrays, and each document's view of them."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from etiqueta.text.coded import Coded
from etiqueta.text.document import Document, Span
from etiqueta.text.schemes import Chunks, Integers

Floats = NDArray[np.float64]


class Spans(NamedTuple):
    """S spans in reading order, as offsets into their own texts."""

    table: Integers  # [3, S]: start, end, and index into `categories`
    categories: list[str]
    confidence: Floats | None  # [S]

    def part(self, first: int, stop: int) -> Spans:
        chances = None if self.confidence is None else self.confidence[first:stop].copy()
        return Spans(self.table[:, first:stop].copy(), self.categories, chances)


@dataclass
class TextBatch:
    """The N words and B sentences of D documents, which give their texts and `meta`."""

    documents: list[Document]
    columns: dict[str, Coded]
    starts: Integers  # [N], in the word's own text
    ends: Integers  # [N]
    lengths: Integers  # [B]
    word_bounds: list[int]  # [D + 1]: each document's first word
    sentence_bounds: list[int]  # [D + 1]: each document's first sentence
    spans: dict[str, Spans] = field(default_factory=dict)
    span_bounds: dict[str, list[int]] = field(default_factory=dict)  # [D + 1] for each task

    def connected_texts(self) -> Integers:
        """[B]: the number of each sentence's text. A loose sentence is a text of its own."""
        sizes: list[int] = []
        for document, (first, stop) in zip(
            self.documents, pairwise(self.sentence_bounds), strict=True
        ):
            sizes += [1] * (stop - first) if document.is_loose else [stop - first]
        return np.arange(len(sizes)).repeat(sizes)

    def add_spans(self, task: str, chunks: Chunks, confidence: Floats | None) -> None:
        table = np.array([self.starts[chunks.first], self.ends[chunks.stop - 1], chunks.category])
        self.spans[task] = Spans(table, chunks.categories, confidence)
        self.span_bounds[task] = chunks.first.searchsorted(self.word_bounds).tolist()

    def filled(self) -> list[Document]:
        """The documents, each now a view of its part of the batch."""
        codes = (column.codes for column in self.columns.values())
        table = np.array([self.starts, self.ends, *codes])
        values = {name: column.values for name, column in self.columns.items()}
        lengths, words, sentences = self.lengths.tolist(), self.word_bounds, self.sentence_bounds
        for at, document in enumerate(self.documents):
            spans = {
                task: self.spans[task].part(bounds[at], bounds[at + 1])
                for task, bounds in self.span_bounds.items()
            }
            # Copies, so that keeping one document does not keep its whole batch.
            own = table[:, words[at] : words[at + 1]].copy()
            document.lengths = lengths[sentences[at] : sentences[at + 1]]
            document.defer_to(_View(document.text, own, values, spans))
        return self.documents


class _View:
    """One document's arrays, which become its lists and objects when they are asked for."""

    __slots__ = ("_made", "_spans", "_table", "_text", "_values")

    def __init__(
        self, text: str, table: Integers, values: dict[str, list[str]], spans: dict[str, Spans]
    ) -> None:
        self._text, self._values, self._spans = text, values, spans
        self._table = table  # [2 + columns, words]: start, end, and a code for each column
        self._made: dict[str, list[Span]] = {}

    def starts(self) -> list[int]:
        return self._table[0].tolist()

    def ends(self) -> list[int]:
        return self._table[1].tolist()

    def columns(self) -> dict[str, list[str]]:
        rows = zip(self._values.items(), self._table[2:].tolist(), strict=True)
        return {name: list(map(values.__getitem__, codes)) for (name, values), codes in rows}

    def spans(self) -> dict[str, list[Span]]:
        return {task: self.spans_of(task) for task in self._spans}

    def spans_of(self, task: str) -> list[Span]:
        if task in self._spans and task not in self._made:
            table, categories, confidence = self._spans[task]
            starts, ends, codes = table.tolist()
            labels = map(categories.__getitem__, codes)
            texts = map(self._text.__getitem__, map(slice, starts, ends))
            chances = repeat(None) if confidence is None else confidence.tolist()
            self._made[task] = list(map(Span, starts, ends, labels, texts, chances))
        return self._made.get(task, [])
