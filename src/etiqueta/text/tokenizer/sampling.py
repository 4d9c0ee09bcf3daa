"""The bounded part of a streamed corpus that a tokenizer learns from."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from etiqueta.text.document import WORD, Document

_OPENING_CHARACTERS = 1_000_000
_SPREAD_WORDS = 200_000
_EXCERPT_WORDS = 2000


class Passage(NamedTuple):
    """Running text, and the offsets at which its corpus starts sentences."""

    text: str
    sentence_starts: set[int]


def sample_corpus(documents: Iterable[Document]) -> tuple[list[Passage], list[Document]]:
    """The first running text, and excerpts from all over the corpus."""
    opening: list[Passage] = []
    spread: list[Document] = []
    characters = words = seen = 0
    stride = 1
    for document in documents:
        if characters < _OPENING_CHARACTERS and document.lengths:
            text = document.text[: _OPENING_CHARACTERS - characters]
            characters += len(text)
            opening += _passages(document, text)
        for first in range(0, len(document.columns.get(WORD, ())), _EXCERPT_WORDS):
            if seen % stride == 0:
                spread.append(_excerpt(document, first))
                words += len(spread[-1].starts)
            seen += 1
            if words > _SPREAD_WORDS:
                spread, stride = spread[::2], 2 * stride
                words = sum(len(each.starts) for each in spread)
    return opening, spread


def _passages(document: Document, text: str) -> Iterator[Passage]:
    """Nothing if the text is just words with spaces between.

    A sentence a line would give the answers away, so such lines are run together.
    """
    if 2 * (text.count(" ,") + text.count(" .")) >= text.count(",") + text.count("."):
        return
    lines = document.text.strip().split("\n")
    if len(lines) == len(document.lengths) and all(lines):
        text = text.replace("\n", " ")
    starts = (document.starts[first] for first, _ in document.sentence_bounds())
    yield Passage(text, {start for start in starts if start < len(text)})


def _excerpt(document: Document, first: int) -> Document:
    words = slice(first, first + _EXCERPT_WORDS)
    starts, ends = document.starts[words], document.ends[words]
    origin = starts[0] if starts else 0
    return Document(
        document.text[origin : max(ends, default=0)],
        {WORD: document.columns[WORD][words]},
        [start - origin for start in starts],
        [end - origin for end in ends],
    )
