"""Columns that depend on a word's spelling alone, computed once for each type."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from etiqueta.features import inflection
from etiqueta.text.caching import bounded_cache
from etiqueta.text.document import WORD
from etiqueta.text.normalization import map_joined, without_accents

_AFFIX = re.compile(r"(prefix|suffix)([1-9][0-9]?)")
_LONGEST_COMMON = {"prefix": 3, "suffix": 5}
_DIGIT = re.compile(r"[1-9]")
_REPEATED = re.compile(r"(.)(?=\1)")
_SHORT_TEXT = 200


class Spelling(NamedTuple):
    base: str
    function: Callable[[list[str]], list[str]]
    merges: bool = True
    """Whether many of the base's values give the same result."""


@lru_cache(maxsize=4096)
def _character_class(character: str) -> str:
    if character.isdigit():
        return "0"
    if character.isalpha() and character not in "ºª":
        return "X" if character.isupper() else "x"
    return character


def _character_classes(text: str, *, squeeze: bool) -> str:
    """X for a capital, x for another letter, 0 for a digit; `squeeze` keeps one of each run."""
    if len(text) < _SHORT_TEXT:
        plain = "".join(map(_character_class, text))
        return _REPEATED.sub("", plain) if squeeze else plain
    points = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)
    present = np.flatnonzero(np.bincount(points))
    table = np.zeros(int(points.max(initial=0)) + 1, np.uint32)
    table[present] = [ord(_character_class(chr(point))) for point in present.tolist()]
    classes = table[points]
    if squeeze:
        keep = classes == ord("\n")
        keep[:1] = True
        keep[1:] |= classes[1:] != classes[:-1]
        classes = classes[keep]
    return classes.tobytes().decode("utf-32-le", "surrogatepass")


@bounded_cache
def _case(shape: str) -> str:
    if "X" not in shape and "x" not in shape:
        return "number" if "0" in shape else "symbol"
    if "x" not in shape:
        return "upper"
    if "X" not in shape:
        return "lower"
    return "title" if shape[0] == "X" else "mixed"


def _joined(base: str, function: Callable[[str], str], *, merges: bool = False) -> Spelling:
    return Spelling(base, partial(map_joined, function), merges)


_LENGTHS = [str(length) for length in range(13)]

SPELLINGS = {
    "lower": _joined(WORD, str.lower),
    "norm": _joined("lower", partial(_DIGIT.sub, "0")),
    "unaccented": _joined("norm", without_accents),
    "shape": _joined(WORD, partial(_character_classes, squeeze=True), merges=True),
    "pattern": _joined(WORD, partial(_character_classes, squeeze=False), merges=True),
    "case": Spelling("shape", lambda shapes: list(map(_case, shapes))),
    "length": Spelling(WORD, lambda words: [_LENGTHS[min(len(word), 12)] for word in words]),
    "ending": Spelling(f"suffix{inflection.LONGEST_ENDING}", inflection.endings),
    "stem": Spelling("norm", inflection.stems, merges=False),
    "clitic": Spelling("norm", inflection.clitics),
}


@lru_cache(maxsize=1024)
def spelling_function(name: str) -> Spelling | None:
    """How to compute the column `name` from another, if it is a matter of spelling."""
    if (affix := _AFFIX.fullmatch(name)) is None:
        return SPELLINGS.get(name)
    kind, size = affix[1], int(affix[2])
    # A short affix is cut from the next longer one, of which there are far fewer than words.
    base = f"{kind}{size + 1}" if size < _LONGEST_COMMON[kind] else "norm"
    part = slice(size) if kind == "prefix" else slice(-size, None)
    return Spelling(base, lambda words: [word[part] for word in words])
