"""Corpora that divide a token at its inner marks: `8.666/93` as five words, or `art.` as two.

A place to divide is written as its mark between `9` for a digit and `a` for a letter.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from etiqueta.text.batch import TextBatch
from etiqueta.text.coded import Coded
from etiqueta.text.document import WORD
from etiqueta.text.wordlists import word_set

_LETTER = r"[^\W\d_]"
_PLACES = {
    **{f"9{mark}9": rf"(?<=\d){re.escape(mark)}(?=\d)" for mark in ".,/:-"},
    "a-a": rf"(?<={_LETTER})-(?={_LETTER})",
    "a-9": rf"(?<={_LETTER})-(?=\d)|(?<=\d)-(?={_LETTER})",
    "a$": rf"(?<={_LETTER})\$",
    "a.": rf"(?<={_LETTER})\.",
}
_ABBREVIATIONS = word_set("art arts fl fls inc sr sra dr dra prof av pág")
_FEWEST, _ODDS = 3, 10


def learn_separated(words: Sequence[str]) -> list[str]:
    """The places at which a corpus, given in lower case, all but always divides its tokens."""
    inside = "\n".join(words)
    threes = Counter(zip(words, words[1:], words[2:], strict=False))
    apart = "\n".join(
        f"{left[-1:]}{mark}{right[:1]}\n" * count
        for (left, mark, right), count in threes.items()
        if len(mark) == 1 and (mark != "." or left in _ABBREVIATIONS or left[-1:].isdigit())
    )
    return [
        place
        for place, pattern in _PLACES.items()
        if len(re.findall(pattern, apart)) >= _FEWEST + _ODDS * len(re.findall(pattern, inside))
    ]


def separate(batch: TextBatch, places: Sequence[str]) -> TextBatch:
    """The batch with a word for each mark at `places`. Addresses stay whole."""
    cut = re.compile(f"({'|'.join(_PLACES[place] for place in places)})").split
    codes, forms = batch.columns[WORD]
    parts = [
        [form] if "@" in form or "://" in form else [each for each in cut(form) if each] or [form]
        for form in forms
    ]
    sizes = np.array(list(map(len, parts)), np.int64)
    offsets = np.array([at for each in parts for at in accumulate(map(len, each[:-1]), initial=0)])
    firsts = np.append(0, sizes[codes].cumsum())  # Each old word's first new one.
    old = np.arange(len(codes)).repeat(sizes[codes])
    new_codes = (sizes.cumsum() - sizes)[codes[old]] + np.arange(len(old)) - firsts[old]
    starts = np.minimum(batch.starts[old] + offsets.astype(np.int64)[new_codes], batch.ends[old])
    ends = np.roll(starts, -1)
    ends[firsts[1:] - 1] = batch.ends
    words = Coded(new_codes, [part for each in parts for part in each])
    lengths = np.diff(firsts[np.append(0, batch.lengths.cumsum())])
    bounds = firsts[batch.word_bounds].tolist()
    return TextBatch(
        batch.documents, {WORD: words}, starts, ends, lengths, bounds, batch.sentence_bounds
    )
