"""Where a plot goes: a new figure of a paper's width, or the caller's axes."""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, TypedDict, get_type_hints

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from etiqueta.display.plots.style import COLUMN, PAGE, PLAIN, STYLE, TITLE
from etiqueta.display.plots.typesetting import wrap
from etiqueta.errors import DataError

MIN_INCHES, MAX_INCHES = 2, 200
TITLE_LINE = 0.15

Point = tuple[float, float]
Arguments = ParamSpec("Arguments")


class Picture(Figure):
    """Unknown to pyplot, so it needs no display, is never shown twice and is freed when dropped."""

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
    """A `Placement`, checked."""

    ax: Axes | None = None
    width: float | None = None
    title: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.ax, Axes | None):
            raise DataError(f"expected ax to be one matplotlib Axes, got {type(self.ax).__name__}")
        if not isinstance(self.title, str | None):
            raise DataError(f"expected title to be text, or '' for none, got {self.title!r}")
        if self.width is None:
            return
        if self.ax is not None:
            raise DataError("give either ax or width: axes have a width of their own")
        if not isinstance(self.width, Real) or not MIN_INCHES <= self.width <= MAX_INCHES:
            raise DataError(
                f"expected a width of {MIN_INCHES} to {MAX_INCHES} inches, got {self.width!r}"
            )

    def inches(self, fits_a_column: bool = True) -> float:
        """The width to draw for."""
        if self.ax is not None:
            return max(MIN_INCHES, size_of(self.ax)[0])
        return self.width or (COLUMN if fits_a_column else PAGE)

    def title_lines(self, default: str, width: float) -> list[str]:
        title = default if self.title is None else self.title
        paragraphs = title.splitlines()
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
        figure = new_figure(width, height + TITLE_LINE * len(lines), layout="constrained")
        if lines:
            figure.suptitle("\n".join(lines), x=0.05 / width, ha="left", size=TITLE, weight="bold")
        return figure


def new_figure(width: float, height: float, **options: Any) -> Picture:
    if max(width, height) > MAX_INCHES:
        raise DataError(
            f"the picture would be {width:.0f} by {height:.0f} inches, and the limit is "
            f"{MAX_INCHES}; ask for less of it"
        )
    return Picture(figsize=(width, height), **options)


def figure_of(axes: Axes) -> Figure:
    """The whole figure, even if the axes are in a subfigure."""
    figure: Any = axes.figure
    return figure.figure


def size_of(axes: Axes) -> Point:
    """Inches, once the figure has made room for all that it holds so far."""
    figure = figure_of(axes)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    return axes.bbox.width / figure.dpi, axes.bbox.height / figure.dpi
