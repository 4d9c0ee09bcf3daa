"""Words put back together as people write them: `de o gato ,` is `do gato,`.

A pretrained encoder learned from written text, and reads it best. Rebuilding that text from the
words, even where the original is at hand, shows it the same thing in training and in tagging.
Trained models depend on these rules, so they share no table with the tokenizer.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_ARTICLES = "o a os as".split()
_DISTAL = "aquele aquela aqueles aquelas aquilo".split()
_POINTING = "este esta estes estas isto esse essa esses essas isso ele ela eles elas".split()
_CONTRACTED = {
    **{("de", word): f"d{word}" for word in [*_ARTICLES, *_DISTAL, *_POINTING]},
    **{("de", word): f"d{word}" for word in ("aí", "ali", "aqui")},
    **{("em", word): f"n{word}" for word in [*_ARTICLES, *_DISTAL, *_POINTING]},
    **{("por", word): f"pel{word}" for word in _ARTICLES},
    **{("a", word): f"à{word[1:]}" for word in ["a", "as", *_DISTAL]},
    ("a", "o"): "ao",
    ("a", "os"): "aos",
    ("com", "mim"): "comigo",
    ("com", "ti"): "contigo",
    ("com", "si"): "consigo",
}
_ALWAYS_ENCLITIC = {"lo", "la", "los", "las"}
_HOST_ENDINGS = tuple("áêíô")
_CLOSING = re.compile(r"[.,;:!?)\]}%]+")
_OPENING = {"(", "[", "{"}
_QUOTES = {'"', "'"}
_SURROGATE = re.compile("[\ud800-\udfff]")


class Surface(NamedTuple):
    """A text, and where each word is in it. The two words of a contraction share their place."""

    text: str
    starts: list[int]
    ends: list[int]


def written(sentences: Iterable[Sequence[str]]) -> Surface:
    """The sentences of one document as running text."""
    parts: list[str] = []
    starts: list[int] = []
    ends: list[int] = []
    size = 0
    for words in sentences:
        for gap, token, count in _tokens(words):
            gap = gap if size else ""
            starts += [size + len(gap)] * count
            size += len(gap) + len(token)
            ends += [size] * count
            parts += gap, token
    return Surface(_SURROGATE.sub("\ufffd", "".join(parts)), starts, ends)


def _tokens(words: Sequence[str]) -> Iterable[tuple[str, str, int]]:
    """For each written token: what comes before it, its text, and how many words it holds."""
    gap, at = " ", 0
    quoted: set[str] = set()
    while at < len(words):
        word = words[at]
        joined = _contraction(word, words[at + 1]) if at + 1 < len(words) else None
        opens = word in _OPENING
        if word in _QUOTES:
            quoted ^= {word}
            # A quotation may have opened in an earlier sentence.
            opens = word in quoted and not all(map(_CLOSING.fullmatch, words[at + 1 : at + 2]))
        if at and (_CLOSING.fullmatch(word) or (word in _QUOTES and not opens)):
            gap = ""
        elif at and word in _ALWAYS_ENCLITIC and words[at - 1].endswith(_HOST_ENDINGS):
            gap = "-"
        count = 1 if joined is None else 2
        yield gap, joined or word, count
        gap, at = "" if opens else " ", at + count


def _contraction(first: str, second: str) -> str | None:
    joined = _CONTRACTED.get((first.lower(), second.lower()))
    if joined is None or (first.islower() and second.islower()):
        return joined
    if first.isupper() and second.isupper():
        return joined.upper()
    # In `de O Globo` the article belongs to the name.
    return joined.capitalize() if second.islower() else None
