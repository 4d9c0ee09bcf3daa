"""A text's words while it is being tokenised.

Each word gets a one-letter kind, so that later steps can search a text's kinds as a string:

    l  lower-case word     C  capitalised word     O  capitalised word that opens sentences
    d  number              .  period               !  question or exclamation marks
    e  ellipsis            ,  comma                :  colon or semicolon
    (  opening mark        )  closing mark         "  quote that stands alone
    -  dash                *  bullet               s  any other symbol
    a  abbreviation's own period                   ?  second word of an ambiguous contraction
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from etiqueta.text.normalization import normalize

_LAST_OPENING = re.compile(r"(?:.*[.!])?[^lCO]*+(.)")
_LOOK_BACK = 100


class Words(NamedTuple):
    """A text's words as parallel sequences."""

    text: str
    forms: list[str]
    kinds: str
    starts: Sequence[int]
    ends: Sequence[int]

    def token(self, index: int) -> str:
        """The written token that a word is, or is part of, normalised."""
        return normalize(self.text[self.starts[index] : self.ends[index]])

    def touches_previous(self, index: int) -> bool:
        return self.starts[index] <= self.ends[index - 1]

    def is_uncased(self, index: int) -> bool:
        """Whether the sentence that runs up to `index` was begun without a capital."""
        opening = _LAST_OPENING.match(self.kinds, max(0, index - _LOOK_BACK), index)
        return opening is not None and opening[1] == "l"
