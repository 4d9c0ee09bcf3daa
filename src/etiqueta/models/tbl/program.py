"""Rules compiled to tensors, and applied to a batch.

A rule is tried only around the words that hold its rarest value. On a short input, where calls
cost more than arithmetic, all rules are tried at once to skip to the next that may apply.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import torch
from torch import Tensor, nn

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Term
from etiqueta.models.tbl.rules import TAG, Rule
from etiqueta.models.tbl.sheet import GAP, Sheet, ValueIds

_SCREENED_CELLS = 400_000


class Change(NamedTuple):
    """The rule at index `rule` relabelled `words` [m], which had the labels `previous` [m]."""

    rule: int
    words: Tensor
    previous: Tensor


class _Comparison(NamedTuple):
    """The cell of `row` at `offset` holds `value` or, if not `is_equal`, any other."""

    row: int
    offset: int
    value: int
    is_equal: bool = True


@dataclass
class _Compiled:
    label: int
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


def _compile(rule: Rule, ids: ValueIds) -> _Compiled:
    compiled = _Compiled(ids.of(TAG, rule.label))
    comparisons, changes_label = compiled.comparisons, False
    for term, text in zip(rule.template.terms, rule.values, strict=True):
        value, test = ids.of(term.column, text), term.test
        if text is not None:
            compiled.anchors.append((term, value))
        is_near = term.near == term.far and abs(term.near) <= GAP
        if is_near:
            comparisons.append(_Comparison(ids.row[term.column], term.near, value))
            changes_label |= (term.column, term.near) == (TAG, 0) and text not in (None, rule.label)
        if not is_near or (test and len(test.values) > 1):
            compiled.scans.append((term, value))
        elif test and text is not None:
            tested = ids.of(test.column, test.values[0])
            comparisons.append(_Comparison(ids.row[test.column], term.near, tested))
    if not changes_label:
        comparisons += [_Comparison(0, 0, each, False) for each in (compiled.label, ids.edge)]
    return compiled


def _padded(rows: Sequence[Sequence[object]], device: torch.device) -> Tensor:
    """Rows made as long as the longest by repeating their first entry."""
    width = max(map(len, rows))
    return torch.tensor([[*row, *row[:1] * (width - len(row))] for row in rows], device=device)  # type: ignore[operator]


class Program(nn.Module):
    comparisons: Tensor  # [rules, most comparisons, the 4 fields of one]
    needs: Tensor  # [rules, most values]: ids without which a rule cannot apply anywhere

    def __init__(self, rules: Sequence[Rule], labels: list[str], device: torch.device) -> None:
        """`rules` must not be empty."""
        super().__init__()
        self.ids = _value_ids(rules, labels)
        self.rules = [_compile(rule, self.ids) for rule in rules]
        needs = [
            [value for term, value in rule.anchors if term.column != TAG] or [self.ids.edge]
            for rule in self.rules
        ]
        self.register_buffer("needs", _padded(needs, device))
        self.register_buffer("comparisons", _padded([r.comparisons for r in self.rules], device))

    def forward(self, frame: Frame, tags: Tensor, trace: list[Change] | None = None) -> Tensor:
        """`tags` [N] after all the rules. Each change is added to `trace`."""
        sheet = Sheet(self.ids, frame, tags)
        possible = (sheet.occurrences[self.needs] > 0).all(1).nonzero()[:, 0]
        row, offset, value, is_equal = self.comparisons[possible, :, :, None].unbind(2)
        tests = _Tests(sheet, row * sheet.width + offset, value, is_equal == 1)
        numbers = possible.tolist()
        rules = [self.rules[number] for number in numbers]
        is_short = value.numel() * frame.size <= _SCREENED_CELLS
        for index, at in (_screened if is_short else _anchored)(rules, tests):
            if trace is not None:
                words = torch.searchsorted(sheet.places, at)
                trace.append(Change(numbers[index], words, sheet.tags[at]))
        return sheet.tags[sheet.places]


class _Tests(NamedTuple):
    """The comparisons of R rules on one sheet, each field [R, most comparisons, 1]."""

    sheet: Sheet
    shifts: Tensor
    values: Tensor
    is_equal: Tensor

    def passed(self, which: slice | tuple[int, slice], at: Tensor) -> Tensor:
        """[..., M], bool: whether all of each chosen rule's comparisons hold at `at` [M]."""
        found = self.sheet.cells.take(self.shifts[which] + at)
        return ((found == self.values[which]) == self.is_equal[which]).all(-2)

    def scanned(self, rule: _Compiled, at: Tensor) -> Tensor:
        """Those of `at` where the rule's other conditions hold."""
        for term, value in rule.scans:
            if len(at):
                at = at[self.sheet.reads(term, value, at)]
        return at


def _screened(rules: list[_Compiled], tests: _Tests) -> Iterator[tuple[int, Tensor]]:
    """Apply the rules, yielding each one's index and places just before it changes them."""
    sheet, start = tests.sheet, 0
    while start < len(rules):
        passed = tests.passed(slice(start, None), sheet.places)
        first, start = start, len(rules)
        for row in passed.any(1).nonzero()[:, 0].tolist():
            rule = rules[first + row]
            if len(at := tests.scanned(rule, sheet.places[passed[row]])):
                yield first + row, at
                sheet.relabel(at, rule.label)
                start = first + row + 1
                break


def _anchored(rules: list[_Compiled], tests: _Tests) -> Iterator[tuple[int, Tensor]]:
    """As `_screened`."""
    sheet = tests.sheet
    for index, rule in enumerate(rules):
        at = _candidates(rule, sheet)
        at = at[tests.passed((index, slice(len(rule.comparisons))), at)]
        if len(at := tests.scanned(rule, at)):
            yield index, (at := at.unique())
            sheet.relabel_indexed(at, rule.label)


def _candidates(rule: _Compiled, sheet: Sheet) -> Tensor:
    """Places that include all where the rule applies; some may repeat, or be edge cells."""

    def size(anchor: tuple[Term, int]) -> int:
        term, value = anchor
        return sheet.counts[value] * (abs(term.far - term.near) + 1)

    anchor = min(rule.anchors, key=size, default=None)
    if anchor is None or size(anchor) >= len(sheet.places):
        return sheet.places
    term, value = anchor
    holders = sheet.holders(term.column, value)
    if term.near == term.far and abs(term.near) <= GAP:
        return holders - term.near
    return (
        (holders[:, None] - holders.new_tensor(term.offsets))
        .flatten()
        .clamp_(GAP, sheet.width - GAP - 1)
    )
