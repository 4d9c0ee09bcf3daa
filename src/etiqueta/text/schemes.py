"""Tag schemes: spans written as one label a word, in IO, IOB1, IOB2 or BILOU."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Scheme = Literal["io", "iob1", "iob2", "bilou"]
Integers = NDArray[np.int64]

OUTSIDE = "O"
_PREFIXES = {"B": "B", "I": "I", "L": "L", "U": "U", "E": "L", "S": "U"}


class Chunks(NamedTuple):
    """Spans over a flat run of words: first word, word past the last, index into `categories`."""

    first: Integers
    stop: Integers
    category: Integers
    categories: list[str]

    def triples(self) -> list[tuple[int, int, str]]:
        names = [self.categories[index] for index in self.category.tolist()]
        return list(zip(self.first.tolist(), self.stop.tolist(), names, strict=True))


def split_label(label: str) -> tuple[str, str]:
    """A label's prefix (B, I, L, U or O) and category.

    IOBES reads as BILOU, a bare `B` or `I` has the empty category, and a bare category is IO.
    """
    if label == OUTSIDE:
        return OUTSIDE, ""
    if label in ("B", "I"):
        return label, ""
    if label[1:2] == "-" and label[0] in _PREFIXES:
        return _PREFIXES[label[0]], label[2:]
    return "I", label


def join_label(prefix: str, category: str) -> str:
    return prefix if not category and prefix in "BIO" else f"{prefix}-{category}"


def are_span_labels(labels: Iterable[str], *, bare: bool = False) -> bool:
    """Whether a tag set marks spans. With `bare`, categories with no prefix count beside `O`."""
    distinct = set(labels)
    inside = distinct - {OUTSIDE}
    if bare and OUTSIDE in distinct:
        return True
    return bool(inside) and all(split_label(label)[1] != label for label in inside)


def marks_spans(labels: Iterable[str]) -> bool:
    """Whether a column, in which unlabelled words have the empty label, marks spans."""
    return are_span_labels(set(labels) - {""}, bare=True)


def _sentence_starts(lengths: Sequence[int] | Integers, size: int) -> NDArray[np.bool_]:
    """[size + 1]: true at each sentence's first word, and past the last word."""
    starts = np.zeros(size + 1, dtype=bool)
    starts[0] = True
    starts[np.cumsum(lengths, dtype=np.int64)] = True
    return starts


@lru_cache(maxsize=16)
def _described(
    labels: tuple[str, ...],
) -> tuple[list[str], Integers, NDArray[np.bool_], NDArray[np.bool_]]:
    """The categories; then each label's, or -1, and whether it opens and closes a span."""
    parts = [split_label(label) for label in labels]
    categories = sorted({category for prefix, category in parts if prefix != OUTSIDE})
    index = {category: number for number, category in enumerate(categories)}
    own = np.array([-1 if p == OUTSIDE else index[c] for p, c in parts], np.int64)
    opens, closes = (np.array([p in ends for p, _ in parts], bool) for ends in ("BU", "LU"))
    return categories, own, opens, closes


def find_chunks(
    codes: Integers, labels: Sequence[str], lengths: Sequence[int] | Integers
) -> Chunks:
    """The spans that `labels[codes]` mark, in any scheme. A stray `I` opens a span."""
    categories, category_of, opens, closes = _described(tuple(labels))
    category = category_of[codes]
    boundary = _sentence_starts(lengths, len(codes))
    boundary[:-1] |= opens[codes]
    boundary[1:] |= closes[codes]
    boundary[1:-1] |= category[1:] != category[:-1]
    first = np.flatnonzero(boundary[:-1] & (category >= 0))
    stop = np.flatnonzero(boundary[1:] & (category >= 0)) + 1
    return Chunks(first, stop, category[first], list(categories))


def write_chunks(
    chunks: Chunks, lengths: Sequence[int] | Integers, scheme: Scheme
) -> tuple[Integers, list[str]]:
    """Ordered, disjoint spans as a code for each word and the labels that the codes index."""
    size = int(np.sum(lengths))
    first, stop, category, categories = chunks
    labels = [OUTSIDE] + [join_label(prefix, name) for name in categories for prefix in "IBLU"]
    inside = 1 + 4 * category
    steps = np.zeros(size + 1, np.int64)
    steps[first] += inside
    steps[stop] -= inside
    codes = np.cumsum(steps[:-1])
    if scheme == "iob1":
        touching = (stop[:-1] == first[1:]) & (category[:-1] == category[1:])
        codes[first[1:][touching & ~_sentence_starts(lengths, size)[first[1:]]]] += 1
    if scheme in ("iob2", "bilou"):
        codes[first] += 1
    if scheme == "bilou":
        codes[stop - 1] += 2
    return codes, labels


def label_chunks(labels: Sequence[str], lengths: Sequence[int] | None = None) -> Chunks:
    """The spans in a flat list of labels; one sentence unless `lengths` says otherwise."""
    index = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    codes = np.fromiter(map(index.__getitem__, labels), np.int64, len(labels))
    return find_chunks(codes, list(index), [len(labels)] if lengths is None else lengths)


def chunk_labels(chunks: Chunks, lengths: Sequence[int], scheme: Scheme = "iob2") -> list[str]:
    codes, labels = write_chunks(chunks, lengths, scheme)
    return list(np.array(labels, dtype=object)[codes].tolist())


def may_follow(previous: str | None, label: str | None, scheme: Scheme) -> bool:
    """Whether `label` is legal after `previous`; None stands for either edge of the sentence."""
    before, before_category = split_label(OUTSIDE if previous is None else previous)
    prefix, category = split_label(OUTSIDE if label is None else label)
    continues = before in "BI" and before_category == category
    if scheme == "iob1":
        return prefix != "B" or continues
    if scheme == "iob2":
        return prefix != "I" or continues
    if scheme == "bilou":
        return continues if prefix in "IL" else before not in "BI"
    return True


def legal_moves(labels: Sequence[str], scheme: Scheme | None) -> NDArray[np.bool_]:
    """[K + 1, K + 1]: which label may follow which; the last index is the sentence's edge."""
    steps = [*labels, None]
    if scheme is None:
        return np.ones((len(steps), len(steps)), bool)
    return np.array([[may_follow(before, after, scheme) for after in steps] for before in steps])


def complete_labels(labels: Iterable[str], scheme: Scheme) -> list[str]:
    """Every label that `scheme` has for the categories in `labels`, with `O` first."""
    categories = sorted({c for prefix, c in map(split_label, labels) if prefix != OUTSIDE})
    prefixes = {"io": "I", "iob1": "BI", "iob2": "BI", "bilou": "BILU"}[scheme]
    return [OUTSIDE] + [join_label(prefix, name) for name in categories for prefix in prefixes]
