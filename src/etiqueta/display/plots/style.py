"""The one look of all plots: sizes that suit a paper, and colours that all readers tell apart."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

COLUMN, PAGE = 3.3, 6.9
"""Inches: one column of a paper, and two."""
TITLE, FONT, SMALL = 8.0, 7.0, 6.0
"""Points."""

# Okabe and Ito's palette, which survives the common kinds of colour blindness.
BLUE, ORANGE = "#0072b2", "#d55e00"
PALETTE = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#f0e442")
INK, GREY, SILVER = "#222222", "#666666", "#b3b3b3"

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For any text that holds a user's words, in which `$x$` is no formula."""

STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": FONT,
    "figure.dpi": 150,
    "figure.facecolor": "white",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "axes.facecolor": "white",
    "axes.grid": False,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], INK),
}


def tint(colour: str, strength: float = 0.3) -> tuple[float, float, float]:
    """The colour mixed with white, so that black text can lie on it."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return red, green, blue


def label_axes(axes: Axes, across: str, up: str) -> None:
    """Name the axes and size their text, whether they are ours or the caller's."""
    axes.set_xlabel(across, size=FONT, **PLAIN)
    axes.set_ylabel(up, size=FONT, **PLAIN)
    axes.tick_params(labelsize=FONT, length=2, width=0.6, pad=2)
    axes.spines[["top", "right"]].set_visible(False)
