"""Character references, such as `&#32;`, for what a plain format could not otherwise hold."""

from __future__ import annotations

import re

# Only what `Escaper` may write is undone, so that a corpus's own `&#233;` stays as it is.
_REFERENCE = re.compile(r"&#([1-9]\d{0,4}|0);")
_ESCAPABLE = "\0\ufeff&#-_/<>[]|"


def _character(match: re.Match[str]) -> str:
    character = chr(int(match[1]))
    return character if character in _ESCAPABLE or character.isspace() else match[0]


def unescape(text: str) -> str:
    return _REFERENCE.sub(_character, text) if "&#" in text else text


class Escaper:
    """Escapes each character that `pattern` matches, and whatever no text file can hold."""

    def __init__(self, pattern: str = "(?!)") -> None:
        self._unsafe = re.compile(rf"[\0\r\ufeff]|&(?=#\d)|{pattern}")

    def __call__(self, text: str) -> str:
        return self._unsafe.sub(lambda match: f"&#{ord(match[0])};", text)

    def each(self, values: list[str]) -> list[str]:
        """A column, escaped. Each distinct value is looked at once."""
        if unsafe := {value: self(value) for value in filter(self._unsafe.search, set(values))}:
            return [unsafe.get(value, value) for value in values]
        return values
