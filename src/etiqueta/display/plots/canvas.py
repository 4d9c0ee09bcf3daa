"""Where a plot goes: a new figure of a paper's width, or the caller's axes."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, TypedDict, get_type_hints

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from etiqueta.display.plots.style import COLUMN, FONT, GREY, INK, PAGE, PLAIN, STYLE, TITLE
from etiqueta.display.plots.typesetting import wrap
from etiqueta.errors import DataError

MIN_INCHES, MAX_INCHES = 2, 200
MARGIN, LINE, _TITLE_LINE = 0.05, 0.115, 0.15
"""Inches: around a diagram, and from one line of text or of a title to the next."""
_LEGIBLE = 0.72
"""A diagram that must shrink below this share of its size is hard to read."""

Point = tuple[float, float]
Arguments = ParamSpec("Arguments")


class Picture(Figure):
    """A figure outside pyplot: it needs no display, is shown once and is freed when dropped."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        """Publishers refuse the Type 3 fonts that matplotlib embeds by default."""
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42, "text.usetex": False}):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        """A notebook shows a plain `Figure` only once pyplot has drawn something."""
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()


def plot(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Check what is to be drawn, and draw it in our style unless the axes are the caller's."""
    kind = next(iter(get_type_hints(draw).values()))

    @wraps(draw)
    def styled(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Figure:
        if arguments and not isinstance(arguments[0], kind):
            raise DataError(f"expected a {kind.__name__}, got {type(arguments[0]).__name__}")
        with rc_context(STYLE if keywords.get("ax") is None else {}):
            return draw(*arguments, **keywords)

    return styled


class Placement(TypedDict, total=False):
    """The three arguments that every plot takes."""

    ax: Axes | None
    width: float | None
    title: str | None


@dataclass(frozen=True)
class Target:
    """A `Placement` whose values have been checked."""

    ax: Axes | None = None
    width: float | None = None
    title: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.ax, Axes | None):
            raise DataError(f"expected ax to be one matplotlib Axes, got {type(self.ax).__name__}")
        if not isinstance(self.title, str | None):
            raise DataError(f"expected title to be text, or '' for none, got {self.title!r}")
        if self.ax is not None and self.width is not None:
            raise DataError("give either ax or width: axes have a width of their own")
        is_in_range = isinstance(self.width, Real) and MIN_INCHES <= self.width <= MAX_INCHES
        if self.width is not None and not is_in_range:
            limits = f"{MIN_INCHES} to {MAX_INCHES} inches"
            raise DataError(f"expected a width of {limits}, got {self.width!r}")

    def inches(self, fits_a_column: bool = True) -> float:
        """The width to draw for."""
        if self.ax is not None:
            return max(MIN_INCHES, size_of(self.ax)[0])
        return self.width or (COLUMN if fits_a_column else PAGE)

    def title_lines(self, default: str, width: float) -> list[str]:
        paragraphs = (default if self.title is None else self.title).splitlines()
        return [line for each in paragraphs for line in wrap(each, width, TITLE, bold=True)]

    def chart(self, width: float, height: float, title: str) -> Axes:
        """Ordinary axes under a title: the caller's, or those of a new figure of this size."""
        if self.ax is None:
            return self.figure(width, height, title).add_subplot()
        if lines := self.title_lines(title, 0.8 * width):
            self.ax.set_title("\n".join(lines), size=TITLE, weight="bold", **PLAIN)
        return self.ax

    def figure(self, width: float, height: float, title: str) -> Picture:
        """A new figure that lays out its own axes, with `height` inches left under its title."""
        lines = self.title_lines(title, width - 0.1)
        figure = new_figure(width, height + _TITLE_LINE * len(lines), layout="constrained")
        if lines:
            figure.suptitle("\n".join(lines), x=0.05 / width, ha="left", size=TITLE, weight="bold")
        return figure


