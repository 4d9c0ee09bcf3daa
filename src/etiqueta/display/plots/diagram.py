"""Diagrams that are laid out in inches, so that their text is known to fit."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from etiqueta.display.plots.canvas import TITLE_LINE, Point, Target, figure_of, new_figure, size_of
from etiqueta.display.plots.style import FONT, GREY, INK, LINE, PLAIN, TITLE
from etiqueta.display.plots.typesetting import wrap

MARGIN = 0.05

_LEGIBLE = 0.72
"""A diagram that must shrink below this share of its size is hard to read."""


class Diagram:
    """A drawing of `size` under a title and a note on how to read it, from the top left.

    It was arranged for `width`. If its axes are smaller or larger, it is scaled as a whole.
    """

    def __init__(self, target: Target, width: float, size: Point, title: str, note: str) -> None:
        across = max(width, size[0] + 2 * MARGIN)
        titles = target.title_lines(title, across - 2 * MARGIN)
        notes = wrap(note, across - 2 * MARGIN) if titles and note else []
        top = MARGIN + TITLE_LINE * len(titles) + LINE * len(notes) + 0.06 * bool(titles)
        down = top + size[1] + MARGIN
        if target.ax is None:
            scale = (target.width or across) / across
            self.axes = new_figure(scale * across, scale * down).add_axes((0, 0, 1, 1))
        else:
            self.axes = target.ax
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
        self._zoom = _Zoom()
        self.axes.add_artist(self._zoom)
        self.box(-MARGIN, down / 2 - top, across, down, color="white", zorder=0)
        y = MARGIN - top
        for line in titles:
            self.text(0, y + TITLE_LINE / 2, line, size=TITLE, weight="bold")
            y += TITLE_LINE
        for number, line in enumerate(notes):
            self.text(0, y + (number + 0.5) * LINE, line, color=GREY)

    def text(self, x: float, y: float, text: str, **look: Any) -> None:
        usual: Any = {"va": "center_baseline", "size": FONT, "color": INK, "in_layout": False}
        self._zoom.members.append(self.axes.text(x, y, text, **(usual | PLAIN | look)))

    def box(self, x: float, y: float, width: float, height: float, **look: Any) -> None:
        """`y` is the middle of the box."""
        self.axes.add_artist(Rectangle((x, y - height / 2), width, height, **{"lw": 0, **look}))

    def inset(self, x: float, top: float, width: float, height: float) -> Axes:
        """Ordinary axes, which are scaled with the diagram."""
        corners = self.axes.transLimits.transform([(x, top + height), (x + width, top)])
        axes = self.axes.inset_axes((*corners[0], *(corners[1] - corners[0])), facecolor="white")
        axes.set_in_layout(False)
        self._zoom.members.append(axes)
        return axes


class _Zoom(Artist):
    """Drawn first, it sizes the text for the room that the axes have by then."""

    zorder = -1

    def __init__(self) -> None:
        super().__init__()
        self.members: list[Artist] = []
        self._scale = 1.0

    def draw(self, renderer: Any) -> None:
        assert isinstance(self.axes, Axes)
        scale = self.axes.bbox.width / figure_of(self.axes).dpi / self.axes.viewLim.width
        if abs(scale / self._scale - 1) > 0.001:
            for text in {text for member in self.members for text in member.findobj(Text)}:
                text.set_fontsize(float(text.get_fontsize()) * scale / self._scale)
            self._scale = scale


def flow(sizes: Iterable[Point], width: float, gap: float) -> tuple[list[Point], Point]:
    """The top left of each block, in rows that wrap as text does, and the size of them all.

    `width` is that of the diagram.
    """
    places, x, top, right, bottom = [], 0.0, 0.0, 0.0, 0.0
    for across, down in sizes:
        if x and x + across > width - 2 * MARGIN + 1e-6:
            x, top = 0.0, bottom + 0.1
        places.append((x, top))
        right, bottom = max(right, x + across), max(bottom, top + down)
        x += across + gap
    return places, (right, bottom)
