"""Ranked lists with a bar behind each entry: features, and rules."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple, Unpack

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from etiqueta.display import summary
from etiqueta.display.plots.canvas import LINE, MARGIN, Diagram, Placement, Target, flow, plot
from etiqueta.display.plots.descriptions import FeatureDescriber
from etiqueta.display.plots.style import BLUE, GREY, INK, SMALL, label_axes, tint
from etiqueta.display.plots.typesetting import share_of, short_labels, shorten, text_width, wrap
from etiqueta.errors import ModelError
from etiqueta.features.feature_set import FeatureSet
from etiqueta.features.templates import Template, Term
from etiqueta.models.table import Table
from etiqueta.models.tbl.model import TBL
from etiqueta.models.tbl.rules import TAG
from etiqueta.tagging.tagger import Tagger

_GAP, _PAD = 0.12, 0.035
"""Inches between two lists, and between an entry's text and the edge of its bar."""
_WIDEST_LIST, _TALLEST_COLUMN, _CURVE_HEIGHT = 2.1, 5, 1.35


class _Entry(NamedTuple):
    phrases: list[str]
    value: float
    number: str

    @property
    def number_width(self) -> float:
        return 3 * _PAD + text_width(self.number, SMALL)


class _Ranking:
    """A heading over entries, whose phrases are wrapped to `width` inches."""

    def __init__(self, heading: str, entries: Sequence[_Entry], width: float) -> None:
        self.entries, self.width = entries, width
        room = width - max((entry.number_width for entry in entries), default=0)
        self.rows = [wrap(heading, width, bold=True), *(_lines(e.phrases, room) for e in entries)]
        self.edges = np.cumsum([0, *(LINE * len(lines) + _PAD for lines in self.rows)])

    def draw(self, diagram: Diagram, x: float, top: float) -> None:
        diagram.text(x, top + self.edges[1] / 2, *self.rows[0], weight="bold")
        most = max((entry.value for entry in self.entries), default=0)
        for row, entry in enumerate(self.entries, start=1):
            y, height = top + self.edges[row : row + 2].mean(), LINE * len(self.rows[row]) + 0.015
            length = self.width * entry.value / most if entry.value > 0 else 0
            diagram.box(x, y, self.width, height, color=tint(GREY, 0.07))
            diagram.box(x, y, length, height, color=tint(BLUE, 0.25))
            diagram.text(x + _PAD, y, *self.rows[row])
            diagram.text(x + self.width - _PAD, y, entry.number, ha="right", size=SMALL)


def _lines(phrases: list[str], width: float) -> list[str]:
    """A phrase is split between lines only if it is longer than a whole one."""
    lines: list[str] = []
    for phrase in phrases:
        if lines and text_width(joined := f"{lines[-1]} {phrase}") <= width:
            lines[-1] = joined
        elif text_width(phrase) <= width:
            lines.append(phrase)
        else:
            first, *others = wrap(phrase, width - text_width("  "))
            lines += [first, *(f"  {line}" for line in others)]
    return lines


def _all_of(conditions: list[str]) -> list[str]:
    return [*conditions[:1], *(f"& {condition}" for condition in conditions[1:])]


@plot
def top_features(
    tagger: Tagger,
    labels: Sequence[str] | None = None,
    *,
    top: int | None = 24,
    each: int = 8,
    table: str | None = None,
    **placement: Unpack[Placement],
) -> Figure:
    """For each label, its `each` likeliest words (HMM, VLMC) or heaviest features (CRF).

    The labels are `labels`, or the `top` commonest. `table` names one of `tagger.tables()`, for
    a model that emits several things.
    """
    target, tables = Target(**placement), tagger.tables()
    wanted = [table] if table else ["emissions", "features"]
    name, values = summary.first_table(tagger, tables, *wanted)
    if list(values.axes)[1:] != ["label"]:
        raise ModelError(f"the table {name!r} has no column for each label")
    shown = summary.choose_labels(summary.labels_by_use(tables), labels, top)
    summary.at_least_one("each", each)
    lists = {
        heading: _entries(tagger, values, summary.strongest(values, label, each))
        for label, heading in short_labels(shown).items()
    }
    widths = [text_width(" ".join(e.phrases)) + e.number_width for e in chain(*lists.values())]
    widths += [text_width(heading, bold=True) / 2 for heading in lists]
    list_width = min(max(0.8, *widths), _WIDEST_LIST) + _GAP
    # The lists stand in equal columns. They take a page's width if they would be too tall.
    for inches in (target.inches(True), target.inches(False)):
        room = inches - 2 * MARGIN + _GAP
        count = min(len(lists), max(1, int(room / list_width)))
        rankings = [_Ranking(*each, room / count - _GAP) for each in lists.items()]
        places, size = flow(((each.width, each.edges[-1]) for each in rankings), inches, _GAP)
        if size[1] <= _TALLEST_COLUMN:
            break

    if values.unit != "probability":
        things, note = "Heaviest features", "Weights in favour of the label."
    elif "context" in values.axes:
        things, note = "Best contexts", "The label's probability after the context."
    else:
        things = f"Likeliest {name.replace('emissions', 'values' if ' ' in name else 'words')}"
        note = "Probabilities, given the label."
    heading = f"{things} for {share_of(len(shown), len(values.axes['label']), 'labels')}"
    diagram = Diagram(target, inches, size, heading, f"{note} Each list has its own scale.")
    for ranking, (x, y) in zip(rankings, places, strict=True):
        ranking.draw(diagram, x, y)
    return diagram.figure


