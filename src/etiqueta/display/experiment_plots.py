"""A picture for each kind of experiment."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from etiqueta.display.plots import style
from etiqueta.display.plots.canvas import Placement, Target, figure_of, plot
from etiqueta.display.plots.style import BLUE, ORANGE, PLAIN, SMALL, label_axes, tint
from etiqueta.display.plots.typesetting import short_labels, shorten, wrap
from etiqueta.errors import DataError, suggestion
from etiqueta.evaluation.figures import Result, heading

if TYPE_CHECKING:
    from etiqueta.experiments.bounds import Bounds
    from etiqueta.experiments.comparison import Comparison
    from etiqueta.experiments.curves import LearningCurves
    from etiqueta.experiments.runs import Summary
    from etiqueta.experiments.validation import Validation

_PANELS, _NAMED_PAIRS = 3, 30
_ROW = 0.135
_MARKERS = "oDs^vPX*"
_SCORES = {"known_accuracy": "known words", "unknown_accuracy": "unknown words"}
_TIPS = {"own": "its own", "wrong": "all wrong", "gold": "all right"}


@plot
def plot_experiment(
    result: Result, *, score: str | None = None, **placement: Unpack[Placement]
) -> Figure:
    """Draw what `cross_validate`, `hold_out`, `learning_curve`, `compare` or `tip_bounds` gave.

    The first three scores get a panel each, or `score` alone does. `ax` holds one: by default F1
    or accuracy. `ax`, `width` and `title` are as in `etiqueta.display.plots`.
    """
    # By name, since importing the experiments that train would import Lightning.
    plotters: dict[str, Any] = {
        "Validation": _validation,
        "LearningCurves": _curves,
        "Comparison": _comparison,
        "Bounds": _bounds,
    }
    if (kind := type(result).__name__) not in plotters:
        raise DataError(f"there is no plot of a {kind}")
    return figure_of(plotters[kind](result, score, Target(**placement)))


def _chosen(scores: Iterable[str], score: str | None) -> list[str]:
    known = list(scores)
    if score is not None and score not in known:
        raise DataError(f"there is no score {score!r}; {suggestion(str(score), known)}")
    return known if score is None else [score]


def _panels(
    target: Target, title: str, names: list[str], across: str, spare: float = 0
) -> dict[str, Axes]:
    """A panel for each of the first few scores: stacked in one column, and in a row in two."""
    width, names = target.inches(), names[:_PANELS]
    is_row = width > 1.5 * style.COLUMN
    if target.ax is not None or len(names) == 1:
        panels = {"f1" if "f1" in names else names[0]: target.chart(width, 2 + spare, title)}
    else:
        figure = target.figure(width, spare + (2 if is_row else 0.3 + 1.1 * len(names)), title)
        shape = (1, len(names)) if is_row else (len(names), 1)
        panels = dict(zip(names, figure.subplots(*shape, sharex=True), strict=True))
        figure.align_ylabels()
    for number, (name, axes) in enumerate(panels.items(), start=1):
        is_lowest = is_row or number == len(panels)
        label_axes(axes, across * is_lowest, f"{_SCORES.get(name) or heading(name)} (%)")
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return panels


def _legend(axes: Axes, target: Target, handles: Sequence[Any], names: Iterable[str]) -> None:
    """The legend goes under a figure of our own, where it hides nothing, or in the given axes."""
    shown = list(names)
    look: Any = {"fontsize": style.FONT, "frameon": False, "handlelength": 1.5, "columnspacing": 1}
    if target.ax is None:
        look |= {"loc": "outside lower center", "ncols": 2 if max(map(len, shown)) < 18 else 1}
    for text in (target.ax or figure_of(axes)).legend(handles, shown, **look).get_texts():
        text.set(**PLAIN)


def _percent(values: Sequence[float | None]) -> Any:
    """A missing figure becomes NaN, which is not drawn."""
    return 100 * np.array(values, dtype=float)


def _spread(summaries: Collection[Summary], score: str) -> tuple[Any, Any]:
    """The means and the deviations of a score, in per cent."""
    means = _percent([each.mean.get(score) for each in summaries])
    return means, _percent([each.deviation.get(score) or 0 for each in summaries])


def _validation(result: Validation, score: str | None, target: Target) -> Axes:
    title, across = f"{result.recipe}: {result.method}", "run (line: mean; band: deviation)"
    for name, axes in _panels(target, title, _chosen(result.mean, score), across).items():
        mean, deviation = _percent([result.mean[name], result.deviation[name] or 0])
        if not np.isnan(mean):
            axes.axhspan(mean - deviation, mean + deviation, color=tint(BLUE, 0.15), linewidth=0)
            axes.axhline(mean, color=BLUE, linewidth=0.8)
        scores = _percent([run.scores[name] for run in result.runs])
        axes.plot(range(1, len(scores) + 1), scores, "o", color=BLUE, markersize=3.5)
        axes.set_xlim(0.5, len(scores) + 0.5)
        axes.margins(y=0.1)
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    return axes


def _curves(result: LearningCurves, score: str | None, target: Target) -> Axes:
    names = _chosen(next(iter(result.curves.values()))[0].mean, score)
    title, spare = "Learning curves (mean ± deviation)", _ROW * len(result.curves)
    for name, axes in _panels(target, title, names, "training words", spare).items():
        lines, looks = [], zip(result.curves.values(), cycle(style.PALETTE), cycle(_MARKERS))
        for points, colour, marker in looks:
            words = [point.train_words for point in points]
            mean, deviation = _spread(points, name)
            look: Any = {"color": colour, "marker": marker, "ms": 3, "lw": 1, "elinewidth": 0.6}
            lines.append(axes.errorbar(words, mean, deviation, **look)[0])
        axes.set_xlim(left=0)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.grid(alpha=0.25, linewidth=0.5)
    _legend(axes, target, lines, short_labels(result.curves, 30).values())
    return axes


def _bounds(result: Bounds, score: str | None, target: Target) -> Axes:
    title = f"{result.recipe}, by the tip that it is given"
    names = _chosen(result.tips["own"].mean, score)
    across = "tip: the grammar's label for each word"
    for name, axes in _panels(target, title, names, across).items():
        mean, deviation = _spread(result.tips.values(), name)
        colours = [ORANGE if tip == "own" else BLUE for tip in result.tips]
        bars = axes.bar(range(len(mean)), mean, yerr=deviation, color=colours, error_kw={"lw": 0.6})
        axes.bar_label(bars, fmt="%.1f", padding=1, size=SMALL)
        tips = [_TIPS.get(tip, tip).replace(" ", "\n") for tip in result.tips]
        axes.set_xticks(range(len(tips)), tips, size=SMALL)
        axes.set(ylim=(0, 115), yticks=range(0, 101, 25))
    return axes


def _comparison(result: Comparison, score: str | None, target: Target) -> Axes:
    _chosen([result.measure], score)
    is_named = result.by == "category" and len(result.pairs) <= _NAMED_PAIRS
    drawn, width = result.bootstrap, target.inches()
    one, other = (shorten(system, 30) for system in result.systems)
    title = f"{heading(result.measure)}: {100 * drawn.difference:+.2f} for {other}"
    axes = target.chart(width, 1.2 + _ROW * len(result.pairs) if is_named else 2.3, title)
    ordered = sorted(result.pairs.items(), key=lambda pair: pair[1][1])
    first, second = (_percent([pair[side] for _, pair in ordered]) for side in (0, 1))
    if is_named:
        across, up, rows = "F1 (%)", "", range(len(ordered))
        axes.hlines(rows, first, second, color=style.SILVER, linewidth=1, zorder=1)
        points = [
            axes.scatter(first, rows, s=22, facecolor="white", edgecolor=BLUE, marker="o"),
            axes.scatter(second, rows, s=9, color=ORANGE, marker="D"),
        ]
        names = short_labels((name for name, _ in ordered), 20)
        axes.set_yticks(rows, list(names.values()), **PLAIN)
        axes.set_ylim(-0.6, len(rows) - 0.4)
        _legend(axes, target, points, [one, other])
    else:
        across = f"{other} minus {one} (points)"
        up = "categories" if result.by == "category" else f"{result.by}s"
        reach = np.abs(second - first).max() or 1
        axes.hist(second - first, bins=31, range=(-reach, reach), color=BLUE)
        axes.axvline(0, color=style.GREY, linewidth=0.6)
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    lines = [
        across,
        f"95% interval overall: {100 * drawn.low:+.2f} to {100 * drawn.high:+.2f}",
        f"p = {drawn.p_value:.2g} (bootstrap), {result.wilcoxon.p_value:.2g} (Wilcoxon)",
    ]
    label_axes(axes, "\n".join(part for line in lines for part in wrap(line, width - 1)), up)
    return axes
