"""A heat map with a row and a column for each label, named as fully as its size allows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import Colormap, Normalize

from etiqueta.display.plots.canvas import Target, figure_of, size_of
from etiqueta.display.plots.style import (
    COLUMN,
    FONT,
    INK,
    PAGE,
    PLAIN,
    SILVER,
    SMALL,
    label_axes,
)
from etiqueta.display.plots.typesetting import short_labels, shorten, text_width, wrap

START, END = "(start)", "(end)"

_ROW = 1.15 * SMALL / 72
"""Inches: the lowest row that can have a name."""
_TALLEST_ROW = 0.2
_SMALLEST_NUMBER = 5.0
_LEFT, _BELOW = 0.3, 0.7
"""Inches that the axes' own names and the colour bar take."""
_LINES = 45
_VECTOR_CELLS = 80**2


class Layer(NamedTuple):
    values: Any
    """A masked array [rows, columns]."""
    colours: Colormap
    norm: Normalize
    write: Callable[[float], str]


def labels_that_fit(labels: Sequence[str], target: Target) -> int:
    """How many of the first labels can each have a name in the room that there is."""
    width, height = size_of(target.ax) if target.ax else (target.width or PAGE, np.inf)
    counts = range(len(labels), 1, -1)
    return next((n for n in counts if _cell(labels[:n], width, height) >= _ROW), 1)


def _room(names: Sequence[str]) -> float:
    return max(text_width(name, SMALL) for name in [START, *names]) * FONT / SMALL


def _cell(labels: Sequence[str], width: float, height: float = np.inf) -> float:
    room = _room(list(short_labels(labels).values()))
    return (min(width - _LEFT, height - _BELOW) - room) / (len(labels) + 1)


class Grid:
    """With `has_edges`, the first row is the sentence's start and the last column its end."""

    def __init__(
        self, target: Target, title: str, labels: list[str], up: str, across: str, has_edges: bool
    ) -> None:
        self.labels, self.has_edges, self.size = labels, has_edges, len(labels) + has_edges
        width = target.inches(_cell(labels, COLUMN) >= _ROW)
        height = size_of(target.ax)[1] if target.ax else np.inf
        self.is_named = _cell(labels, width, height) >= _ROW
        names = list(short_labels(labels).values()) if self.is_named else list(map(_head, labels))
        room = _room(names)
        self._across = max(0.8, width - _LEFT - room)
        down = min(self._across, max(0.8, self.size * _TALLEST_ROW))
        self._down = max(0.3, height - room - _BELOW) if target.ax else down
        self.axes = target.chart(width, down + room + _BELOW, title)
        label_axes(self.axes, across, up)
        self.axes.spines[:].set_visible(True)
        self.axes.grid(False)
        self.axes.set(xlim=(-0.5, self.size - 0.5), ylim=(self.size - 0.5, -0.5))
        self._names = names

    def paint(self, layers: Sequence[Layer], key: str, ticks: Sequence[float] | None) -> None:
        """Draw the layers, and a colour bar for the last, which `key` names."""
        edges = np.arange(self.size + 1) - 0.5
        for values, colours, norm, _ in layers:
            is_large = values.size > _VECTOR_CELLS
            mesh = self.axes.pcolormesh(
                edges, edges, values, cmap=colours, norm=norm, rasterized=is_large
            )
        parent: Any = self.axes.figure
        look = {"location": "bottom", "aspect": 40, "fraction": 0.04, "ticks": ticks}
        if figure_of(self.axes).get_layout_engine():
            look["pad"] = 0.02
        else:  # Nothing else will keep the bar clear of the names.
            look["pad"] = min(0.6, (_room(self._names) + 0.25) / size_of(self.axes)[1])
        bar = parent.colorbar(mesh, ax=self.axes, **look)
        bar.ax.tick_params(labelsize=SMALL, length=2, width=0.6, pad=1)
        bar.set_label("\n".join(wrap(key, self._across)), size=FONT, labelpad=2)

        # The names take room from the cells, so they are placed by an estimate and then again.
        self._name(self._across / self.size, self._down / self.size)
        wide, tall = (inches / self.size for inches in size_of(self.axes))
        self._name(wide, tall)
        for layer in layers:
            self._number(layer, wide, tall)

    def _name(self, wide: float, tall: float) -> None:
        cell = min(wide, tall)
        size = min(FONT, 72 * cell / 1.1) if self.is_named else SMALL
        names = dict(enumerate(self._names)) if self.is_named else self._groups(cell)
        rows = {place + self.has_edges: name for place, name in names.items()}
        columns = dict(names)
        if self.has_edges and self.is_named:
            rows[0], columns[len(self.labels)] = START, END
        is_level = self.is_named and max(map(text_width, columns.values())) < wide - 0.03
        turn = 0 if is_level else 90
        self.axes.set_yticks(list(rows), list(rows.values()), size=size, **PLAIN)
        self.axes.set_xticks(list(columns), list(columns.values()), size=size, **PLAIN)
        self.axes.tick_params("x", labelrotation=turn)

    def _groups(self, cell: float) -> dict[Any, str]:
        """Names at the middles of runs of like labels. Where they would touch, the longest wins."""
        runs, done = [], 0
        for name, run in groupby(self._names):
            count = len(list(run))
            runs.append((count, done + (count - 1) / 2, name))
            done += count
        if len(runs) <= _LINES and not self.axes.lines:
            for count, middle, _ in runs[:-1]:
                self.axes.axhline(middle + count / 2 + self.has_edges, color=SILVER, lw=0.3)
                self.axes.axvline(middle + count / 2, color=SILVER, lw=0.3)
        names: dict[float, str] = {}
        for _, middle, name in sorted(runs, key=lambda run: -run[0]):
            if all(abs(middle - other) * cell >= 1.1 * _ROW for other in names):
                names[middle] = name
        return names

    def _number(self, layer: Layer, wide: float, tall: float) -> None:
        """Write the values in their cells, if all of them fit."""
        if 72 * tall < 1.3 * _SMALLEST_NUMBER:
            return
        texts = {place: layer.write(value) for place, value in np.ma.ndenumerate(layer.values)}
        widest = max([1 / 72, *(text_width(text, 1) for text in set(texts.values()))])
        if widest * _SMALLEST_NUMBER > 0.97 * wide:
            return
        size = min(FONT, 72 * tall / 1.3, max(_SMALLEST_NUMBER, 0.85 * wide / widest))
        is_dark = layer.colours(layer.norm(layer.values))[..., :3] @ [0.3, 0.59, 0.11] < 0.5
        look: Any = {"ha": "center", "va": "center_baseline", "size": size, "in_layout": False}
        for (row, column), text in texts.items():
            if text:
                ink = "white" if is_dark[row, column] else INK
                self.axes.text(column, row, text, color=ink, **look, **PLAIN)


def _head(label: str) -> str:
    return shorten(label.partition("|")[0], 20)
