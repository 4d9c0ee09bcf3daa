"""What all plots share: the figure, the style, and fitting names into little room."""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache, wraps
from typing import Any, ParamSpec, get_type_hints

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from etiqueta.display.summary import printable
from etiqueta.errors import DataError

BLUE, ORANGE, GREEN, INK, GREY, PALE = "#3a80c8", "#de6e37", "#2e8b57", "#222", "#777", "#d4e4f5"
FONT = 9
"""Points."""
LINE = 0.19
"""Inches from one line of text to the next."""
HEADING = 0.6
MAX_INCHES = 200

_PAGE = 12.5
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": FONT,
    "figure.dpi": 110,
    "figure.facecolor": "white",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "axes.facecolor": "white",
    "axes.grid": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": FONT + 1,
    "axes.edgecolor": GREY,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], INK),
}
_FEATURE = re.compile(r"(?<=\|)(\w+)=([^|]*)")

Point = tuple[float, float]
Arguments = ParamSpec("Arguments")


class Picture(Figure):
    """Unknown to pyplot, so it needs no display, is never shown twice and is freed when dropped."""

    def _repr_png_(self) -> bytes:
        """A notebook shows a plain `Figure` only once pyplot has drawn something."""
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()


def plot(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Check what is to be drawn, and draw it in the one style, in which `$x$` is a word."""
    kind = next(iter(get_type_hints(draw).values()))

    @wraps(draw)
    def styled(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Figure:
        if arguments and not isinstance(arguments[0], kind):
            raise DataError(f"expected a {kind.__name__}, got {type(arguments[0]).__name__}")
        with rc_context(_STYLE):
            return draw(*arguments, **keywords)

    return styled


def titled(width: float, height: float, title: str, note: str, **options: Any) -> Picture:
    """A figure whose top `HEADING` inches hold a title, and a note on how to read it."""
    width = max(width, text_width(title, FONT + 2, True) + 0.3, text_width(note) + 0.3)
    if max(width, height) > MAX_INCHES:
        raise DataError(
            f"the picture would be {width:.0f} by {height:.0f} inches, and the limit is "
            f"{MAX_INCHES}; ask for less of it"
        )
    figure = Picture(figsize=(width, height + HEADING), **options)
    left, top = 0.12 / width, height + HEADING
    figure.text(left, 1 - 0.25 / top, printable(title), size=FONT + 2, weight="bold")
    figure.text(left, 1 - 0.45 / top, printable(note), color=GREY)
    return figure


def chart(width: float, height: float, title: str, note: str) -> Picture:
    """A titled figure that lays out its own axes."""
    figure = titled(width, height, title, note)
    figure.set_layout_engine("constrained", rect=(0, 0, 1, height / (height + HEADING)))
    return figure


class Sheet:
    """A titled figure to draw on in inches, from the top left, so that text is known to fit."""

    def __init__(self, width: float, height: float, title: str, note: str) -> None:
        margin = 0.12
        self.figure = titled(width + 2 * margin, height + margin, title, note)
        across, down = self.figure.get_size_inches()
        self.axes = self.figure.add_axes((0, 0, 1, 1))
        self.axes.set(xlim=(-margin, across - margin), ylim=(down - HEADING, -HEADING))
        self.axes.set_axis_off()

    def text(self, x: float, y: float, text: str, **look: Any) -> None:
        self.axes.text(x, y, text, **{"va": "center_baseline", **look})

    def box(self, x: float, y: float, width: float, height: float, **look: Any) -> None:
        """`y` is the middle of the box."""
        self.axes.add_artist(Rectangle((x, y - height / 2), width, height, **{"lw": 0, **look}))


def flow(sizes: Iterable[Point], gap: float) -> tuple[list[Point], Point]:
    """The top left of each block, in rows that wrap as text does, and the size of them all."""
    places, x, top, right, bottom = [], 0.0, 0.0, 0.0, 0.0
    for width, height in sizes:
        if x and x + width > _PAGE:
            x, top = 0.0, bottom + 0.2
        places.append((x, top))
        right, bottom = max(right, x + width), max(bottom, top + height)
        x += width + gap
    return places, (right + gap / 2, bottom)


@lru_cache(4096)
def text_width(text: str, size: float = FONT, bold: bool = False) -> float:
    """Inches, with a little to spare, since glyphs are snapped to pixels."""
    font = FontProperties(size=size, weight="bold" if bold else "normal")
    return 1.05 * text_to_path.get_text_width_height_descent(printable(text), font, False)[0] / 72


def shorten(text: str, most: int) -> str:
    """On one line, without its middle if it is too long: names tend to differ at their ends."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - (most + 1) // 2 :]}"


def short_labels(labels: Iterable[str], most: int = 36) -> dict[str, str]:
    """A distinct short name for each: `NOUN|Gender=Fem|Number=Sing` is `NOUN|Fem|Sing`."""
    names = {label: shorten(_values_alone(label), most) for label in labels}
    uses, seen = Counter(names.values()), Counter[str]()
    for label, name in names.items():
        if uses[name] > 1:
            seen[name] += 1
            whole = printable(label)
            names[label] = whole if len(whole) <= 2 * most else f"{name} ({seen[name]})"
    return names


def _values_alone(label: str) -> str:
    values = _FEATURE.sub(lambda pair: pair[1] if pair[2] == "Yes" else pair[2], label)
    return values.removesuffix("|_")


def share_of(shown: int, total: int, things: str) -> str:
    return f"{total:,} {things}" if shown == total else f"{shown:,} of {total:,} {things}"
