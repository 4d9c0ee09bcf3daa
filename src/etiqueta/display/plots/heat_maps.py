"""Label against label: transitions and confusions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, ListedColormap, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from etiqueta.display.plots.canvas import (
    FONT,
    INK,
    plot,
    share_of,
    short_labels,
    shorten,
    text_width,
    titled,
)
from etiqueta.display.summary import choose_labels, first_table, labels_by_use
from etiqueta.evaluation.report import Report
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.schemes import OUTSIDE, split_label

_NAMED = 80
"""With more labels than this, only groups of them are named."""
_NUMBERED = 32
_GROUPS = 45
_GREY = "#d9d9d9"


@plot
def transitions(
    tagger: Tagger, labels: Sequence[str] | None = None, *, top: int | None = 30
) -> Figure:
    """Which label follows which: among `labels`, or the `top` commonest, or all if that is None."""
    tables = tagger.tables()
    _, table = first_table(tagger, tables, "transitions")
    known = table.axes["label"]
    shown = choose_labels(labels_by_use(tables), labels, top)
    if labels is None:
        shown.sort(key=_order)
    moves = np.full((len(known) + 1, len(known) + 1), np.nan)
    moves[:-1, :-1] = table.tensor.cpu()
    moves[-1, :-1], moves[:-1, -1] = tables["start"].tensor.cpu(), tables["end"].tensor.cpu()
    places = [known.index(label) for label in shown]
    values = np.ma.masked_invalid(moves[np.ix_([-1, *places], [*places, -1])])

    norm: Normalize
    if table.unit == "probability":
        note, write = "P(next | previous), in per cent", _whole
        values = 100 * values
        colours, norm = _from_white("Blues"), PowerNorm(_gamma(shown), 0, 100)
    else:
        note, write = "Weights: blue for, red against; grey is illegal", _tenths
        colours, norm = colormaps["RdBu"], CenteredNorm(0, float(np.abs(values).max()) or 1)
    title = f"Transitions among {share_of(len(shown), len(known), 'labels')}"
    figure, axes, key = _grid(title, note, shown, "previous", "next", edges=True)
    image = _paint(axes, values, colours.with_extremes(bad=_GREY), norm, write)
    figure.colorbar(image, key)
    return figure


@plot
def confusion(
    report: Report, labels: Sequence[str] | None = None, *, top: int | None = 30
) -> Figure:
    """Gold against predicted labels: `labels`, or the `top` with most errors, or all if None."""
    known, counts = report.confusion.axes["gold"], report.confusion.tensor.cpu().numpy()
    errors = counts - np.diag(counts.diagonal())
    ranked = np.lexsort((-counts.diagonal(), -errors.sum(0) - errors.sum(1)))
    shown = choose_labels([known[n] for n in ranked], labels, top)
    if labels is None:
        shown.sort(key=_order)
    places = [known.index(label) for label in shown]
    cells = np.ix_(places, places)
    is_right = np.eye(len(shown), dtype=bool)

    title = f"Confusions among {share_of(len(shown), len(known), 'labels')}"
    note = f"Words: {share_of(errors[cells].sum(), errors.sum(), 'errors')}; grey is right"
    figure, axes, key = _grid(title, note, shown, "gold", "predicted", edges=False)
    right = np.ma.masked_array(counts[cells], ~is_right)
    _paint(axes, right, ListedColormap([_GREY]), Normalize(0, 1), _count)
    wrong = np.ma.masked_array(errors[cells], is_right)
    norm = PowerNorm(_gamma(shown), 0, max(10, errors[cells].max()))
    image = _paint(axes, wrong, _from_white("Oranges"), norm, _count)
    figure.colorbar(image, key)
    return figure


def _order(label: str) -> tuple[str, str]:
    """Alphabetical, but with the labels of one category of span together."""
    prefix, category = split_label(label)
    return (category, prefix) if label[1:2] == "-" or label == OUTSIDE else (label, "")


def _gamma(labels: list[str]) -> float:
    """Tiny cells need more ink for small values."""
    return 0.5 if len(labels) <= _NAMED else 0.35


def _from_white(name: str) -> Any:
    colours = colormaps[name](np.linspace(0, 1, 256))
    colours[0] = 1
    return ListedColormap(colours)


def _whole(value: float) -> str:
    return f"{value:.0f}" if value >= 0.5 else ""


def _tenths(value: float) -> str:
    return f"{value:.1f}" if abs(value) >= 0.05 else ""


def _count(value: float) -> str:
    return "" if not value else f"{value:.0f}" if value < 10_000 else f"{value / 1000:.0f}k"


def _grid(
    title: str, note: str, labels: list[str], down: str, across: str, edges: bool
) -> tuple[Figure, Axes, Axes]:
    """Axes with a row and a column for each label and the sentence's `edges`; a colour bar's."""
    bounds: list[float] = []
    if len(labels) <= _NAMED:
        names = {float(n): name for n, name in enumerate(short_labels(labels).values())}
        cell = 0.16 if len(labels) > _NUMBERED else 0.29 if len(labels) > 22 else 0.34
        side = max(2, (len(labels) + edges) * cell)
    else:
        side, (names, bounds) = 8.5, _groups(labels)
    rows, columns = {place + edges: name for place, name in names.items()}, dict(names)
    if edges and not bounds:
        rows[0], columns[len(labels)] = "(start)", "(end)"
    room = max(map(text_width, rows.values()))
    left, bottom = room + 0.45, 0.77 * room + 0.5
    figure = titled(left + side + 0.95, bottom + side + 0.05, title, note)
    inches = np.tile(figure.get_size_inches(), 2)
    axes = figure.add_axes(tuple([left, bottom, side, side] / inches))
    key = figure.add_axes(tuple([left + side + 0.15, bottom + side / 4, 0.12, side / 2] / inches))

    axes.set_yticks(list(rows), list(rows.values()))
    slanted: Any = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(list(columns), list(columns.values()), **slanted)
    for bound in bounds[:-1]:
        axes.axhline(bound + edges, color="0.6", lw=0.4)
        axes.axvline(bound, color="0.6", lw=0.4)
    axes.set(xlabel=across, ylabel=down)
    axes.tick_params(length=2)
    axes.spines[:].set_visible(True)
    return figure, axes, key


def _groups(labels: list[str]) -> tuple[dict[float, str], list[float]]:
    """Runs of labels that agree up to `|`: names at their middles, where they fit; their ends."""
    names, bounds, done, free = {}, [], 0, 0.0
    for name, run in groupby(labels, lambda label: label.partition("|")[0]):
        size = len(list(run))
        if (middle := done + (size - 1) / 2) >= free:
            names[middle], free = shorten(name, 30), middle + len(labels) / _GROUPS
        done += size
        bounds.append(done - 0.5)
    return names, bounds if len(bounds) <= _GROUPS else bounds[-1:]


def _paint(
    axes: Axes, values: Any, colours: Any, norm: Any, write: Callable[[float], str]
) -> AxesImage:
    image = axes.imshow(values, colours, norm, interpolation="nearest")
    if len(values) <= _NUMBERED:
        is_dark = colours(norm(values))[..., :3] @ [0.3, 0.59, 0.11] < 0.5
        for (row, column), value in np.ma.ndenumerate(values):
            if text := write(value):
                ink = "white" if is_dark[row, column] else INK
                axes.text(
                    column,
                    row,
                    text,
                    ha="center",
                    va="center_baseline",
                    size=FONT - 2,
                    color=ink,
                )
    return image
