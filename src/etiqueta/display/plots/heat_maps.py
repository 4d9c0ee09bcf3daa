"""Label against label: transitions and confusions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import CenteredNorm, ListedColormap, Normalize, PowerNorm
from matplotlib.figure import Figure

from etiqueta.display.plots.canvas import Placement, Target, figure_of, plot
from etiqueta.display.plots.grid import Grid, Layer, labels_that_fit
from etiqueta.display.plots.style import SILVER
from etiqueta.display.plots.typesetting import share_of
from etiqueta.display.summary import choose_labels, first_table, labels_by_use
from etiqueta.evaluation.report import Report
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.schemes import OUTSIDE, split_label

_MANY = 80
_RIGHT = "#dddddd"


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

    if table.unit == "probability":
        key, ticks = "probability of the next label (%)", [0, 1, 5, 10, 25, 50, 100]
        norm = PowerNorm(_gamma(shown), 0, 100)
        layer = Layer(100 * values, _from_white("Blues"), norm, _whole)
    else:
        key, ticks = "weight: red against, blue for", None
        key += "; grey is not allowed" * bool(values.mask.any())
        colours = colormaps["RdBu"].with_extremes(bad=SILVER)
        layer = Layer(values, colours, CenteredNorm(0, float(np.abs(values).max()) or 1), _tenths)
    heading = f"Transitions among {share_of(len(shown), len(known), 'labels')}"
    grid = Grid(target, heading, shown, "previous label", "next label", has_edges=True)
    grid.paint([layer], key, ticks)
    return figure_of(grid.axes)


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
    is_right = np.eye(len(shown), dtype=bool)

    most = max(5, errors[cells].max())
    right, wrong = (np.ma.masked_array(counts[cells], mask) for mask in (~is_right, is_right))
    layers = [
        Layer(right, ListedColormap([_RIGHT]), Normalize(0, 1), _count),
        Layer(wrong, _from_white("Oranges"), PowerNorm(_gamma(shown), 0, most), _count),
    ]
    heading = (
        f"{share_of(errors[cells].sum(), errors.sum(), 'errors')} "
        f"among {share_of(len(shown), len(known), 'labels')}"
    )
    grid = Grid(target, heading, shown, "gold label", "predicted label", has_edges=False)
    rounds = (digit * 10**power for power in range(12) for digit in (1, 2, 5))
    ticks = [0, *[each for each in rounds if each <= most][-5:]]
    grid.paint(layers, "words labelled wrongly; grey is correct", ticks)
    return figure_of(grid.axes)


def _shown(
    ranked: Sequence[str], labels: Sequence[str] | None, top: int | None, target: Target
) -> list[str]:
    """`labels` as they are given; or the `top`, less those that there is no room to name."""
    shown = choose_labels(ranked, labels, top)
    if labels is not None:
        return shown
    if top is not None and top <= _MANY:
        shown = shown[: labels_that_fit(shown, target)]
    return sorted(shown, key=_order)


def _order(label: str) -> tuple[str, ...]:
    """Alphabetical, but with the labels of one category of span, or of one tag, together."""
    prefix, category = split_label(label)
    return (category, prefix) if label[1:2] == "-" or label == OUTSIDE else (*label.split("|"),)


def _gamma(labels: list[str]) -> float:
    """Tiny cells need more ink for small values."""
    return 0.5 if len(labels) <= _MANY else 0.35


def _from_white(name: str) -> Any:
    colours = colormaps[name](np.linspace(0, 1, 256))
    colours[0] = 1
    return ListedColormap(colours)


def _whole(value: float) -> str:
    return f"{value:.0f}" if value > 0.5 else ""


def _tenths(value: float) -> str:
    return f"{value:.1f}".replace("-", "−") if abs(value) >= 0.05 else ""


def _count(value: float) -> str:
    return "" if not value else f"{value:.0f}" if value < 1000 else f"{value / 1000:.0f}k"
