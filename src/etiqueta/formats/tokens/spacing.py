"""The white space around a token, as CoNLL-U's MISC field records it."""

from __future__ import annotations

import re

from etiqueta.text.caching import bounded_cache
from etiqueta.text.normalization import INVISIBLE

NO_SPACE = "SpaceAfter=No"
AFTER, BEFORE = "SpacesAfter=", "SpacesBefore="

_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n", "|": r"\p", "\\": "\\\\"}
_CHARACTERS = {escape: character for character, escape in _ESCAPES.items()}
_UNSAFE = re.compile(rf"[\s|\\\0-\x1f{INVISIBLE}]")
_INVISIBLE = re.compile(f"[{INVISIBLE}]")
_ESCAPE = re.compile(r"\\[strnp\\]|\\u(?![Dd][89A-Fa-f])[0-9A-Fa-f]{4}")


@bounded_cache
def escape_gap(gap: str) -> str:
    """Rarer spaces are written as `\\u00A0`, since a field may not end in white space."""
    return _UNSAFE.sub(lambda match: _ESCAPES.get(match[0], f"\\u{ord(match[0]):04X}"), gap)


def visible(gap: str) -> str:
    return _INVISIBLE.sub("", gap)


@bounded_cache
def gap_item(gap: str) -> str:
    """The MISC of a token that is followed by something other than one space."""
    item = AFTER + escape_gap(gap)
    return item if visible(gap) else f"{NO_SPACE}|{item}"


def recorded_gap(misc: str, key: str) -> str | None:
    """The white space that MISC gives under `AFTER` or `BEFORE`."""
    if key not in misc:
        return None
    value = next((item[len(key) :] for item in misc.split("|") if item.startswith(key)), "")
    return _ESCAPE.sub(lambda m: _CHARACTERS.get(m[0]) or chr(int(m[0][2:], 16)), value) or None
