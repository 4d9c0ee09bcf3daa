"""Ranked lists with a bar behind each entry: features, and rules."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, Unpack

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from etiqueta.display.plots.canvas import Placement, Target, plot
from etiqueta.display.plots.diagram import MARGIN, Diagram, flow
from etiqueta.display.plots.style import BLUE, COLUMN, GREY, INK, SMALL, label_axes, tint
from etiqueta.display.plots.typesetting import share_of, short_labels, shorten, text_width, wrap
from etiqueta.display.plots.wording import Wording
from etiqueta.display.summary import (
    at_least_one,
    choose_labels,
    first_table,
    labels_by_use,
    strongest_rows,
)
from etiqueta.errors import ModelError
from etiqueta.features.feature_set import FeatureSet
from etiqueta.features.templates import Template, Term
from etiqueta.models.table import Table
from etiqueta.models.tbl.model import TBL
from etiqueta.models.tbl.rules import TAG, Rule
from etiqueta.tagging.tagger import Tagger

_GAP = 0.12
_LINE = 0.115
_PAD = 0.035
"""Inches between two entries' text, and between the text and its bar's edge."""
_WIDEST_LIST = 2.1
_TALLEST_COLUMN = 5
_CURVE = 1.35


class _Entry(NamedTuple):
    phrases: list[str]
    value: float
    figure: str


class _Ranking:
    """A heading over entries, whose phrases are wrapped to `width` inches."""

    def __init__(self, heading: str, entries: Sequence[_Entry], width: float) -> None:
        self.entries, self.width = entries, width
        self.heading = wrap(heading, width, bold=True)
        room = width - _figures_width(entries)
        self.lines = [_lines(entry.phrases, room) for entry in entries]
        self.height = sum(_LINE * len(lines) + _PAD for lines in [self.heading, *self.lines])

    def draw(self, diagram: Diagram, x: float, y: float) -> None:
        for number, line in enumerate(self.heading):
            diagram.text(x, y + (number + 0.5) * _LINE, line, weight="bold")
        y += _LINE * len(self.heading) + _PAD
        most = max((entry.value for entry in self.entries), default=0)
        for entry, lines in zip(self.entries, self.lines, strict=True):
            tall = _LINE * len(lines) + _PAD
            diagram.box(x, y + tall / 2, self.width, tall - 0.02, color=tint(GREY, 0.07))
            if entry.value > 0:
                length = self.width * entry.value / most
                diagram.box(x, y + tall / 2, length, tall - 0.02, color=tint(BLUE, 0.25))
            for number, line in enumerate(lines):
                diagram.text(x + _PAD, y + _PAD / 2 + (number + 0.5) * _LINE, line)
            diagram.text(x + self.width - _PAD, y + tall / 2, entry.figure, ha="right", size=SMALL)
            y += tall


def _figures_width(entries: Sequence[_Entry]) -> float:
    return 3 * _PAD + max((text_width(entry.figure, SMALL) for entry in entries), default=0)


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
    name, values = first_table(tagger, tables, *([table] if table else ["emissions", "features"]))
    if list(values.axes)[1:] != ["label"]:
        raise ModelError(f"the table {name!r} has no column for each label")
    shown = choose_labels(labels_by_use(tables), labels, top)
    at_least_one("each", each)
    lists = {
        heading: _entries(tagger, values, strongest_rows(values, label, each))
        for label, heading in short_labels(shown).items()
    }
    inches = target.inches(_arranged(lists, COLUMN)[2][1] <= _TALLEST_COLUMN)
    rankings, places, size = _arranged(lists, inches)

    rows = next(iter(values.axes))
    if values.unit != "probability":
        things, note = "Heaviest features", "Weights in favour of the label."
    elif rows == "context":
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
    wording = Wording(features.templates, tagger.sources_of(tagger.stage))
    found = [feature_at(features, row) for row, _ in ranked]
    brief = [tuple(wording.conditions(*feature)) for feature in found]
    uses = Counter(brief)
    return [
        _Entry(_all_of(wording.conditions(*feature, in_full=uses[said] > 1)), value, f"{value:.2f}")
        for feature, said, (_, value) in zip(found, brief, ranked, strict=True)
    ]


def feature_at(features: FeatureSet, row: int) -> tuple[Template, list[str | None]]:
    """A row of the table `features`: its template, and each term's value or None for the edge."""
    row += features.firsts[0]
    number = bisect_right(features.firsts, row) - 1
    layout, key = features.layouts[number], features.keys[number][row - features.firsts[number]]
    digits = zip(layout.vocabularies, map(int, layout.digits(key)), strict=True)
    return layout.template, [known.strings[n] if n < len(known) else None for known, n in digits]


