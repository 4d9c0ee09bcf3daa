"""Many documents' words, labels and spans as arrays, and each document's view of them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain, pairwise
from struct import iter_unpack
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from etiqueta.text.coded import Coded, encoded, occurring
from etiqueta.text.document import BLANK, POS, SPAN_TASKS, Document, Span
from etiqueta.text.schemes import Chunks, Integers

T = TypeVar("T")
Floats = NDArray[np.float64]

_LISTS = ("columns", "starts", "ends", "spans")


class Spans(NamedTuple):
    """Each document's spans, packed: start, end, index of the category, and confidence or -1."""

    parts: list[bytes]
    categories: list[str]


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

    def connected_texts(self) -> Integers:
        """[B]: the number of each sentence's text. A loose sentence is a text of its own."""
        sizes: list[int] = []
        for each, (first, stop) in zip(self.documents, pairwise(self.sentence_bounds), strict=True):
            sizes += [1] * (stop - first) if each.is_loose else [stop - first]
        return np.arange(len(sizes)).repeat(sizes)

    def add_spans(self, task: str, chunks: Chunks, confidence: Floats | None) -> None:
        chances = np.full(len(chunks.first), -1.0) if confidence is None else confidence
        bits = chances.astype(np.float64).view(np.int64)
        rows = [self.starts[chunks.first], self.ends[chunks.stop - 1], chunks.category, bits]
        bounds = chunks.first.searchsorted(self.word_bounds).tolist()
        self.spans[task] = Spans(_parts(rows, bounds), chunks.categories)

    def filled(self) -> list[Document]:
        """The documents, each now a view of its part of the batch."""
        codes = (column.codes for column in self.columns.values())
        words = _parts([self.starts, self.ends, *codes], self.word_bounds)
        spans = [each.parts for each in self.spans.values()]
        names = _Names(
            {name: column.values for name, column in self.columns.items()},
            {task: each.categories for task, each in self.spans.items()},
        )
        lengths, sentences = self.lengths.tolist(), pairwise(self.sentence_bounds)
        for document, (first, stop), own, *rest in zip(
            self.documents, sentences, words, *spans, strict=True
        ):
            document.lengths = lengths[first:stop]
            document.defer_to(_View(document.text, names, own, rest))
        return self.documents

    @classmethod
    def of(cls, documents: list[Document], names: Sequence[str] = ()) -> TextBatch:
        """Tokenised documents with one `view_key` and the same columns, or at least `names`."""
        sizes = [each.lengths for each in documents]
        lengths = np.fromiter(chain.from_iterable(sizes), np.int64)
        words, sentences = [0, *accumulate(map(sum, sizes))], [0, *accumulate(map(len, sizes))]
        if names or view_key(documents[0]) is None:
            columns = {
                name: encoded(chain.from_iterable(each.columns[name] for each in documents))
                for name in names or documents[0].columns
            }
            starts = np.fromiter(chain.from_iterable(each.starts for each in documents), np.int64)
            ends = np.fromiter(chain.from_iterable(each.ends for each in documents), np.int64)
            return cls(documents, columns, starts, ends, lengths, words, sentences)
        views: list[_View] = [vars(each)["_view"] for each in documents]
        values = views[0].names.values
        starts, ends, *codes = _rows(b"".join(view.words for view in views), 2 + len(values)).copy()
        columns = dict(zip(values, map(occurring, codes, values.values()), strict=True))
        return cls(documents, columns, starts, ends, lengths, words, sentences)


def view_key(document: Document) -> int | None:
    """Equal for views of one batch. None once a list is made, which a program may then change."""
    fields = vars(document)
    view = fields.get("_view")
    is_view = type(view) is _View and fields.keys().isdisjoint(_LISTS)
    return id(fields["_view"].names) if is_view else None


def span_rows(document: Document) -> dict[str, Iterator[tuple[int, int, str, float]]] | None:
    """Each task's spans as `_View.rows` gives them. None once they may have been changed."""
    if view_key(document) is None or (view := vars(document)["_view"]).made:
        return None
    tasks = view.names.categories
    is_whole = all(task in tasks for task in SPAN_TASKS if task in view.names.values)
    return {task: view.rows(task) for task in tasks} if is_whole else None


def _parts(rows: list[Integers], bounds: list[int]) -> list[bytes]:
    """Each document's share of the rows. A copy, so that keeping it does not keep the batch."""
    content, width = np.array(rows, np.int64).T.tobytes(), 8 * len(rows)
    return [content[first * width : stop * width] for first, stop in pairwise(bounds)]


def _rows(content: bytes, count: int) -> Integers:
    return np.frombuffer(content, np.int64).reshape(-1, count).T


class _Names(NamedTuple):
    """What the codes of a batch stand for."""

    values: dict[str, list[str]]
    categories: dict[str, list[str]]


class _View:
    """One document's arrays, which become its lists and objects when they are asked for."""

    __slots__ = ("made", "names", "span_parts", "text", "words")

    def __init__(self, text: str, names: _Names, words: bytes, span_parts: list[bytes]) -> None:
        self.text, self.names, self.words, self.span_parts = text, names, words, span_parts
        self.made: dict[str, list[Span]] = {}

    def _table(self) -> Integers:
        """[2 + columns, words]: start, end, and a code for each column."""
        return _rows(self.words, 2 + len(self.names.values))

    def starts(self) -> list[int]:
        return self._table()[0].tolist()

    def ends(self) -> list[int]:
        return self._table()[1].tolist()

    def columns(self) -> dict[str, list[str]]:
        rows = zip(self.names.values.items(), self._table()[2:].tolist(), strict=True)
        return {name: list(map(values.__getitem__, codes)) for (name, values), codes in rows}

    def spans(self) -> dict[str, list[Span]]:
        return {task: self.spans_of(task) for task in self.names.categories}

    def spans_of(self, task: str) -> list[Span]:
        if task in self.names.categories and task not in self.made:
            self.made[task] = [
                Span(start, end, label, self.text[start:end], None if chance < 0 else chance)
                for start, end, label, chance in self.rows(task)
            ]
        return self.made.get(task, [])

    def rows(self, task: str) -> Iterator[tuple[int, int, str, float]]:
        """Each span's start, end, category, and confidence or -1."""
        tasks = self.names.categories
        rows = iter_unpack("3qd", self.span_parts[list(tasks).index(task)])
        return ((start, end, tasks[task][code], chance) for start, end, code, chance in rows)


def batched(items: Iterable[T], size: Callable[[T], int], budget: int) -> Iterator[list[T]]:
    """Consecutive items, each batch closing with the item that reaches `budget`."""
    batch: list[T] = []
    total = 0
    for item in items:
        batch.append(item)
        total += size(item) + 1
        if total >= budget:
            yield batch
            batch, total = [], 0
    if batch:
        yield batch


def given_columns(
    document: Document, wanted: set[str], computable: Collection[str] = (POS,)
) -> list[str]:
    """Those of `wanted` that the document has, less any left blank that a source can fill."""
    present = sorted(wanted & document.columns.keys())
    return [x for x in present if x not in computable or set(document.columns[x]) != {BLANK}]
