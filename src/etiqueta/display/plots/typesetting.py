"""Measuring text, and fitting names into little room."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from matplotlib import rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from etiqueta.display.plots.style import FONT
from etiqueta.display.summary import printable

START, END = "(start)", "(end)"
_FEATURE = re.compile(r"(?:(?<=\|)|^)(\w+)=([^|]*)")
_PIECE = re.compile(r"[^ |]*[ |]|[^ |]+")


def text_width(text: str, size: float = FONT, bold: bool = False) -> float:
    """The width in inches, with a little to spare, since glyphs are snapped to pixels."""
    family = tuple(rcParams["font.family"])
    return 1.04 * size * sum(_advance(each, family, bold) for each in printable(text)) / 72


@lru_cache(4096)
def _advance(character: str, family: tuple[str, ...], bold: bool) -> float:
    """A character's width in ems. It is set between bars, or only its ink would be measured."""
    font = FontProperties(family=list(family), size=100, weight="bold" if bold else "normal")
    measure = text_to_path.get_text_width_height_descent
    return (measure(f"|{character}|", font, False)[0] - measure("||", font, False)[0]) / 100


def wrap(text: str, width: float, size: float = FONT, bold: bool = False) -> list[str]:
    """Lines of at most `width` inches, broken after a space or a `|` where there is one."""
    lines = [""]
    for piece in _PIECE.findall(printable(text)):
        is_long = text_width(piece.rstrip(), size, bold) > width
        for part in piece if is_long else [piece]:
            if lines[-1] and text_width((lines[-1] + part).rstrip(), size, bold) > width:
                lines.append("")
            lines[-1] += part
    return [line.rstrip() for line in lines]


def shorten(text: str, most: int) -> str:
    """The text on one line. A long one loses its middle, as names tend to differ at the ends."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - (most + 1) // 2 :]}"


def short_labels(labels: Iterable[str], most: int = 36) -> dict[str, str]:
    """A distinct short name for each: `NOUN|Gender=Fem|Number=Sing` is `NOUN|Fem|Sing`."""
    names = {label: shorten(values_alone(label), most) for label in labels}
    uses, seen = Counter(names.values()), Counter[str]()
    for label, name in names.items():
        if uses[name] > 1:
            seen[name] += 1
            whole = printable(label)
            names[label] = whole if len(whole) <= 1.5 * most else f"{name} ({seen[name]})"
    return names


def values_alone(label: str) -> str:
    return _FEATURE.sub(_value_or_name, label).removesuffix("|_") if "|" in label else label


def _value_or_name(pair: re.Match[str]) -> str:
    """`Poss=Yes` is known by its name, and `ExtPos=ADP` would pass for a tag without it."""
    return pair[1] if pair[2] == "Yes" else pair[0] if pair[2].isupper() else pair[2]


def share_of(shown: int, total: int, things: str) -> str:
    """`things` is a plural that ends in s."""
    things = things.removesuffix("s") if total == 1 else things
    return f"{total:,} {things}" if shown == total else f"{shown:,} of {total:,} {things}"
