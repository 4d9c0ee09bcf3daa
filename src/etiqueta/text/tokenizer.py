"""Raw Portuguese text to words and sentences, with offsets into the text."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import chain, compress
from typing import Any

import numpy as np

from etiqueta.text.contractions import is_contraction
from etiqueta.text.conventions import Conventions, learn_conventions
from etiqueta.text.document import WORD, Document
from etiqueta.text.normalization import normalize
from etiqueta.text.scanner import Scanner
from etiqueta.text.sentences import Words, sentence_lengths
from etiqueta.text.wordlists import ABBREVIATIONS, BEFORE_NUMBERS, TITLES

# A long text is scanned a block at a time, which bounds the memory beyond the result's own.
_BLOCK_CHARACTERS = 1 << 16
_SPACE = re.compile(r"\s")
_DOUBTFUL = re.compile("[a?]")


class Tokenizer:
    """Finds words and sentences. Contractions and clitics stay whole unless `fit` saw them split."""

    def __init__(self, conventions: Conventions | None = None) -> None:
        self.conventions = conventions or Conventions()
        self._scanner = Scanner(self.conventions)

    @classmethod
    def fit(cls, documents: Sequence[Document]) -> Tokenizer:
        """A tokenizer that divides words as these tokenised documents do."""
        return cls(learn_conventions(documents))

    def __call__(self, text: str) -> Document:
        document = Document(text)
        self.tokenize(document)
        return document

    def tokenize(self, document: Document) -> None:
        """Fill the document's words, offsets and sentence lengths from its text."""
        words = _join_doubtful(self._scan(document.text))
        document.columns[WORD] = words.forms
        document.starts, document.ends = words.starts, words.ends
        document.lengths = sentence_lengths(words)

    def state(self) -> dict[str, Any]:
        """Plain JSON values, for `from_state`."""
        return asdict(self.conventions)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Tokenizer:
        return cls(Conventions(**state))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tokenizer) and self.conventions == other.conventions

    def __reduce__(self) -> tuple[type[Tokenizer], tuple[Conventions]]:
        return type(self), (self.conventions,)

    def __repr__(self) -> str:
        splits = self.conventions
        return f"Tokenizer(contractions={splits.contractions}, clitics={splits.clitics})"

    def _scan(self, text: str) -> Words:
        """The words of `text`, with every doubtful token in two."""
        forms: list[str] = []
        kinds: list[str] = []
        starts: list[int] = []
        ends: list[int] = []
        for offset, block in _blocks(text):
            runs = block.replace("\n", " ").replace("\r", " ").split(" ")
            scanned = map(self._scanner.__getitem__, runs)
            run_forms, run_kinds, run_offsets = zip(*scanned, strict=True)
            widths = np.fromiter(map(len, runs), np.int64, len(runs)) + 1
            counts = np.fromiter(map(len, run_kinds), np.int64, len(runs))
            origins = (widths.cumsum() - widths + offset).repeat(counts)
            within = np.frombuffer(b"".join(run_offsets), np.int64)
            forms += chain.from_iterable(run_forms)
            kinds.append("".join(run_kinds))
            starts += (origins + within[::2]).tolist()
            ends += (origins + within[1::2]).tolist()
        return Words(text, forms, "".join(kinds), starts, ends)


def _blocks(text: str) -> Iterator[tuple[int, str]]:
    start = 0
    while start < len(text):
        space = _SPACE.search(text, start + _BLOCK_CHARACTERS)
        stop = space.end() if space else len(text)
        yield start, text[start:stop]
        start = stop


def _join_doubtful(words: Words) -> Words:
    """Give abbreviations their periods, and mend the tokens that only look like contractions."""
    text, forms, kinds, starts, ends = words
    joined = [
        index
        for index in map(re.Match.start, _DOUBTFUL.finditer(kinds))
        if (_is_abbreviation if kinds[index] == "a" else _is_one_word)(words, index)
    ]
    kinds = kinds.replace("a", ".").replace("?", "l")
    if not joined:
        return words._replace(kinds=kinds)
    kept = bytearray(b"\1") * len(forms)
    marked = bytearray(kinds, "ascii")
    for index in joined:
        kept[index] = False
        ends[index - 1] = ends[index]
        forms[index - 1] = text[starts[index - 1] : ends[index]]
        marked[index] = 0
    kinds = marked.replace(b"\0", b"").decode()
    forms, starts, ends = (list(compress(each, kept)) for each in (forms, starts, ends))
    return Words(text, forms, kinds, starts, ends)


def _is_one_word(words: Words, second: int) -> bool:
    token = normalize(words.text[words.starts[second] : words.ends[second]]).lower()
    before = words.forms[second - 2] if second > 1 else ""
    after = "".join(words.forms[second + 1 : second + 2])
    return not is_contraction(token, normalize(before).lower(), normalize(after))


def _is_abbreviation(words: Words, period: int) -> bool:
    """Whether a period belongs to the word before it, rather than ending the sentence."""
    if period > 1 and words.starts[period - 1] == words.starts[period - 2]:
        return False
    word = normalize(words.forms[period - 1])
    lower = word.lower()
    following = words.kinds[period + 1 : period + 2]
    if lower in TITLES:
        return not (word.isupper() and len(word) == 2 and following in "O")
    if len(word) == 1 and word.isupper():
        return following not in "O" or words.kinds[period + 2 : period + 3] == "a"
    if lower in BEFORE_NUMBERS:
        return following == "d" or (len(word) == 1 and following not in "O")
    if following in "O":
        return False
    return following != "C" or not (
        lower in ("etc", "min") or lower not in ABBREVIATIONS and "." not in word
    )
