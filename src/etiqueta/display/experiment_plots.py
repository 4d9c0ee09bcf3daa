"""A picture for each kind of experiment."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from etiqueta.atomic import replacing
from etiqueta.display.plots.canvas import Picture, plot
from etiqueta.errors import DataError
from etiqueta.evaluation.figures import Result, heading

if TYPE_CHECKING:
    from etiqueta.experiments.bounds import Bounds
    from etiqueta.experiments.comparison import Comparison
    from etiqueta.experiments.curves import LearningCurves
    from etiqueta.experiments.validation import Validation

_PANELS = 3
_NAMED_PAIRS = 30


@plot
def plot_experiment(result: Result) -> Figure:
    """Draw what `cross_validate`, `hold_out`, `learning_curve`, `compare` or `tip_bounds` gave."""
    # By name, since importing the experiments that train would import Lightning.
    painters: dict[str, Any] = {
        "Validation": _validation,
        "LearningCurves": _curves,
        "Comparison": _comparison,
        "Bounds": _bounds,
    }
    if (kind := type(result).__name__) not in painters:
        raise DataError(f"there is no plot of a {kind}")
    return painters[kind](result)


def save_experiment_plot(result: Result, path: str | os.PathLike[str]) -> None:
    with replacing(path) as scratch:
        plot_experiment(result).savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=150)


def _panels(
    title: str, scores: Mapping[str, object], **sharing: Any
) -> tuple[Figure, dict[str, Axes]]:
    """A panel for each of the first few scores."""
    names = list(scores)[:_PANELS]
    figure = Picture(figsize=(3.8 * len(names), 3.6), layout="constrained")
    figure.suptitle(title)
    row = figure.subplots(1, len(names), squeeze=False, **sharing)[0]
    panels = dict(zip(names, row, strict=True))
    for name, axes in panels.items():
        axes.set_title(f"{heading(name)} (%)", fontsize="medium")
    return figure, panels


def _percent(values: Sequence[float | None]) -> Any:
    """A missing figure becomes NaN, which is not drawn."""
    return 100 * np.array(values, dtype=float)


def _validation(result: Validation) -> Figure:
    title = f"{result.recipe}: {result.method} (line: mean; band: deviation)"
    figure, panels = _panels(title, result.mean)
    for name, axes in panels.items():
        mean, deviation = _percent([result.mean[name], result.deviation[name] or 0])
        if not np.isnan(mean):
            axes.axhspan(mean - deviation, mean + deviation, alpha=0.12, linewidth=0)
            axes.axhline(mean, linewidth=1)
        scores = _percent([run.scores[name] for run in result.runs])
        axes.plot(range(1, len(scores) + 1), scores, "o")
        axes.set(xlabel="run", xlim=(0.5, len(scores) + 0.5))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def _curves(result: LearningCurves) -> Figure:
    first = next(iter(result.curves.values()))[0]
    figure, panels = _panels("Learning curves (mean and deviation)", first.mean)
    for name, axes in panels.items():
        for recipe, points in result.curves.items():
            axes.errorbar(
                [point.train_words for point in points],
                _percent([point.mean.get(name) for point in points]),
                _percent([point.deviation.get(name) or 0 for point in points]),
                marker="o",
                markersize=4,
                capsize=3,
                label=recipe,
            )
        axes.set_xlabel("training words")
        axes.set_xlim(left=0)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.grid(alpha=0.25)
    figure.axes[0].legend(loc="lower right")
    return figure


def _bounds(result: Bounds) -> Figure:
    title = f"{result.recipe}, by the tip that it is given"
    figure, panels = _panels(title, result.tips["own"].mean, sharey=True)
    for name, axes in panels.items():
        bars = axes.bar(
            list(result.tips),
            _percent([each.mean[name] for each in result.tips.values()]),
            yerr=_percent([each.deviation[name] or 0 for each in result.tips.values()]),
            color=["C1" if tip == "own" else "C0" for tip in result.tips],
        )
        axes.bar_label(bars, fmt="%.1f", padding=2)
        axes.set(ylim=(0, 108), yticks=range(0, 101, 20))
    return figure


def _comparison(result: Comparison) -> Figure:
    is_named = result.by == "category" and len(result.pairs) <= _NAMED_PAIRS
    height = 1.8 + 0.3 * len(result.pairs) if is_named else 4
    figure = Picture(figsize=(7.5, height), layout="constrained")
    axes, drawn = figure.subplots(), result.bootstrap
    ordered = sorted(result.pairs.items(), key=lambda pair: pair[1][1])
    first, second = (_percent([pair[side] for _, pair in ordered]) for side in (0, 1))
    if is_named:
        rows = range(len(ordered))
        axes.hlines(rows, first, second, color="0.75", zorder=1)
        for scores, system, marker in zip((first, second), result.systems, "oD", strict=True):
            axes.scatter(scores, rows, label=system, marker=marker, s=28)
        axes.set_yticks(rows, [name for name, _ in ordered])
        axes.set_xlabel("F1 (%)")
        axes.legend(loc="lower right")
    else:
        reach = np.abs(second - first).max() or 1
        axes.hist(second - first, bins=31, range=(-reach, reach))
        axes.axvline(0, color="0.2", linewidth=1)
        axes.set_xlabel(f"{result.systems[1]} less {result.systems[0]}, by {result.by} (points)")
        axes.set_ylabel("count")
    axes.set_title(
        f"{result.measure}: {100 * drawn.difference:+.2f} for {result.systems[1]} "
        f"(95% interval {100 * drawn.low:+.2f} to {100 * drawn.high:+.2f})\n"
        f"bootstrap p = {drawn.p_value:.2g}; Wilcoxon p = {result.wilcoxon.p_value:.2g}",
        fontsize="medium",
    )
    return figure
