"""One reading of a word in a DELA dictionary."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

MAX_FORM = 500


class Entry(NamedTuple):
    form: str
    lemma: str
    codes: tuple[str, ...]
    """The grammatical code, then the semantic ones."""
    inflections: tuple[str, ...]

    @classmethod
    def of(cls, form: str, lemma: str, codes: str) -> Entry:
        """`codes` is as a dictionary writes it: `N+Hum:ms:mp`."""
        return cls(form, lemma, *_split_codes(codes))


def unescape(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text) if "\\" in text else text


@lru_cache(maxsize=1 << 14)
def _split_codes(text: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    codes, *inflections = re.split(r"(?<!\\):", text.strip())
    return (
        tuple(map(unescape, re.split(r"(?<!\\)\+", codes))),
        tuple(map(unescape, filter(None, inflections))),
    )
