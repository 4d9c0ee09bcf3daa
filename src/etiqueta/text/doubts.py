"""Tokens that only their neighbours can decide: abbreviations, and ambiguous contractions."""

from __future__ import annotations

import re
from itertools import compress
from typing import Literal

from etiqueta.text.contractions import is_contraction
from etiqueta.text.normalization import normalize
from etiqueta.text.scanner import Words
from etiqueta.text.wordlists import ABBREVIATIONS, BEFORE_NUMBERS, TITLES

_DOUBTFUL = re.compile("[a?]")


def join_doubtful(words: Words) -> Words:
    """Give abbreviations their periods, and mend the tokens that only look like contractions."""
    text, forms, kinds, starts, ends = words
    if "a" not in kinds and "?" not in kinds:
        return words
    marked = bytearray(kinds.replace("a", ".").replace("?", "l"), "ascii")
    joined = []
    for index in map(re.Match.start, _DOUBTFUL.finditer(kinds)):
        if kinds[index] == "?":
            if _is_one_word(words, index):
                joined.append(index)
        elif (role := _period_role(words, index)) != "sentence":
            joined.append(index)
            if role == "both":
                marked[index - 1] = ord(".")
    for index in joined:
        ends[index - 1] = ends[index]
        forms[index - 1] = text[starts[index - 1] : ends[index]]
        marked[index] = 0
    if joined:
        forms = list(compress(forms, marked))
        starts, ends = list(compress(starts, marked)), list(compress(ends, marked))
    return Words(text, forms, marked.replace(b"\0", b"").decode(), starts, ends)


def _is_one_word(words: Words, second: int) -> bool:
    before = words.forms[second - 2] if second > 1 else ""
    if before in ("o", "os") and "-" in words.token(second - 2):
        before = "lo"  # A pronoun, which must not pass for an article.
    after = "".join(words.forms[second + 1 : second + 2])
    return not is_contraction(words.token(second), normalize(before), normalize(after))


def _period_role(words: Words, period: int) -> Literal["word", "sentence", "both"]:
    """What a period after a possible abbreviation ends. The end of the text counts as kind `O`."""
    word = normalize(words.forms[period - 1])
    lower = word.lower()
    following = words.kinds[period + 1 : period + 2] or "O"
    if period > 1 and words.starts[period - 1] == words.starts[period - 2]:
        return "sentence"
    if lower in TITLES or (word in ("d", "r", "s") and following == "C"):
        is_state = word.isupper() and len(word) == 2 and following == "O"
        return "sentence" if is_state else "word"
    if len(word) == 1 and word.isupper():
        is_initial = following != "O" or words.kinds[period + 2 : period + 3] == "a"
        return "word" if is_initial else "sentence"
    if lower in BEFORE_NUMBERS and len(word) > 1:
        return "word" if following == "d" else "sentence"
    if lower in ABBREVIATIONS or ("." in word and word[0].isalpha()):
        return "both" if following == "O" or (following in "C(" and lower == "etc") else "word"
    return "sentence" if following in ("O" if word[0].isdigit() else "OC") else "word"
