"""Putting a tagger's words back together as text, with `de` + `o` as `do`."""

from __future__ import annotations

from itertools import accumulate

import numpy as np

from etiqueta.grammar.units import (
    SENTENCE_END,
    Booleans,
    Integers,
    Signatures,
    Units,
    Words,
    cut_chunk,
    lengths_of,
)
from etiqueta.text.coded import Coded
from etiqueta.text.contractions import CONTRACTIONS

OPTIONAL_CONTRACTIONS = {
    form: parts
    for form, parts in CONTRACTIONS.items()
    if parts[1].startswith(("um", "uns", "outr", "algu"))
}
"""Those that are as often written apart. Their words stay apart, and match either spelling."""

JOINED = {
    parts: form
    for form, parts in reversed(CONTRACTIONS.items())
    if form not in OPTIONAL_CONTRACTIONS
}
_PREPOSITIONS = {first for first, _ in JOINED}
_SECONDS = {second for _, second in JOINED}
_FEW_WORDS = 200


Respelled = tuple[Units, Integers, Integers]
"""N units, and the first [N] and last [N] of the words that each came from."""


def respell(
    words: Coded, tests: Signatures | None, lengths: Integers, documents: Integers | None = None
) -> Respelled:
    """W words, in sentences of `lengths` [B] of `documents` [B], with a space between every two."""
    codes, values = words
    if len(codes) < _FEW_WORDS and tests is None and documents is None:
        return _one_by_one(list(map(values.__getitem__, codes.tolist())), lengths.tolist())
    is_last = np.zeros(len(codes), np.bool_)
    is_last[lengths.cumsum()[lengths > 0] - 1] = True
    forms = [value.replace(SENTENCE_END, " ") for value in values]
    places, kinds, contractions = _contractions(codes, forms, is_last)
    codes = codes.copy()
    codes[places] = len(forms) + kinds
    forms += [*contractions, SENTENCE_END]
    firsts = np.delete(np.arange(len(codes)), places + 1)
    lasts = np.append(firsts[1:], len(codes)) - 1
    line_end = len(forms) - 1
    chunks = np.insert(codes[firsts], np.flatnonzero(is_last[lasts]) + 1, line_end)
    units = Units.of_chunks(" ".join(np.array(forms, dtype=object)[chunks].tolist()), chunks, forms)
    sizes = lengths_of(forms)[chunks] + 1
    units.words = Words((sizes.cumsum() - sizes)[chunks != line_end], are_respelled=True)
    if documents is not None:
        units.texts = np.r_[-1, documents[lengths > 0], -1]
    if tests is not None:
        units.words.tests = token_tests(tests, firsts, lasts)
    word = units.words.of_units(units)
    return units, firsts[word], lasts[word]


def _one_by_one(words: list[str], lengths: list[int]) -> Respelled:
    """The same for a few words, on which a loop is far quicker than calls on arrays."""
    chunks, forms, rows, starts, at, place = [], [], [], [], 0, 0
    for stop in accumulate(filter(None, lengths)):
        opens = True
        while at < stop:
            joined = _contraction(words[at], words[at + 1]) if at + 1 < stop else ""
            chunk, first, at = joined or words[at], at, at + 1 + bool(joined)
            for form, start, end, spaced in cut_chunk(chunk):
                is_spaced = spaced and not opens
                rows.append((place + start, place + end, is_spaced, opens, first, at - 1))
                forms.append(form)
                opens = False
            starts.append(place)
            chunks.append(chunk.replace(SENTENCE_END, " "))
            place += len(chunk) + 1
        rows.append((place, place + 1, False, opens, first, at - 1))
        forms.append(SENTENCE_END)
        chunks.append(SENTENCE_END)
        place += 2
    begins, ends, gaps, firsts, first_word, last_word = np.array(rows, np.int64).T
    codes, own = np.arange(len(forms)), Words(np.array(starts), are_respelled=True)
    units = Units(" ".join(chunks), codes, forms, begins, ends, gaps > 0, firsts > 0, own)
    return units, first_word, last_word


def token_tests(tests: Signatures, firsts: Integers, lasts: Integers) -> Signatures:
    """The union of the words' tests, for tokens that run from the words `firsts` to `lasts`."""
    codes, bits = tests
    pairs, numbers = np.unique(codes[firsts] * len(bits) + codes[lasts], return_inverse=True)
    return numbers, [bits[pair // len(bits)] | bits[pair % len(bits)] for pair in pairs.tolist()]


def _contractions(
    codes: Integers, forms: list[str], is_last: Booleans
) -> tuple[Integers, Integers, list[str]]:
    """The first word of each pair that contracts, a code for each, and each code's spelling."""
    lower = [form.lower() for form in forms]
    opens = np.array([form in _PREPOSITIONS for form in lower])[codes] & ~is_last
    closes = np.array([form in _SECONDS for form in lower])[codes]
    places = np.flatnonzero(opens[:-1] & closes[1:])
    pairs, kinds = np.unique(codes[places] * len(forms) + codes[places + 1], return_inverse=True)
    written = [_contraction(forms[n // len(forms)], forms[n % len(forms)]) for n in pairs.tolist()]
    joins = np.array(list(map(bool, written)), np.bool_)[kinds]
    # A word joins only one neighbour: in a run such as `a a a`, every other pair.
    places, kinds = places[joins], kinds[joins]
    run_start = np.maximum.accumulate(places * (np.diff(places, prepend=-2) > 1))
    is_free = (places - run_start) % 2 == 0
    return places[is_free], kinds[is_free], written


def _contraction(first: str, second: str) -> str:
    """Empty if the two words stay apart."""
    joined = JOINED.get((first.lower(), second.lower()))
    # In `de O Globo` the article belongs to the name, and was never contracted.
    if not joined or not (second.islower() or first.isupper()):
        return ""
    capital = joined.upper() if second.isupper() else joined.capitalize()
    return joined if first.islower() else capital
