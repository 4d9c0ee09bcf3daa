"""Raw Portuguese text to words and sentences, with offsets into the text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from etiqueta.text.conventions import Conventions, learn_conventions
from etiqueta.text.document import WORD, Document
from etiqueta.text.doubts import join_doubtful
from etiqueta.text.headlines import Example, Headlines, learn_headlines
from etiqueta.text.scanner import Scanner
from etiqueta.text.sentences import sentence_firsts, sentence_lengths

_TRAINING_CHARACTERS = 1_000_000


class Tokenizer:
    """Finds words and sentences. By default, contractions and clitics stay whole."""

    def __init__(
        self, conventions: Conventions | None = None, headlines: Headlines | None = None
    ) -> None:
        self.conventions = conventions or Conventions()
        self.headlines = headlines
        self._scanner = Scanner(self.conventions)

    @classmethod
    def fit(cls, documents: Sequence[Document]) -> Tokenizer:
        """A tokenizer that divides words as these tokenised documents do."""
        tokenizer = cls(learn_conventions(documents))
        tokenizer.headlines = learn_headlines(list(tokenizer._examples(documents)))
        return tokenizer

    def __call__(self, text: str) -> Document:
        document = Document(text)
        self.tokenize(document)
        return document

    def tokenize(self, document: Document) -> None:
        """Fill the document's words, offsets and sentence lengths from its text."""
        words = join_doubtful(self._scanner.scan(document.text))
        document.columns[WORD] = words.forms
        document.starts, document.ends = words.starts, words.ends
        firsts = sentence_firsts(words)
        if self.headlines is not None:
            firsts = sorted([*firsts, *self.headlines.boundaries(words, firsts)])
        document.lengths = sentence_lengths(words, firsts)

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
        return isinstance(other, Tokenizer) and self.state() == other.state()

    def __reduce__(self) -> tuple[type[Tokenizer], tuple[Conventions, Headlines | None]]:
        return type(self), (self.conventions, self.headlines)

    def __repr__(self) -> str:
        splits = self.conventions
        return f"Tokenizer(contractions={splits.contractions}, clitics={splits.clitics})"

    def _examples(self, documents: Sequence[Document]) -> Iterator[Example]:
        """The first documents that have running text, and not just words with spaces between.

        A sentence a line would give the answers away, so such lines are run together.
        """
        budget = _TRAINING_CHARACTERS
        for document in documents:
            if budget <= 0 or not document.lengths:
                continue
            text = document.text[:budget]
            budget -= len(text)
            if 2 * (text.count(" ,") + text.count(" .")) >= text.count(",") + text.count("."):
                continue
            lines = document.text.strip().split("\n")
            if len(lines) == len(document.lengths) and all(lines):
                text = text.replace("\n", " ")
            words = join_doubtful(self._scanner.scan(text))
            gold_starts = {document.starts[first] for first, _ in document.sentence_bounds()}
            yield Example(words, sentence_firsts(words), gold_starts)
