"""Rules compiled to tensors, and applied to a batch.

A rule is tried only around the words that hold its rarest value. On a short input, where calls
cost more than arithmetic, many rules are tried at once to skip to the next that may apply.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Term
from etiqueta.models.tbl.indexed_batch import GAP, Sheet, ValueIds
from etiqueta.models.tbl.rules import TAG, Rule

_SCREENED_WORDS = 2000
_SCREENED_CELLS = 100_000


class Change(NamedTuple):
    """The rule at index `rule` relabelled `words` [m], which had the labels `previous` [m]."""

    rule: int
    words: Tensor
    previous: Tensor


class _Comparison(NamedTuple):
    """The cell of `row` at `offset` holds `value`."""

    row: int
    offset: int
    value: int


@dataclass
class _Compiled:
    label: int
    tests_own_tag: bool = False
    """Whether the comparisons already rule out edge cells and words that have the label."""
    comparisons: list[_Comparison] = field(default_factory=list)
    scans: list[tuple[Term, int]] = field(default_factory=list)
    """The conditions that take more than a comparison."""
    anchors: list[tuple[Term, int]] = field(default_factory=list)
    """The conditions that need some word to hold a value."""


def _value_ids(rules: Sequence[Rule], labels: list[str]) -> ValueIds:
    named: dict[str, dict[str | None, None]] = defaultdict(dict)
    for rule in rules:
        for term, value in zip(rule.template.terms, rule.values, strict=True):
            named[term.column][value] = None
            if term.test is not None:
                named[term.test.column] |= dict.fromkeys(term.test.values)
    vocabularies = {
        column: Vocabulary(value for value in values if value is not None)
        for column, values in named.items()
    }
    return ValueIds({**vocabularies, TAG: Vocabulary(labels)})


def _is_near(term: Term) -> bool:
    return term.near == term.far and abs(term.near) <= GAP


def _compile(rule: Rule, ids: ValueIds) -> _Compiled:
    compiled = _Compiled(ids.of(TAG, rule.label))
    comparisons = compiled.comparisons
    for term, text in zip(rule.template.terms, rule.values, strict=True):
        value, test = ids.of(term.column, text), term.test
        if text is not None:
            compiled.anchors.append((term, value))
        if is_near := _is_near(term):
            comparisons.append(_Comparison(ids.row[term.column], term.near, value))
            if (term.column, term.near) == (TAG, 0) and text not in (None, rule.label):
                compiled.tests_own_tag = True
        if not is_near or (test and len(test.values) > 1):
            compiled.scans.append((term, value))
        elif test and text is not None:
            tested = ids.of(test.column, test.values[0])
            comparisons.append(_Comparison(ids.row[test.column], term.near, tested))
    return compiled


def _padded(rows: Sequence[Sequence[object]], filler: object, device: torch.device) -> Tensor:
    width = max(1, *map(len, rows))
    return torch.tensor([[*row, *[filler] * (width - len(row))] for row in rows], device=device)


class Program:
    """At least one rule, compiled for one device."""

    def __init__(self, rules: Sequence[Rule], labels: list[str], device: torch.device) -> None:
        self.ids = ids = _value_ids(rules, labels)
        self.rules = [_compile(rule, ids) for rule in rules]
        needs = [[value for t, value in rule.anchors if t.column != TAG] for rule in self.rules]
        # [rules, most values]: the ids without which a rule cannot apply anywhere.
        self._needs = _padded(needs, ids.edge, device)
        # [rules, most comparisons, 3]. The filler always holds: the sheet's last row is all edge.
        always = _Comparison(len(ids.row), 0, ids.edge)
        self._comparisons = _padded([rule.comparisons for rule in self.rules], always, device)

    def __call__(self, frame: Frame, tags: Tensor, trace: list[Change] | None = None) -> Tensor:
        """`tags` [N] after all the rules. Each change is added to `trace`."""
        sheet = Sheet(self.ids, frame, tags)
        possible = (sheet.occurrences[self._needs] > 0).all(1).nonzero()[:, 0]
        apply = self._screened if sheet.width <= _SCREENED_WORDS else self._anchored
        for number, at in apply(possible, sheet):
            if trace is not None:
                words = torch.searchsorted(sheet.places, at)
                trace.append(Change(number, words, sheet.tags[at].long()))
        return sheet.tags.index_select(0, sheet.places).long()

    def _anchored(self, possible: Tensor, sheet: Sheet) -> Iterator[tuple[int, Tensor]]:
        """Apply the `possible` rules. Each yields its index and places before it changes them."""
        for number in possible.tolist():
            rule = self.rules[number]
            at, known = _candidates(rule, sheet)
            for each in sorted(rule.comparisons, key=lambda each: sheet.counts[each.value]):
                if each != known and len(at):
                    at = at[sheet.shifted(each.row, each.offset).gather(0, at) == each.value]
            if len(at := _confirmed(rule, sheet, at)):
                yield number, (at := at.unique())
                sheet.relabel_indexed(at, rule.label)

    def _screened(self, possible: Tensor, sheet: Sheet) -> Iterator[tuple[int, Tensor]]:
        """As `_anchored`."""
        row, offset, value = self._comparisons.index_select(0, possible).unbind(2)
        # A view with, for each shift, the cells that it reads from all places.
        views = sheet.cells.view(-1).unfold(0, sheet.width - 2 * GAP, 1)
        shifts, value = row * sheet.width + offset + GAP, value[:, :, None].to(views.dtype)
        numbers, start = possible.tolist(), 0
        step = max(1, _SCREENED_CELLS // (value.shape[1] * sheet.width))
        while start < len(numbers):
            first, start = start, start + step
            found = views.index_select(0, shifts[first:start].flatten())
            found = found.view(-1, value.shape[1], views.shape[1])
            misses = found.bitwise_xor_(value[first:start]).amax(1)
            for index in (misses.amin(1) == 0).nonzero()[:, 0].tolist():
                rule = self.rules[number := numbers[first + index]]
                if len(at := _confirmed(rule, sheet, (misses[index] == 0).nonzero()[:, 0] + GAP)):
                    yield number, at
                    sheet.relabel(at, rule.label)
                    start = first + index + 1
                    break


def _candidates(rule: _Compiled, sheet: Sheet) -> tuple[Tensor, _Comparison | None]:
    """Places that include all where the rule applies, and a comparison that all of them pass.

    Some may repeat, or be edge cells.
    """

    def size(anchor: tuple[Term, int]) -> int:
        term, value = anchor
        return sheet.counts[value] * (abs(term.far - term.near) + 1)

    anchor = min(rule.anchors, key=size, default=None)
    if anchor is None or size(anchor) >= len(sheet.places):
        return sheet.places, None
    term, value = anchor
    holders = sheet.holders(term.column, value)
    if not _is_near(term):
        around = holders[:, None] - holders.new_tensor(term.offsets)
        return around.flatten().clamp_(GAP, sheet.width - GAP - 1), None
    known = _Comparison(sheet.ids.row[term.column], term.near, value)
    return holders - term.near, None if term.column == TAG else known


def _confirmed(rule: _Compiled, sheet: Sheet, at: Tensor) -> Tensor:
    """Those of `at`, which pass the rule's comparisons, that it changes."""
    if len(at) and not rule.tests_own_tag:
        tags = sheet.tags.gather(0, at)
        at = at[(tags != rule.label) & (tags != sheet.ids.edge)]
    for term, value in rule.scans:
        if len(at):
            at = at[sheet.reads(term, value, at)]
    return at
