"""Where sentences end, from the kinds of the words (see `scanner`) and the layout of the lines."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise

from etiqueta.text.scanner import Words
from etiqueta.text.wordlists import DANGLING

MAX_SENTENCE_WORDS = 1000

_FINAL_MARKS = re.compile(r"[.!e][.!e)]*+")
_NEXT_WORD = re.compile(r'(?:\(e\)|[-("*e]){0,4}+(.?)')
_LINE_BREAK = re.compile(r"[\n\r\v\f\x85\u2028\u2029](?:(?<=\r)\r?\n)?")
_ENUMERATOR = re.compile(r"\d{1,2}(?:\.\d{1,2})*|[IVX]{1,4}")
_WIDEST_WRAP = 200


def sentence_firsts(words: Words) -> list[int]:
    """The index of each sentence's first word, and then the number of words."""
    firsts = {0, len(words.forms), *_line_boundaries(words)}
    firsts.update(list(_punctuation_boundaries(words, firsts)))
    return sorted(firsts)


def sentence_lengths(words: Words, firsts: list[int]) -> list[int]:
    """The number of words in each sentence, once overlong ones are cut."""
    lengths = []
    for first, stop in pairwise(firsts):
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
        # Most sentences end in this plainest way.
        if kinds[mark - 1 : stop + 1] in ("l.O", "l.C") and mark not in line_firsts:
            yield (first := stop)
            continue
        if kinds[stop : stop + 1] == '"':
            # A quote that stands alone closes the sentence if an earlier one opened in it.
            stop += kinds.count('"', max(first, mark - MAX_SENTENCE_WORDS), mark) % 2
        if stop == len(kinds) or mark == first or mark in line_firsts:
            continue
        opens_sentence = mark - 1 == first or mark - 1 in line_firsts
        if opens_sentence and match[0] == "." and _ENUMERATOR.fullmatch(forms[mark - 1]):
            continue
        if _ends_sentence(words, mark, stop):
            yield (first := stop)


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
        last, following = words.kinds[first - 1], words.kinds[first]
        may_end = following not in "l,.!:)" or (following == "l" and last in ".!")
        if may_end and not _is_unfinished(words, first) and _is_short(words, lines, widths, line):
            yield first


def _is_unfinished(words: Words, stop: int) -> bool:
    """Whether the word before `stop` calls for another: a comma, `de`, `Sr.`, `guarda-`."""
    kind = words.kinds[stop - 1]
    token = words.token(stop - 1)
    if kind in "lCO":
        return token in DANGLING or token.endswith((".", "$"))
    return kind in ",(" or (token == "-" and words.touches_previous(stop - 1))


def _is_list(words: Words, firsts: list[int]) -> bool:
    """Whether the lines that open at `firsts` are items: capitalised, with no running prose."""
    if len(firsts) < 5 or any(words.kinds[first] == "l" for first in firsts):
        return False
    inside = words.kinds[firsts[0] : firsts[-1]]
    in_capitals = words.text[words.starts[firsts[0]] : words.starts[firsts[-1]]].isupper()
    return not (in_capitals or "," in inside or "." in inside)


def _is_short(words: Words, lines: list[int], widths: list[int], line: int) -> bool:
    """Whether `line` ends where no wrapping to the width of its neighbours would have ended it."""
    kinds, first = words.kinds, lines[line + 1]
    near = slice(max(0, line - 3), line + 4)
    width = max(widths[near])
    if kinds[first] == "*" or (
        width > _WIDEST_WRAP and "l" not in (kinds[first], kinds[lines[line]])
    ):
        return True
    if _is_list(words, lines[near]):
        return True
    start = words.starts[first]
    needed = widths[line] + 1 + len(words.text[start : start + _WIDEST_WRAP].split(None, 1)[0])
    if kinds[first - 1] in "lC" and kinds[first] in "Cd":
        # A name or a number may simply go on with the sentence.
        return kinds[lines[line]] not in "lO" and needed < 0.5 * width
    return needed < 0.75 * width
