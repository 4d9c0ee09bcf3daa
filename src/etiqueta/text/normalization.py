"""The spelling that models see. Documents keep the user's own."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable

_PLAIN = {
    **dict.fromkeys("“”„‟«»", '"'),
    **dict.fromkeys("‘’‚‛", "'"),
    **dict.fromkeys("\u2010\u2011", "-"),
    **dict.fromkeys("\u00a0\u202f", " "),
    **dict.fromkeys("\u00ad\u200b\u2060\ufeff", ""),
    "…": "...",
    "ﬁ": "fi",
    "ﬂ": "fl",
}
_VARIANT = re.compile(f"[{''.join(_PLAIN)}]")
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
