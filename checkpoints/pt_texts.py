"""The unlabelled text that the shipped models learn from."""

from __future__ import annotations

import json
import lzma
import re
import zlib
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from functools import cache
from itertools import chain
from pathlib import Path

from etiqueta.formats import read_documents
from etiqueta.text.document import WORD, Document
from etiqueta.text.tokenizer import Tokenizer

_MODERN = ("everyday", "spoken", "stories", "law", "news", "world-news", "encyclopedia")
_CASES = sorted((Path(__file__).parents[1] / "tests").glob("*/*cases.jsonl"))
_HELD_OUT = 20
"""One everyday line in so many is kept for measuring."""
_LETTERS = re.compile(r"[^\W\d_]+")


def lines(corpora: Path, kind: str, *, held_out: bool = False) -> list[str]:
    """In a fixed random order, without debris of Wikipedia's markup and without our test cases."""
    text = lzma.decompress((corpora / "text" / f"{kind}.txt.xz").read_bytes()).decode()
    keyed = sorted((zlib.crc32(line.encode()), line) for line in text.split("\n") if line)
    kept = (
        line
        for key, line in keyed
        if (kind == "everyday" and key % _HELD_OUT == 0) == held_out and "URLTOKEN" not in line
    )
    return without_cases(kept)


@cache
def _cases() -> set[str]:
    rows = chain.from_iterable(path.read_text("utf-8").split("\n") for path in _CASES)
    return {_letters(json.loads(row)["text"]) for row in rows if row}


def without_cases(texts: Iterable[str]) -> list[str]:
    return [text for text in texts if _letters(text) not in _cases()]


def _letters(text: str) -> str:
    return " ".join(_LETTERS.findall(text.lower()))


def word_counts(corpora: Path) -> Counter[str]:
    """Of the words in lower case or at the start of a line, in text with modern spelling."""
    counts: Counter[str] = Counter()
    for line in chain.from_iterable(lines(corpora, kind) for kind in _MODERN):
        counts.update(_LETTERS.findall(line[0].lower() + line[1:]))
    for document in read_documents(corpora / "mac-morpho" / "train"):
        counts.update(document.columns[WORD])
    return Counter({word: count for word, count in counts.items() if word.islower()})


def is_modern(line: str, known: Container[str]) -> bool:
    """Whether modern text has all its words. Old spelling would teach wrong lemmas."""
    return all(
        word in known for word in _LETTERS.findall(line[0].lower() + line[1:]) if word.islower()
    )


def tokenized(texts: Iterable[str], tokenizer: Tokenizer, words: int) -> Iterator[Document]:
    """A document for each text, until there are so many words."""
    for text in texts:
        tokenizer.tokenize(document := Document(text))
        if document.lengths:
            yield document
        if (words := words - len(document.starts)) <= 0:
            return
