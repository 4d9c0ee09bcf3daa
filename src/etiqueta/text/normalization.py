"""The spelling that models see. Documents keep the user's own."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable

INVISIBLE = (
    "\u00ad\u200b\u200c\u200d\u2060\u2061\u2062\u2063\u2064\ufeff"
    "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
)
"""The soft hyphen, characters of no width, and the marks of writing direction."""

_PLAIN = {
    **dict.fromkeys("“”„‟«»", '"'),
    **dict.fromkeys("‘’‚‛", "'"),
    **dict.fromkeys("\u2010\u2011", "-"),
    **dict.fromkeys("\u00a0\u202f", " "),
    **dict.fromkeys(INVISIBLE, ""),
    "…": "...",
    "ﬁ": "fi",
    "ﬂ": "fl",
}
# A joiner before an emoji is part of the picture, and stays.
_VARIANT = re.compile(f"[{''.join(_PLAIN)}](?<!\u200d(?=[\u2190-\u2bff\U0001f000-\U0001faff]))")
# Composing takes time quadratic in the accents on one letter; Unicode's own safe limit is 30.
# The first accent stands apart so that the search can skip ahead to one.
_PILED_ACCENTS = re.compile("([\u0300-\u036f][\u0300-\u036f]{29})[\u0300-\u036f]+")
_ACCENT = re.compile("[\u0300-\u036f]")


def normalize(text: str) -> str:
    """Compose accents, straighten quotes and drop invisible characters."""
    if text.isascii():
        return text
    plain = _VARIANT.sub(lambda match: _PLAIN[match[0]], text)
    return unicodedata.normalize("NFC", _PILED_ACCENTS.sub(r"\1", plain))


def without_accents(text: str) -> str:
    return _ACCENT.sub("", unicodedata.normalize("NFD", text))


def map_joined(function: Callable[[str], str], words: list[str]) -> list[str]:
    """`function` of each word, by one call on all of them, for functions that keep line breaks."""
    joined = "\n".join(words)
    if joined.count("\n") != len(words) - 1:
        return list(map(function, words))
    changed = function(joined)
    return list(words) if changed == joined else changed.split("\n")
