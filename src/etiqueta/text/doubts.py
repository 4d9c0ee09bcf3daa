"""Tokens that only their neighbours can decide: abbreviations, contractions, spaced numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import compress

from etiqueta.text.abbreviations import period_role
from etiqueta.text.homographs import Neighbours, is_contraction
from etiqueta.text.normalization import normalize
from etiqueta.text.wordlists import word_set
from etiqueta.text.words import Words

_DOUBTFUL = re.compile(r"[a?]|dd+")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[ \u00a0\u2009\u202f]\d{3}){1,4}(?:,\d+)?")
_NUMBERED = word_set("dia dias art artigo página pág capítulo sala nº n.º número às rua")


def join_doubtful(words: Words) -> Words:
    """Give abbreviations their periods, and mend numbers and what only looks like a contraction."""
    text, forms, kinds, starts, ends = words
    marked = bytearray(kinds.replace("a", ".").replace("?", "l"), "ascii")
    joined: list[int] = []
    for match in _DOUBTFUL.finditer(kinds):
        index = match.start()
        if kinds[index] == "d":
            joined += _later_groups(words, index, match.end())
        elif kinds[index] == "?":
            if _is_one_word(words, index):
                joined.append(index)
        elif (role := period_role(words, index)) != "sentence":
            joined.append(index)
            if role == "both":
                marked[index - 1] = ord(".")
    for index in reversed(joined):
        ends[index - 1] = ends[index]
        forms[index - 1] = text[starts[index - 1] : ends[index]]
        marked[index] = 0
    if joined:
        forms = list(compress(forms, marked))
        starts, ends = list(compress(starts, marked)), list(compress(ends, marked))
    return Words(text, forms, marked.replace(b"\0", b"").decode(), starts, ends)


def _later_groups(words: Words, first: int, stop: int) -> Iterator[int]:
    """In a run of numbers, the groups of three digits that carry on one such as `250 000`."""
    if stop - first > 2 and len(words.forms[first]) > 3:
        first += 1  # A year, as in `em 2020 250 000 pessoas`.
    named = words.forms[max(0, first - 2) : first]
    if named[-1:] == ["."]:
        named.pop()
    if named and named[-1].lower() in _NUMBERED:
        first += 1
    if first < stop and _THOUSANDS.fullmatch(words.text, words.starts[first], words.ends[stop - 1]):
        yield from range(first + 1, stop)


def _is_one_word(words: Words, second: int) -> bool:
    earlier, before = ["", "", *words.forms[max(0, second - 3) : second - 1]][-2:]
    if before in ("o", "os") and "-" in words.token(second - 2):
        before = "lo"  # A pronoun, which must not pass for an article.
    after, later = [*words.forms[second + 1 : second + 3], "", ""][:2]
    neighbours = Neighbours(*map(normalize, (earlier, before, after, later)))
    return not is_contraction(words.token(second), neighbours)
