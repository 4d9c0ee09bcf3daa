"""Label against label: transitions and confusions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import Any, Unpack

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import QuadMesh
from matplotlib.colors import CenteredNorm, ListedColormap, PowerNorm
from matplotlib.figure import Figure

from etiqueta.display.plots.canvas import Placement, Target, figure_of, plot, size_of
from etiqueta.display.plots.style import COLUMN, FONT, INK, PLAIN, SILVER, SMALL, label_axes
from etiqueta.display.plots.typesetting import END, START, share_of, short_labels, text_width, wrap
from etiqueta.display.summary import choose_labels, first_table, labels_by_use
from etiqueta.evaluation.report import Report
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.schemes import OUTSIDE, split_label

_MANY = 80
"""With more labels than this, the cells are tiny."""
_LOWEST_ROW, _TALLEST_ROW = 1.15 * SMALL / 72, 0.2
"""Inches. A lower row cannot have a name."""
_LEFT, _BELOW = 0.3, 0.7
"""Inches that the axes' own names and the colour bar take."""
_SMALLEST_FONT = 5.0


@plot
def transitions(
    tagger: Tagger,
    labels: Sequence[str] | None = None,
    *,
    top: int | None = 30,
    **placement: Unpack[Placement],
) -> Figure:
    """Which label follows which: among `labels`, or the `top` commonest, or all if that is None."""
    target, tables = Target(**placement), tagger.tables()
    _, table = first_table(tagger, tables, "transitions")
    known = table.axes["label"]
    shown = _shown(labels_by_use(tables), labels, top, target)
    moves = np.zeros((len(known) + 1, len(known) + 1))
    moves[:-1, :-1] = table.tensor.cpu()
    moves[-1, :-1], moves[:-1, -1] = tables["start"].tensor.cpu(), tables["end"].tensor.cpu()
    places = [known.index(label) for label in shown]
    values = np.ma.masked_invalid(moves[np.ix_([-1, *places], [*places, -1])])

    heading = f"Transitions among {share_of(len(shown), len(known), 'labels')}"
    grid = _Grid(target, heading, shown, "previous label", "next label", has_edges=True)
    if table.unit == "probability":
        mesh = grid.shade(100 * values, "Blues", 100)
        key = "probability of the next label (%)"
        return grid.finish(mesh, key, [0, 1, 5, 10, 25, 50, 100], _whole)
    colours = colormaps["RdBu"].with_extremes(bad=SILVER)
    mesh = grid.paint(values, cmap=colours, norm=CenteredNorm(0, np.abs(values).max() or 1))
    key = "weight: red against, blue for" + "; grey is not allowed" * bool(values.mask.any())
    return grid.finish(mesh, key, None, _tenths)


@plot
def confusion(
    report: Report,
    labels: Sequence[str] | None = None,
    *,
    top: int | None = 30,
    **placement: Unpack[Placement],
) -> Figure:
    """Gold against predicted labels: `labels`, or the `top` with most errors, or all if None."""
    target = Target(**placement)
    known, counts = report.confusion.axes["gold"], report.confusion.tensor.cpu().numpy()
    errors = counts - np.diag(counts.diagonal())
    ranked = np.lexsort((-counts.diagonal(), -errors.sum(0) - errors.sum(1)))
    shown = _shown([known[n] for n in ranked], labels, top, target)
    places = [known.index(label) for label in shown]
    cells = np.ix_(places, places)
    title = share_of(errors[cells].sum(), errors.sum(), "errors")
    title += f" among {share_of(len(shown), len(known), 'labels')}"
    grid = _Grid(target, title, shown, "gold label", "predicted label", has_edges=False)
    most = max(5, errors[cells].max())
    is_right = np.eye(len(shown), dtype=bool)
    mesh = grid.shade(np.ma.masked_array(counts[cells], is_right), "Oranges", most)
    rounds = (digit * 10**power for power in range(12) for digit in (1, 2, 5))
    ticks = [0, *[each for each in rounds if each <= most][-5:]]
    return grid.finish(mesh, "words labelled wrongly; grey is correct", ticks, _whole)


