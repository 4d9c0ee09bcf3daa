"""Text as a grammar reads it: runs of letters, and every other character on its own."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from etiqueta.text.caching import bounded_cache
from etiqueta.text.coded import encoded
from etiqueta.text.normalization import INVISIBLE, map_joined, normalize

Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Signatures = tuple[Integers, list[int]]
"""A code for each unit or word, and the tests that each code passes, as bits."""

SENTENCE_END = "\n"

_BLANKS = INVISIBLE + "".join(filter(str.isspace, map(chr, range(0x3001)))).replace("\n", "")
# Python counts ordinal marks, superscripts and fractions as letters; Unitex's alphabets do not.
_LETTER = r"[^\W\d_ªº²³¹¼-¾]"
_LETTERS = f"{_LETTER}++(?:[\u0300-\u036f]{_LETTER}*+|[{INVISIBLE}]++{_LETTER}++)*+"
_PIECE = re.compile(f" ?{_LETTERS}|[{_BLANKS}]*+(?:{_LETTERS}|.)", re.DOTALL)

is_word = re.compile(_LETTERS).fullmatch


def case_allows(written: str, found: str) -> bool:
    """For two spellings of one word: whether `found` has every capital that `written` has."""
    return written == found or all(
        ours == theirs or not ours.isupper() for ours, theirs in zip(written, found, strict=False)
    )


def split_units(text: str) -> list[str]:
    """The units of a short text, each with one space in front if there is any before it."""
    return _PIECE.findall(" ".join(normalize(text).split()))


@bounded_cache
def cut_chunk(chunk: str) -> list[tuple[str, int, int, bool]]:
    """Each unit of what stands between two spaces: its form, start, end and space before."""
    units, end = [], -1
    for piece in _PIECE.findall(f" {chunk.replace(SENTENCE_END, ' ')}{SENTENCE_END}")[:-1]:
        form, end = piece.lstrip(_BLANKS), end + len(piece)
        units.append((normalize(form), end - len(form), end, piece.lstrip(INVISIBLE)[0].isspace()))
    return units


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
    texts: Integers | None = None
    """[S + 2], if the S sentences are not one whole text: the text of each, between that of the
    sentence before them and that of the one after. Where there is none, it is -1."""

    @classmethod
    def of(cls, text: str) -> Units:
        text = text if text.endswith(SENTENCE_END) else text + SENTENCE_END
        # Splitting at spaces is far quicker than cutting units, so only distinct chunks are cut.
        return cls.of_chunks(text, *encoded(text.split(" ")))

    @classmethod
    def of_chunks(cls, text: str, chunk_codes: Integers, chunks: list[str]) -> Units:
        """`text` is the `chunks` of `chunk_codes` [C] with a space between every two."""
        codes, pieces = encoded(_PIECE.findall(" " + " ".join(chunks) + SENTENCE_END))
        written = [piece.lstrip(_BLANKS) for piece in pieces]
        ends = lengths_of(pieces)[codes].cumsum()
        starts = ends - lengths_of(written)[codes]
        spaced = np.array([piece.lstrip(INVISIBLE)[0].isspace() for piece in pieces])[codes]
        plain = map_joined(normalize, [form.strip(SENTENCE_END) for form in written])
        forms = [form or SENTENCE_END for form in plain]
        # Those are the units of the distinct chunks. Each occurrence of a chunk picks its own.
        sizes = lengths_of(chunks) + 1
        offsets = sizes.cumsum() - sizes + 1
        bounds = np.searchsorted(starts, np.append(offsets, sizes.sum()))
        counts = np.diff(bounds)[chunk_codes]
        picked = np.repeat(bounds[chunk_codes] - (counts.cumsum() - counts), counts)
        picked += np.arange(len(picked))
        sizes = sizes[chunk_codes]
        shift = np.repeat(sizes.cumsum() - sizes - offsets[chunk_codes], counts)
        codes = codes[picked]
        closes = np.array([form == SENTENCE_END for form in forms])[codes]
        first = np.append(True, closes[:-1])
        spaced = spaced[picked] & ~first & ~closes
        return cls(text, codes, forms, starts[picked] + shift, ends[picked] + shift, spaced, first)

    def __len__(self) -> int:
        return len(self.codes)

    def are(self, test: Callable[[str], bool]) -> Booleans:
        """[N]: a test of each unit's form."""
        return np.fromiter(map(test, self.forms), np.bool_, len(self.forms))[self.codes]

    def in_number(self) -> Booleans:
        """[N]: the unit is a digit that carries on a run of digits."""
        digit = self.are(str.isdecimal)
        return digit & np.append(False, digit[:-1]) & ~self.spaced

    def text_edges(self) -> tuple[Integers, Integers]:
        """The unit that opens each text, and the sentence end that closes it, blank lines aside."""
        firsts = np.flatnonzero(self.first)
        lasts = np.append(firsts[1:], len(self)) - 1
        texts = np.r_[-1, np.zeros_like(firsts), -1] if self.texts is None else self.texts
        is_filled = firsts < lasts
        changes = np.diff(texts[np.r_[True, is_filled, True]]) != 0
        return firsts[is_filled][changes[:-1]], lasts[is_filled][changes[1:]]


@dataclass
class Words:
    """A tagger's W words over the same text, with each contraction as one word."""

    starts: Integers  # [W], in characters, rising
    tests: Signatures | None = None
    are_respelled: bool = False
    """The text was put together from the words, so `em um` may have been written `num`."""

    def of_units(self, units: Units) -> Integers:
        """[N]: the word in which each unit starts."""
        return np.maximum(np.searchsorted(self.starts, units.starts, side="right") - 1, 0)


def lengths_of(strings: list[str]) -> Integers:
    return np.fromiter(map(len, strings), np.int64, len(strings))
