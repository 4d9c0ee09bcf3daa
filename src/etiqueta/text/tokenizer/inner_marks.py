"""Corpora that divide a token at its inner marks: `8.666/93` as five words, or `art.` as two.

A place to divide is written as its mark between `9` for a digit and `a` for a letter.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate
from operator import eq

import numpy as np

from etiqueta.text.batch import TextBatch
from etiqueta.text.coded import Coded
from etiqueta.text.document import WORD, Document
from etiqueta.text.wordlists import word_set

_LETTER = r"[^\W\d_]"
_PLACES = {
    **{f"9{mark}9": rf"(?<=\d){re.escape(mark)}(?=\d)" for mark in ".,/:-"},
    "a-a": rf"(?<={_LETTER})-(?={_LETTER})",
    "a-9": rf"(?<={_LETTER})-(?=\d)|(?<=\d)-(?={_LETTER})",
    "a$": rf"(?<={_LETTER})\$",
    "a.": rf"(?<={_LETTER})\.",
}
_ALSO_PUNCTUATION = {"9,9", "9-9", "a-9"}
"""Lists and dashes look like these, so by themselves they prove nothing."""
_ABBREVIATIONS = word_set("art arts fl fls inc sr sra dr dra prof av pág")
_FEWEST, _ODDS = 3, 10


def learn_separated(documents: Sequence[Document]) -> list[str]:
    """The places at which a tokenised corpus all but always divides its tokens."""
    inside = "\n".join(word for each in documents for word in each.columns.get(WORD, ()))
    apart = "\n".join(marks for each in documents for marks in _lone_marks(each))
    found = [
        place
        for place, pattern in _PLACES.items()
        if len(re.findall(pattern, apart)) >= _FEWEST + _ODDS * len(re.findall(pattern, inside))
    ]
    return [] if set(found) <= _ALSO_PUNCTUATION else found


def _lone_marks(document: Document) -> Iterator[str]:
    """Each word of one character between its neighbours: as written, if the spacing is known."""
    words, starts = document.columns.get(WORD, []), document.starts
    has_spacing = any(map(eq, document.ends, starts[1:]))
    for left, mark, right, at in zip(words, words[1:], words[2:], starts[1:], strict=False):
        if len(mark) == 1 and (
            mark != "." or left.lower() in _ABBREVIATIONS or left[-1:].isdigit()
        ):
            yield document.text[at - 1 : at + 2] if has_spacing else left[-1:] + mark + right[:1]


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
