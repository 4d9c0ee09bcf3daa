"""Tokens that only their neighbours can decide: abbreviations, contractions, spaced numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from etiqueta.text.coded import Coded
from etiqueta.text.normalization import normalize
from etiqueta.text.tokenizer.abbreviations import period_role
from etiqueta.text.tokenizer.homographs import Neighbours, is_contraction
from etiqueta.text.tokenizer.scanner import Scan
from etiqueta.text.tokenizer.words import Words
from etiqueta.text.wordlists import word_set

_AMBIGUOUS = re.compile(r"[a?]|dd+")
_SETTLED = bytes.maketrans(b"a?", b".l")
_THOUSANDS = re.compile(
    r"[1-9]\d{0,2}(?:[ \u00a0\u2009\u202f]\d{3}){1,4}(?:,\d+)?(?:k?m[²2]?|kg|ha)?"
)
_NUMBERED = word_set("dia dias art artigo página pág capítulo sala nº n.º número às rua")


def join_ambiguous(scan: Scan) -> Scan:
    """Join abbreviations to their periods, and spaced numbers, and undo false contractions."""
    letters = scan.kinds.tobytes()
    if b"a" not in letters and b"?" not in letters and b"dd" not in letters:
        return scan
    kinds = np.frombuffer(bytearray(letters.translate(_SETTLED)), np.uint8)
    codes, ends = scan.forms.codes.copy(), scan.ends.copy()
    new_codes: dict[str, int] = {}
    for origin, words in scan.by_text(_AMBIGUOUS):
        for first, last, ends_sentence in _joins(words):
            form, head = words.text[words.starts[first] : words.ends[last]], origin + first
            codes[head] = new_codes.setdefault(form, len(scan.forms.values) + len(new_codes))
            ends[head] = words.ends[last]
            kinds[head + 1 : origin + last + 1] = 0
            if ends_sentence:
                kinds[head] = ord(".")
    kept = kinds.nonzero()[0]
    forms = Coded(codes[kept], [*scan.forms.values, *new_codes])
    bounds = kept.searchsorted(scan.bounds).tolist()
    return Scan(scan.texts, forms, kinds[kept], scan.starts[kept], ends[kept], bounds)


def _joins(words: Words) -> Iterator[tuple[int, int, bool]]:
    """The first and last of each run of words that are one, and whether it ends a sentence."""
    for match in _AMBIGUOUS.finditer(words.kinds):
        index = match.start()
        if match[0] == "?":
            if _is_one_word(words, index):
                yield index - 1, index, False
        elif match[0] == "a":
            if (role := period_role(words, index)) != "sentence":
                yield index - 1, index, role == "both"
        elif (first := _spaced_number(words, index, match.end())) is not None:
            yield first, match.end() - 1, False


def _spaced_number(words: Words, first: int, stop: int) -> int | None:
    """In a run of numbers, where one such as `250 000` starts, if the run ends with it."""
    if stop - first > 2 and len(words.forms[first]) > 3:
        first += 1  # A year, as in `em 2020 250 000 pessoas`.
    named = words.forms[max(0, first - 2) : first]
    if named[-1:] == ["."]:
        named.pop()
    if named and named[-1].lower() in _NUMBERED:
        first += 1
    if first < stop and _THOUSANDS.fullmatch(words.text, words.starts[first], words.ends[stop - 1]):
        return first
    return None


def _is_one_word(words: Words, second: int) -> bool:
    earlier, before = ["", "", *words.forms[max(0, second - 3) : second - 1]][-2:]
    if before in ("o", "os") and "-" in words.token(second - 2):
        before = "lo"  # A pronoun, which must not pass for an article.
    after, later = [*words.forms[second + 1 : second + 3], "", ""][:2]
    neighbours = Neighbours(*map(normalize, (earlier, before, after, later)))
    return not is_contraction(words.token(second), neighbours)