class Diagram:
    """A drawing of `size` inches, measured from its top left, under a title and a note.

    It is laid out for `width`, so that its text is known to fit, and is scaled to its axes.
    """

    def __init__(self, target: Target, width: float, size: Point, title: str, note: str) -> None:
        across = max(width, size[0] + 2 * MARGIN)
        titles = target.title_lines(title, across - 2 * MARGIN)
        notes = wrap(note, across - 2 * MARGIN) if titles and note else []
        below_title = LINE * len(notes) + 0.08 * bool(titles)
        top = MARGIN + _TITLE_LINE * len(titles) + below_title
        down = top + size[1] + MARGIN
        scale = (target.width or across) / across
        self.axes = target.ax or new_figure(scale * across, scale * down).add_axes((0, 0, 1, 1))
        self.figure = figure_of(self.axes)
        self.axes.set_axis_off()
        room = size_of(self.axes)
        if min(room[0] / across, room[1] / down) < _LEGIBLE:
            warnings.warn(
                f"this plot needs {across:.1f} by {down:.1f} inches and has {room[0]:.1f} by "
                f"{room[1]:.1f}, so its text is tiny; give it more room, or ask for less of it",
                stacklevel=4,
            )
        self.axes.set(xlim=(-MARGIN, across - MARGIN), ylim=(down - top, -top))
        self.axes.set_aspect("equal", "box", "N")
        self.axes.add_artist(_TextScaler())
        self.box(-MARGIN, down / 2 - top, across, down, color="white", zorder=0)
        self.text(0, MARGIN - top, *titles, va="top", size=TITLE, weight="bold")
        self.text(0, -below_title, *notes, va="top", color=GREY)

    def text(self, x: float, y: float, *lines: str, **look: Any) -> None:
        """`y` is the middle of the lines."""
        usual: Any = {"va": "center", "size": FONT, "color": INK, "in_layout": False}
        self.axes.text(x, y, "\n".join(lines), **(usual | PLAIN | look))

    def box(self, x: float, y: float, width: float, height: float, **look: Any) -> None:
        """`y` is the middle of the box."""
        self.axes.add_artist(Rectangle((x, y - height / 2), width, height, **{"lw": 0, **look}))


class _TextScaler(Artist):
    """An artist that is drawn first, and sizes a diagram's text for the room that it has then."""

    zorder = -1
    _scale = 1.0

    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        scale = axes.bbox.width / figure_of(axes).dpi / axes.viewLim.width
        if abs(scale / self._scale - 1) > 0.001:
            for text in {x for each in (*axes.texts, *axes.child_axes) for x in each.findobj(Text)}:
                text.set_fontsize(text.get_fontsize() * scale / self._scale)
            self._scale = scale


def flow(sizes: Iterable[Point], width: float, gap: float) -> tuple[list[Point], Point]:
    """Wrap blocks into the rows of a diagram. Returns their top left corners and the whole size."""
    places, x, top, right, bottom = [], 0.0, 0.0, 0.0, 0.0
    for across, down in sizes:
        if x and x + across > width - 2 * MARGIN + 1e-6:
            x, top = 0.0, bottom + 0.1
        places.append((x, top))
        right, bottom = max(right, x + across), max(bottom, top + down)
        x += across + gap
    return places, (right, bottom)


def new_figure(width: float, height: float, **options: Any) -> Picture:
    if max(width, height) > MAX_INCHES:
        size = f"{width:.0f} by {height:.0f} inches, and the limit is {MAX_INCHES}"
        raise DataError(f"the picture would be {size}; ask for less of it")
    return Picture(figsize=(width, height), **options)


def figure_of(axes: Axes) -> Figure:
    """The whole figure, even if the axes are in a subfigure."""
    figure: Any = axes.figure
    return figure.figure


def size_of(axes: Axes) -> Point:
    """The axes' size in inches, once the figure has made room for all that it holds so far."""
    figure = figure_of(axes)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    return axes.bbox.width / figure.dpi, axes.bbox.height / figure.dpi
