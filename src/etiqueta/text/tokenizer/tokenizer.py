"""Raw Portuguese text to words and sentences, with offsets into the text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from etiqueta.text.batch import TextBatch
from etiqueta.text.document import WORD, Document, excerpt_of
from etiqueta.text.tokenizer.conventions import Conventions, learn_conventions
from etiqueta.text.tokenizer.headlines import Example, Headlines, learn_headlines
from etiqueta.text.tokenizer.inner_marks import separate
from etiqueta.text.tokenizer.line_breaks import dehyphenate, has_breaks
from etiqueta.text.tokenizer.scanner import Scan, Scanner
from etiqueta.text.tokenizer.sentences import sentence_firsts, sentence_lengths

_OPENING_CHARACTERS = 1_000_000
_SPREAD_WORDS = 200_000
_EXCERPT_WORDS = 2000

Passage = tuple[str, set[int]]
"""Running text, and the offsets at which its corpus starts sentences."""


class Tokenizer:
    """Finds words and sentences. By default, contractions and clitics stay whole."""

    def __init__(
        self, conventions: Conventions | None = None, headlines: Headlines | None = None
    ) -> None:
        self.conventions = conventions or Conventions()
        self.headlines = headlines
        self._scanner = Scanner(self.conventions)

    @classmethod
    def fit(cls, documents: Iterable[Document]) -> Tokenizer:
        """A tokenizer that divides words as these tokenised documents do.

        It reads them once, and keeps only a sample of bounded size.
        """
        opening, spread = sample_corpus(documents)
        tokenizer = cls(learn_conventions(spread))
        examples = []
        for text, starts in opening:
            _, words = next(tokenizer._scan([text]).by_text())
            examples.append(Example(words, sentence_firsts(words), starts))
        tokenizer.headlines = learn_headlines(examples)
        return tokenizer

    def __call__(self, text: str) -> Document:
        document = Document(text)
        self.tokenize(document)
        return document

    def tokenize(self, document: Document) -> None:
        """Fill the document's words, offsets and sentence lengths from its text."""
        batch = self.batch([document])
        document.columns[WORD] = batch.columns[WORD].strings()
        document.starts, document.ends = batch.starts.tolist(), batch.ends.tolist()
        document.lengths = batch.lengths.tolist()

    def batch(self, documents: list[Document]) -> TextBatch:
        """The words and sentences of the documents' texts, as arrays. The documents stay as is."""
        scan = self._scan([document.text for document in documents])
        lengths: list[int] = []
        bounds = [0]
        for _, words in scan.by_text():
            firsts = sentence_firsts(words)
            if self.headlines is not None:
                firsts = sorted([*firsts, *self.headlines.boundaries(words, firsts)])
            lengths += sentence_lengths(words, firsts)
            bounds.append(len(lengths))
        columns, sizes = {WORD: scan.forms}, np.array(lengths, np.int64)
        batch = TextBatch(documents, columns, scan.starts, scan.ends, sizes, scan.bounds, bounds)
        return separate(batch, places) if (places := self.conventions.separated) else batch

    def state(self) -> dict[str, Any]:
        """Plain JSON values, for `from_state`."""
        headlines = asdict(self.headlines) if self.headlines else None
        return {**asdict(self.conventions), "headlines": headlines}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Tokenizer:
        conventions = dict(state)
        headlines = conventions.pop("headlines", None)
        return cls(Conventions(**conventions), Headlines(**headlines) if headlines else None)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tokenizer):
            return False
        return self.conventions == other.conventions and self.headlines == other.headlines

    def __reduce__(self) -> tuple[type[Tokenizer], tuple[Conventions, Headlines | None]]:
        return type(self), (self.conventions, self.headlines)

    def __repr__(self) -> str:
        splits = self.conventions
        return f"Tokenizer(contractions={splits.contractions}, clitics={splits.clitics})"

    def _scan(self, texts: list[str]) -> Scan:
        broken = {at: dehyphenate(text) for at, text in enumerate(texts) if has_breaks(text)}
        whole = [broken[at].text if at in broken else text for at, text in enumerate(texts)]
        scan = self._scanner.scan(whole)
        for at, joined in broken.items():
            words = slice(*scan.bounds[at : at + 2])
            joined.restore(scan.starts[words], scan.ends[words])
        return scan._replace(texts=texts)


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
        forms = document.columns.get(WORD, [])
        bare = Document(document.text, {WORD: forms}, document.starts, document.ends)
        for first in range(0, len(forms), _EXCERPT_WORDS):
            if seen % stride == 0:
                part = slice(first, first + _EXCERPT_WORDS)
                start, end = min(bare.starts[part][:1], default=0), max(bare.ends[part], default=0)
                spread.append(excerpt_of(bare, start, end, part, []))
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
    yield text, {start for start in starts if start < len(text)}