def _entries(tagger: Tagger, table: Table, ranked: list[tuple[int, float]]) -> list[_Entry]:
    kind, names = next(iter(table.axes.items()))
    if kind != "feature":
        form = "{:.1%}" if table.unit == "probability" else "{:.2f}"
        return [_Entry([shorten(names[n], 120)], value, form.format(value)) for n, value in ranked]
    features = tagger.model.features
    assert isinstance(features, FeatureSet)
    describe = FeatureDescriber(features.templates, tagger.sources_of(tagger.stage)).conditions
    found = [(feature_at(features, row), weight) for row, weight in ranked]
    brief = [describe(*feature) for feature, _ in found]
    # Features that would read the same are described in full.
    return [
        _Entry(_all_of(describe(*feature, in_full=brief.count(text) > 1)), weight, f"{weight:.2f}")
        for (feature, weight), text in zip(found, brief, strict=True)
    ]


def feature_at(features: FeatureSet, row: int) -> tuple[Template, list[str | None]]:
    """A row of the table `features`: its template, and each term's value or None for the edge."""
    row += features.firsts[0]
    number = bisect_right(features.firsts, row) - 1
    layout, key = features.layouts[number], features.keys[number][row - features.firsts[number]]
    digits = zip(layout.vocabularies, map(int, layout.digits(key)), strict=True)
    return layout.template, [known.strings[n] if n < len(known) else None for known, n in digits]


@plot
def rule_gains(tagger: Tagger, *, top: int = 15, **placement: Unpack[Placement]) -> Figure:
    """The training errors that TBL's rules removed, with the first `top` rules in words."""
    target = Target(**placement)
    summary.first_table(tagger, tagger.tables(), "rules")
    assert isinstance(tagger.model, TBL)
    if not (rules := tagger.model.rules):
        raise ModelError("the model has no rules, only its initial classifier")
    describer = FeatureDescriber((rule.template for rule in rules), tagger.sources_of(tagger.stage))
    entries = []
    for number, rule in enumerate(rules[: summary.at_least_one("top", top)], start=1):
        terms = dict(zip(rule.template.terms, rule.values, strict=True))
        old = terms.pop(Term(TAG, 0, 0), None) or "any label"
        names = short_labels([old, rule.label])
        change = f"{number}. {names[old]} → {names[rule.label]}{' if' * bool(terms)}"
        tests = _all_of(describer.conditions(Template(tuple(terms)), list(terms.values())))
        entries.append(_Entry([change, *tests], rule.gain, f"{rule.fixed:,} − {rule.broken:,}"))
    across = target.inches() - 2 * MARGIN
    ranking = _Ranking("First rules, with words fixed − words broken", entries, across)
    removed = np.cumsum([0, *(rule.gain for rule in rules)])
    title = f"{share_of(len(rules), len(rules), 'rules')}, {removed[-1]:,} training errors removed"
    diagram = Diagram(target, across, (across, _CURVE_HEIGHT + ranking.edges[-1]), title, "")
    ranking.draw(diagram, 0, _CURVE_HEIGHT)

    left = 0.25 + text_width(f"{removed.max():,}")
    corners = [(left, _CURVE_HEIGHT - 0.4), (across - 0.15, 0.05)]
    low, high = diagram.axes.transLimits.transform(corners)
    curve = diagram.axes.inset_axes((*low, *(high - low)), facecolor="white")
    curve.plot(removed, color=BLUE, lw=1.2)
    label_axes(curve, "rules applied", "errors removed")
    curve.tick_params(colors=INK)
    for axis in (curve.xaxis, curve.yaxis):
        axis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        axis.set_major_formatter("{x:,.0f}")
        axis.label.set_color(INK)
    limits = min(0, removed.min()), max(1, 1.05 * removed.max())
    curve.set(xlim=(0, len(rules)), ylim=limits, in_layout=False)
    curve.grid(alpha=0.25, lw=0.5)
    return diagram.figure
