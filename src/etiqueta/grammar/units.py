"""Text as a grammar reads it: runs of letters, and every other character on its own."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from etiqueta.text.normalization import map_joined, normalize

Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

SENTENCE_END = "\n"

_INVISIBLE = "\u00ad\u200b\u2060\ufeff"
_GAP = f"(?:[^\\S\\n]|[{_INVISIBLE}])*+"
# Python counts ordinal marks, superscripts and fractions as letters; Unitex's alphabets do not.
_LETTER = r"[^\W\d_ªº²³¹¼-¾]"
_LETTERS = f"{_LETTER}++(?:[\u0300-\u036f]{_LETTER}*+|\u00ad{_LETTER}++)*+"
_PIECE = re.compile(f" ?{_LETTERS}|{_GAP}(?:{_LETTERS}|.)", re.DOTALL)
_LEADING_GAP = re.compile(_GAP)
_WORD = re.compile(_LETTERS)


def is_word(unit: str) -> bool:
    return _WORD.fullmatch(unit) is not None


def case_allows(written: str, found: str) -> bool:
    """For two spellings of one word: whether `found` has every capital that `written` has."""
    return written == found or all(
        ours == theirs or not ours.isupper() for ours, theirs in zip(written, found, strict=False)
    )


def split_units(text: str) -> list[str]:
    """The units of a short text, each with one space in front if there is any before it."""
    return _PIECE.findall(" ".join(normalize(text).split()))


@dataclass
class Units:
    """The N units of a text in which each line is a sentence. A line's end is a unit too."""

    text: str
    codes: Integers  # [N]: the index in `forms`
    forms: list[str]  # normalised; may repeat
    starts: Integers  # [N], in characters
    ends: Integers  # [N]
    spaced: Booleans  # [N]: a space parts the unit from the one before it in its sentence
    first: Booleans  # [N]: the unit opens its sentence
    words: Words | None = None

    @classmethod
    def of(cls, text: str) -> Units:
        text = text if text.endswith(SENTENCE_END) else text + SENTENCE_END
        found = _PIECE.findall(text)
        index: dict[str, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(index.__getitem__, found), np.int64, len(found))
        gaps = [gap[0] for gap in map(_LEADING_GAP.match, index) if gap]
        forms = [piece[len(gap) :] for piece, gap in zip(index, gaps, strict=True)]
        closes = np.array([form == SENTENCE_END for form in forms])
        ends = np.fromiter(map(len, index), np.int64, len(index))[codes].cumsum()
        starts = ends - np.fromiter(map(len, forms), np.int64, len(forms))[codes]
        first = np.append(True, closes[codes[:-1]])
        has_space = np.array([bool(gap.strip(_INVISIBLE)) for gap in gaps]) & ~closes
        plain = map_joined(normalize, [form.strip(SENTENCE_END) for form in forms])
        forms = [form or SENTENCE_END for form in plain]
        return cls(text, codes, forms, starts, ends, has_space[codes] & ~first, first)

    def __len__(self) -> int:
        return len(self.codes)

    def in_number(self) -> Booleans:
        """[N]: the unit is a digit that carries on a run of digits."""
        digit = np.array([form.isdecimal() for form in self.forms])[self.codes]
        return digit & np.append(False, digit[:-1]) & ~self.spaced


@dataclass
class Words:
    """A tagger's W words over the same text, with each contraction as one word."""

    starts: Integers  # [W], in characters, rising
    tags: Integers | None = None  # [W]: the index in `tag_sets`
    tag_sets: list[frozenset[str]] | None = None
    are_respelled: bool = False
    """The text was put together from the words, so `em um` may have been written `num`."""

    def of_units(self, units: Units) -> Integers:
        """[N]: the word in which each unit starts."""
        return np.maximum(np.searchsorted(self.starts, units.starts, side="right") - 1, 0)