class _Grid:
    """A row and a column for each label, named as fully as their size allows.

    With `has_edges`, the first row is the sentence's start and the last column is its end.
    """

    def __init__(
        self, target: Target, title: str, labels: list[str], up: str, across: str, has_edges: bool
    ) -> None:
        self.has_edges, self.size = has_edges, len(labels) + has_edges
        width = target.inches(_can_name(labels, COLUMN))
        self.is_named = _can_name(labels, width, size_of(target.ax)[1] if target.ax else np.inf)
        names = labels if self.is_named else [label.partition("|")[0] for label in labels]
        self.names = list(map(short_labels(names, 36 if self.is_named else 20).__getitem__, names))
        self.width = max(0.8, width - _LEFT - _name_room(self.names))
        height = min(self.width, max(0.8, self.size * _TALLEST_ROW))
        self.axes = target.chart(width, height + _name_room(self.names) + _BELOW, title)
        label_axes(self.axes, across, up)
        self.axes.spines[:].set_visible(True)
        self.axes.grid(False)
        self.axes.set(xlim=(-0.5, self.size - 0.5), ylim=(self.size - 0.5, -0.5))
        # The names take room from the cells, so they are placed by this estimate and then again.
        self._name(self.width / self.size, height / self.size)

    def paint(self, values: Any, **look: Any) -> QuadMesh:
        edges = np.arange(self.size + 1) - 0.5
        return self.axes.pcolormesh(edges, edges, values, rasterized=self.size > _MANY, **look)

    def shade(self, values: Any, colour_map: str, most: float) -> QuadMesh:
        """Paint 0 in white and masked cells in grey. Tiny cells get more ink for small values."""
        colours = ListedColormap([(1, 1, 1, 1), *colormaps[colour_map](np.arange(1, 256))])
        norm = PowerNorm(0.5 if len(self.names) <= _MANY else 0.35, 0, most)
        return self.paint(values, cmap=colours.with_extremes(bad="#dddddd"), norm=norm)

    def finish(
        self, mesh: QuadMesh, key: str, ticks: list[int] | None, write: Callable[[float], str]
    ) -> Figure:
        """Add a colour bar called `key`, and `write` the values in their cells if all fit."""
        axes, figure, pad = self.axes, figure_of(self.axes), 0.02
        if not figure.get_layout_engine():  # Nothing else will keep the bar clear of the names.
            pad = min(0.6, (_name_room(self.names) + 0.25) / size_of(axes)[1])
        look: Any = {"location": "bottom", "aspect": 40, "fraction": 0.04, "pad": pad}
        bar = axes.figure.colorbar(mesh, ax=axes, ticks=ticks, **look)
        bar.ax.tick_params(labelsize=SMALL, length=2, width=0.6, pad=1)
        bar.set_label("\n".join(wrap(key, self.width)), size=FONT, labelpad=2)
        wide, tall = (inches / self.size for inches in size_of(axes))
        self._name(wide, tall)

        values: Any = mesh.get_array()
        widest = max([1 / 72, *(text_width(write(value), 1) for value in np.unique(values.data))])
        size = min(FONT, 72 * tall / 1.3, max(_SMALLEST_FONT, 0.85 * wide / widest))
        if size >= _SMALLEST_FONT and widest * size <= 0.97 * wide:
            is_dark = mesh.to_rgba(values)[..., :3] @ [0.3, 0.59, 0.11] < 0.5
            look = {"ha": "center", "va": "center_baseline", "size": size, "in_layout": False}
            for (row, column), value in np.ndenumerate(values.data):
                ink = "white" if is_dark[row, column] else INK
                axes.text(column, row, write(value), color=ink, **look, **PLAIN)
        return figure

    def _name(self, wide: float, tall: float) -> None:
        """Name the rows and columns, for cells of this size in inches."""
        cell = min(wide, tall)
        size = min(FONT, 72 * cell / 1.1) if self.is_named else SMALL
        columns = dict(enumerate(self.names)) if self.is_named else self._groups(cell)
        rows = {place + self.has_edges: name for place, name in columns.items()}
        if self.has_edges and self.is_named:
            rows[0], columns[len(self.names)] = START, END
        is_level = self.is_named and max(map(text_width, columns.values())) < wide - 0.03
        self.axes.set_yticks(list(rows), list(rows.values()), size=size, **PLAIN)
        self.axes.set_xticks(list(columns), list(columns.values()), size=size, **PLAIN)
        self.axes.tick_params("x", labelrotation=0 if is_level else 90)

    def _groups(self, cell: float) -> dict[Any, str]:
        """Name the middle of each run of like labels. Where names would touch, the longer wins."""
        runs = [list(run) for _, run in groupby(range(len(self.names)), self.names.__getitem__)]
        for run in runs[:-1] if len(runs) <= 45 and not self.axes.lines else ():
            self.axes.axhline(run[-1] + 0.5 + self.has_edges, color=SILVER, lw=0.3)
            self.axes.axvline(run[-1] + 0.5, color=SILVER, lw=0.3)
        names: dict[float, str] = {}
        for run in sorted(runs, key=len, reverse=True):
            middle = (run[0] + run[-1]) / 2
            if all(abs(middle - other) * cell >= 1.1 * _LOWEST_ROW for other in names):
                names[middle] = self.names[run[0]]
        return names


def _name_room(names: Iterable[str]) -> float:
    return max(map(text_width, [START, *names]))


def _can_name(labels: Sequence[str], width: float, height: float = np.inf) -> bool:
    """Whether a heat map of this size in inches has room for every label's name."""
    side = min(width - _LEFT, height - _BELOW) - _name_room(short_labels(labels).values())
    return side / (len(labels) + 1) >= _LOWEST_ROW


def _shown(
    ranked: Sequence[str], labels: Sequence[str] | None, top: int | None, target: Target
) -> list[str]:
    """`labels` as they are given; or the `top`, less those that there is no room to name."""
    shown = choose_labels(ranked, labels, top)
    if labels is not None:
        return shown
    if top is not None and top <= _MANY:
        room = size_of(target.ax) if target.ax else (target.inches(False),)
        while len(shown) > 1 and not _can_name(shown, *room):
            shown.pop()
    return sorted(shown, key=_order)


def _order(label: str) -> tuple[str, ...]:
    """A sort key that keeps together the labels of one category of span, or of one tag."""
    prefix, category = split_label(label)
    return (category, prefix) if label[1:2] == "-" or label == OUTSIDE else (*label.split("|"),)


def _whole(value: float) -> str:
    return "" if value <= 0.5 else f"{value:.0f}" if value < 1000 else f"{value / 1000:.0f}k"


def _tenths(value: float) -> str:
    return f"{value:.1f}".replace("-", "−") if 0.05 <= abs(value) < np.inf else ""
