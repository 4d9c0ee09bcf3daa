"""Values as JSON text."""

from __future__ import annotations

import json
from typing import Any


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


_ENCODER = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=_plain)


def to_json(value: Any) -> str:
    """JSON on one line, with null for the numbers that JSON lacks."""
    try:
        return _ENCODER.encode(value)
    except ValueError:
        return _ENCODER.encode(
            json.loads(json.dumps(value, default=_plain), parse_constant=lambda _: None)
        )


def one_line(text: str) -> str:
    """Escape the characters that some readers of JSON lines take for line ends."""
    for character in "" if text.isascii() else "\x85\u2028\u2029":
        text = text.replace(character, f"\\u{ord(character):04x}")
    return text


def json_line(value: Any) -> str:
    return one_line(to_json(value)) + "\n"
