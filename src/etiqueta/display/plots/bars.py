"""Ranked lists and counts: features, rules and context lengths."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from etiqueta.display.plots.canvas import (
    BLUE,
    FONT,
    GREY,
    LINE,
    ORANGE,
    PALE,
    Sheet,
    chart,
    flow,
    plot,
    share_of,
    short_labels,
    shorten,
    text_width,
)
from etiqueta.display.plots.tree import contexts_of
from etiqueta.display.summary import (
    at_least_one,
    choose_labels,
    first_table,
    labels_by_use,
    strongest,
)
from etiqueta.errors import ModelError
from etiqueta.tagging.tagger import Tagger

_GAP = 0.2
_VALUE = 0.5


@plot
def top_features(
    tagger: Tagger,
    labels: Sequence[str] | None = None,
    *,
    top: int | None = 24,
    each: int = 8,
    table: str | None = None,
) -> Figure:
    """For each label, its `each` likeliest words (HMM, VLMC) or heaviest features (CRF).

    The labels are `labels`, or the `top` commonest. `table` names one of `tagger.tables()`, for
    a model that emits several things.
    """
    tables = tagger.tables()
    name, values = first_table(tagger, tables, *([table] if table else ["emissions", "features"]))
    if list(values.axes)[1:] != ["label"]:
        raise ModelError(f"the table {name!r} has no column for each label")
    shown = choose_labels(labels_by_use(tables), labels, top)
    at_least_one("each", each)
    lists = [
        [(_lines(row), value) for row, value in strongest(values, label, each)] for label in shown
    ]
    headings = list(short_labels(shown).values())
    widths = [text_width(line) + _VALUE for rows in lists for row, _ in rows for line in row]
    width = max(1.6, *widths, *(text_width(heading, bold=True) for heading in headings))
    heights = (LINE * (1 + sum(len(row) for row, _ in rows)) for rows in lists)
    places, size = flow(((width, height) for height in heights), _GAP)

    is_chance = values.unit == "probability"
    note = f"P({next(iter(values.axes))} | label)" if is_chance else "Weights"
    title = f"Top {name} for {share_of(len(shown), len(values.axes['label']), 'labels')}"
    sheet = Sheet(*size, title, f"{note}; each label's bars have their own scale")
    for heading, rows, (x, y) in zip(headings, lists, places, strict=True):
        sheet.text(x + 0.03, y + LINE / 2, heading, weight="bold")
        y += LINE
        for lines, value in rows:
            tall = LINE * len(lines)
            sheet.box(x, y + tall / 2, width * value / rows[0][1], tall - 0.025, color=PALE)
            for number, line in enumerate(lines):
                sheet.text(x + 0.03, y + (number + 0.5) * LINE, line)
            figure = f"{value:.1%}" if is_chance else f"{value:.2f}"
            sheet.text(x + width - 0.03, y + tall / 2, figure, ha="right", size=FONT - 1)
            y += tall
    return sheet.figure


def _lines(name: str) -> list[str]:
    return textwrap.wrap(
        shorten(name, 120), 38, subsequent_indent="  ", break_on_hyphens=False
    ) or [""]


@plot
def rule_gains(tagger: Tagger, *, top: int = 15) -> Figure:
    """The training errors that each TBL rule removed, with the first `top` rules written out."""
    _, table = first_table(tagger, tagger.tables(), "rules")
    gain, fixed, broken = table.tensor.cpu().numpy().T
    if not len(gain):
        raise ModelError("the model has no rules, only its initial classifier")
    rules = table.axes["rule"][: at_least_one("top", top)]
    names = [f"{number}. {shorten(rule, 90)}" for number, rule in enumerate(rules, start=1)]
    tall = len(names) * 0.22 + 0.6
    note = f"{len(gain):,} rules remove {gain.sum():,} training errors"
    figure = chart(max(9, max(map(text_width, names)) + 3.5), 2.7 + tall, "Gain per rule", note)
    upper, lower = figure.subfigures(2, height_ratios=[2.7, tall], squeeze=False)[:, 0]

    each, total = upper.subplots(1, 2, sharex=True)
    numbers = np.arange(1, len(gain) + 1)
    each.plot(numbers, gain, ".", color=BLUE, markersize=4 if len(gain) > 50 else 8)
    each.set_yscale("symlog", linthresh=1, linscale=0.3)
    each.yaxis.set_major_formatter("{x:,.0f}")
    each.yaxis.set_minor_formatter(NullFormatter())
    each.set(xlabel="rule", ylabel="errors removed by the rule")
    each.set_ylim(min(0, gain.min()), max(10, 1.5 * gain.max()))
    total.plot([0, *numbers], [0, *gain.cumsum()], color=BLUE)
    total.set(xlabel="rule", ylabel="errors removed so far")
    total.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in (each, total):
        axes.grid(alpha=0.25)

    axes, rows = lower.subplots(), np.arange(len(names))
    bars = axes.barh(rows, fixed[rows], color=BLUE, label="fixed")
    axes.barh(rows, -broken[rows], color=ORANGE, label="broken")
    axes.bar_label(bars, [f"{each:+,}" for each in gain[rows]], padding=3, color=GREY)
    axes.set_yticks(rows, names, ha="left")
    axes.tick_params("y", length=0, pad=72 * max(map(text_width, names)))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="words")
    axes.margins(x=0.15)
    axes.spines["left"].set_visible(False)
    lower.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure


@plot
def context_depths(tagger: Tagger) -> Figure:
    """How many contexts of each length an HMM or a VLMC has, and how much text they serve."""
    tree = contexts_of(tagger)
    counts = np.bincount(tree.depth)
    served = np.bincount(tree.depth, tree.own_words()) / tree.words[0]
    note = f"{len(tree.depth):,} contexts, of up to {len(counts) - 1} labels"
    figure = chart(max(8, 0.9 * len(counts)), 3, "Depth of the context tree", note)
    panels = figure.subplots(1, 2)
    for axes, values, form in zip(panels, (counts, served), ("{:,.0f}", "{:.1%}"), strict=True):
        bars = axes.bar(range(len(values)), values, color=BLUE)
        axes.bar_label(bars, [form.format(value) for value in values], padding=2, size=FONT - 1)
        axes.set(xticks=range(len(values)), yticks=[], xlabel="labels remembered")
        axes.margins(y=0.1)
        axes.spines["left"].set_visible(False)
    panels[0].set_title("Contexts")
    panels[1].set_title("Training labels, by their longest context")
    return figure
