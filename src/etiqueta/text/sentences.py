"""Where sentences end, from the kinds of the words (see `scanner`) and the layout of the lines."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from etiqueta.text.contractions import CONTRACTIONS
from etiqueta.text.normalization import normalize
from etiqueta.text.wordlists import ARTICLES, CONJUNCTIONS, PREPOSITIONS

MAX_SENTENCE_WORDS = 1000

_FINAL_MARKS = re.compile(r"[.!e][.!e)]*+")
_NEXT_WORD = re.compile(r'[-("*e]{0,4}+(.?)')
_LINE_BREAK = re.compile(r"\r\n?|[\n\v\f\x85\u2028\u2029]")
_DANGLING = ARTICLES | PREPOSITIONS | CONJUNCTIONS | CONTRACTIONS.keys()
_ENUMERATOR = re.compile(r"\d{1,2}(?:\.\d{1,2})*|[IVX]{1,4}")
_WIDEST_WRAP = 200


class Words(NamedTuple):
    """A text's words as parallel sequences."""

    text: str
    forms: list[str]
    kinds: str
    starts: list[int]
    ends: list[int]

    def touches_previous(self, index: int) -> bool:
        return self.starts[index] <= self.ends[index - 1]


def sentence_lengths(words: Words) -> list[int]:
    """The number of words in each sentence."""
    firsts = {0, len(words.forms), *_line_boundaries(words)}
    firsts.update(list(_punctuation_boundaries(words, firsts)))
    lengths = []
    for first, stop in pairwise(sorted(firsts)):
        while stop - first > MAX_SENTENCE_WORDS:
            cut = _forced_cut(words, first)
            lengths.append(cut - first)
            first = cut
        lengths.append(stop - first)
    return lengths


def _forced_cut(words: Words, first: int) -> int:
    """Where to end an overlong sentence: after a late comma, and never inside a token."""
    limit = first + MAX_SENTENCE_WORDS
    cut = words.kinds.rfind(",", limit - MAX_SENTENCE_WORDS // 10, limit) + 1 or limit
    while cut > first + 1 and words.starts[cut] == words.starts[cut - 1]:
        cut -= 1
    return cut


def _next_word(kinds: str, index: int) -> str:
    """The kind of the word at `index`, or of the one behind any dashes and opening marks."""
    match = _NEXT_WORD.match(kinds, index)
    return match[1] if match else ""


def _punctuation_boundaries(words: Words, line_firsts: set[int]) -> Iterator[int]:
    kinds, forms = words.kinds, words.forms
    first = 0
    for match in _FINAL_MARKS.finditer(kinds):
        mark, stop = match.span()
        if kinds[stop : stop + 1] == '"' and kinds.count('"', first, mark) % 2:
            stop += 1
        if stop == len(kinds) or mark == first or mark in line_firsts:
            continue
        opens_sentence = mark - 1 == first or mark - 1 in line_firsts
        if opens_sentence and match[0] == "." and _ENUMERATOR.fullmatch(forms[mark - 1]):
            continue
        if _ends_sentence(words, mark, stop):
            yield stop
            first = stop


def _ends_sentence(words: Words, mark: int, stop: int) -> bool:
    """Whether the final marks from `mark` to `stop` end a sentence."""
    kinds = words.kinds
    marks = kinds[mark:stop]
    following = kinds[stop] if kinds[stop] in "CO" else _next_word(kinds, stop)
    if kinds[mark - 1] == "(" and marks[-1] != ".":
        return False
    if following in ("C", "O"):
        return following == "O" or "." in marks or not words.touches_previous(stop)
    if words.touches_previous(stop) or marks[-1] != ".":
        return following == "d" and marks == "!"
    if following == "l":
        # Text typed without capitals; a short word might be an abbreviation that is not listed.
        return kinds[stop] == "l" and (len(words.forms[mark - 1]) > 4 or kinds[mark - 1] != "C")
    return following not in (",", ":", "")


def _line_boundaries(words: Words) -> Iterator[int]:
    """Blank lines, and the ends of lines that were not broken merely to fit a width."""
    text, size = words.text, len(words.forms)
    lines = [0]
    for match in _LINE_BREAK.finditer(text):
        first = bisect_left(words.starts, match.end(), lines[-1])
        if first == lines[-1] or match[0] == "\u2029":
            yield first
        if lines[-1] < first < size:
            lines.append(first)
    if len(lines) == 1:
        return
    widths = [words.ends[b - 1] - words.starts[a] for a, b in pairwise([*lines, size])]
    for line, first in enumerate(lines[1:]):
        if words.kinds[first] != "l" and _ends_line(words, first, widths, line):
            yield first


def _ends_line(words: Words, first: int, widths: list[int], line: int) -> bool:
    """Whether the author ended `line` on purpose before the word `first`."""
    kinds = words.kinds
    if kinds[first - 1] in ",(a" or kinds[first] in ",.!:)":
        return False
    last = normalize(words.text[words.starts[first - 1] : words.ends[first - 1]])
    if last in _DANGLING:
        return False
    start = words.starts[first]
    needed = widths[line] + 1 + len(words.text[start : start + _WIDEST_WRAP].split(None, 1)[0])
    width = max(widths[max(0, line - 3) : line + 4])
    if kinds[first] == "*" or widths[line] > _WIDEST_WRAP:
        return True
    may_be_name = kinds[first - 1] == kinds[first] == "C"
    return needed < width * (0.5 if may_be_name else 0.75)
