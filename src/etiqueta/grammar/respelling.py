"""Putting a tagger's words back together as text, with `de` + `o` as `do`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from etiqueta.grammar.units import SENTENCE_END, Booleans, Integers, Units, Words
from etiqueta.text.contractions import CONTRACTIONS

OPTIONAL_CONTRACTIONS = {
    form: parts
    for form, parts in CONTRACTIONS.items()
    if parts[1].startswith(("um", "uns", "outr", "algu"))
}
"""Those that are as often written apart. Their words stay apart, and match either spelling."""

_JOINED = {
    parts: form
    for form, parts in reversed(CONTRACTIONS.items())
    if form not in OPTIONAL_CONTRACTIONS
}
_PREPOSITIONS = {first for first, _ in _JOINED}
_SECONDS = {second for _, second in _JOINED}

Coded = tuple[Integers, Sequence[str]]
"""A column: a code for each word, and the string of each code."""


class Respelled(NamedTuple):
    units: Units
    first_word: Integers  # [N]: the first of the words that each unit came from
    last_word: Integers  # [N]


def respell(words: Coded, tags: Coded | None, lengths: Integers) -> Respelled:
    """W words, in sentences of `lengths` [B], with a space between every two."""
    codes, values = words
    is_last = np.zeros(len(codes), np.bool_)
    is_last[lengths.cumsum()[lengths > 0] - 1] = True
    plain = [value.replace(SENTENCE_END, " ") for value in values]
    forms = np.array(plain, dtype=object)[codes]
    is_second = _contract(forms, codes, [value.lower() for value in values], is_last)
    firsts = np.flatnonzero(~is_second)
    lasts = np.append(firsts[1:], len(codes)) - 1
    pieces = np.full(2 * len(firsts), " ", dtype=object)
    pieces[::2] = forms[firsts]
    pieces[1::2][is_last[lasts]] = SENTENCE_END
    strings = pieces.tolist()
    sizes = np.fromiter(map(len, strings[::2]), np.int64, len(firsts)) + 1
    units = Units.of("".join(strings))
    units.words = Words(sizes.cumsum() - sizes, are_respelled=True)
    if tags is not None:
        units.words.tags, units.words.tag_sets = tag_sets(tags, firsts, lasts)
    word = units.words.of_units(units)
    return Respelled(units, firsts[word], lasts[word])


def tag_sets(
    tags: Coded, firsts: Integers, lasts: Integers
) -> tuple[Integers, list[frozenset[str]]]:
    """For tokens that run from the words `firsts` to `lasts`: a code each, and each code's tags."""
    codes, names = tags
    pairs, numbers = np.unique(codes[firsts] * len(names) + codes[lasts], return_inverse=True)
    return numbers, [frozenset(names[n] for n in divmod(p, len(names))) for p in pairs.tolist()]


def _contract(
    forms: np.ndarray[tuple[int], np.dtype[np.object_]],
    codes: Integers,
    lower: list[str],
    is_last: Booleans,
) -> Booleans:
    """Write each contraction over its first word, and say which words [W] were the second."""
    opens = np.array([value in _PREPOSITIONS for value in lower])[codes] & ~is_last
    closes = np.array([value in _SECONDS for value in lower])[codes]
    places = np.flatnonzero(opens[:-1] & closes[1:])
    pairs = codes[places] * len(lower) + codes[places + 1]
    _, examples, kinds = np.unique(pairs, return_index=True, return_inverse=True)
    written = [_contraction(forms[place], forms[place + 1]) for place in places[examples].tolist()]
    joins = np.array(list(map(bool, written)), np.bool_)[kinds]
    # A word joins only one neighbour: in a run such as `a a a`, every other pair.
    places, kinds = places[joins], kinds[joins]
    run_start = np.maximum.accumulate(places * (np.diff(places, prepend=-2) > 1))
    is_free = (places - run_start) % 2 == 0
    forms[places[is_free]] = np.array(written, dtype=object)[kinds[is_free]]
    is_second = np.zeros(len(codes), np.bool_)
    is_second[places[is_free] + 1] = True
    return is_second


def _contraction(first: str, second: str) -> str | None:
    joined = _JOINED.get((first.lower(), second.lower()))
    # In `de O Globo` the article belongs to the name, and was never contracted.
    if not joined or not (second.islower() or first.isupper()):
        return None
    capital = joined.upper() if second.isupper() else joined.capitalize()
    return joined if first.islower() else capital