def _arranged(
    lists: dict[str, list[_Entry]], inches: float
) -> tuple[list[_Ranking], list[tuple[float, float]], tuple[float, float]]:
    """The lists in as many equal columns as they can be read in; their places; the whole size."""
    wanted = [
        text_width(" ".join(entry.phrases)) + _figures_width(entries)
        for entries in lists.values()
        for entry in entries
    ]
    wanted += [text_width(heading, bold=True) / 2 for heading in lists]
    room = inches - 2 * MARGIN + _GAP
    count = min(len(lists), max(1, int(room / (min(max(0.8, *wanted), _WIDEST_LIST) + _GAP))))
    rankings = [_Ranking(*each, room / count - _GAP) for each in lists.items()]
    return rankings, *flow(((each.width, each.height) for each in rankings), inches, _GAP)


@plot
def rule_gains(tagger: Tagger, *, top: int = 15, **placement: Unpack[Placement]) -> Figure:
    """The training errors that TBL's rules removed, with the first `top` rules in words."""
    target = Target(**placement)
    first_table(tagger, tagger.tables(), "rules")
    assert isinstance(tagger.model, TBL)
    if not (rules := tagger.model.rules):
        raise ModelError("the model has no rules, only its initial classifier")
    wording = Wording((rule.template for rule in rules), tagger.sources_of(tagger.stage))
    entries = [
        _Entry(_rule_phrases(number, rule, wording), rule.gain, f"{rule.fixed:,} − {rule.broken:,}")
        for number, rule in enumerate(rules[: at_least_one("top", top)], start=1)
    ]
    inches = target.inches()
    across = inches - 2 * MARGIN
    ranking = _Ranking("First rules, with words fixed − words broken", entries, across)
    removed = np.cumsum([0, *(rule.gain for rule in rules)])
    heading = (
        f"{share_of(len(rules), len(rules), 'rules')}, {removed[-1]:,} training errors removed"
    )
    diagram = Diagram(target, inches, (across, _CURVE + ranking.height), heading, "")
    ranking.draw(diagram, 0, _CURVE)

    left = 0.25 + text_width(f"{removed.max():,}")
    curve = diagram.inset(left, 0.05, across - left - 0.15, _CURVE - 0.45)
    curve.plot(removed, color=BLUE, lw=1.2)
    label_axes(curve, "rules applied", "errors removed")
    curve.tick_params(colors=INK)
    for axis in (curve.xaxis, curve.yaxis):
        axis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        axis.set_major_formatter("{x:,.0f}")
        axis.label.set_color(INK)
    curve.set_xlim(0, len(rules))
    curve.set_ylim(min(0, removed.min()), max(1, 1.05 * removed.max()))
    curve.grid(alpha=0.25, lw=0.5)
    return diagram.figure


def _rule_phrases(number: int, rule: Rule, wording: Wording) -> list[str]:
    """`1. NOUN → VERB if`, and then the other conditions."""
    read = dict(zip(rule.template.terms, rule.values, strict=True))
    old = read.pop(Term(TAG, 0, 0), None) or "any label"
    names = short_labels([old, rule.label])
    conditions = _all_of(wording.conditions(Template(tuple(read)), list(read.values())))
    return [f"{number}. {names[old]} → {names[rule.label]}{' if' * bool(read)}", *conditions]
