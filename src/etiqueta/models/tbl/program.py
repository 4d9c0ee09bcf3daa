"""Rules compiled to the integers that `ops.rule_list` applies."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import accumulate, compress

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Test
from etiqueta.features.type_table import Describe, word_numbers
from etiqueta.models.tbl.rules import TAG, Rule
from etiqueta.ops.rule_list import EDGE, Relabelled, RuleList, apply_rules
from etiqueta.ops.transfer import Integers


class Program:
    """Each value that rules name in a column has an id, and a label's is its own index."""

    def __init__(self, rules: Sequence[Rule], labels: list[str]) -> None:
        pairs = [pair for r in rules for pair in zip(r.template.terms, r.values, strict=True)]
        tests = list(dict.fromkeys(term.test for term, _ in pairs if term.test))
        named = defaultdict(list, {TAG: list(labels)})
        for term, value in pairs:
            named[term.column] += [] if value is None else [value]
        for test in tests:
            named[test.column] += test.values
        self._values = {name: Vocabulary(dict.fromkeys(own)) for name, own in named.items()}
        # A column's last id stands for all the values that no rule names.
        *firsts, size = accumulate((len(own) + 1 for own in self._values.values()), initial=0)
        self._first, self._columns = dict(zip(named, firsts, strict=True)), list(named)
        self._readers: dict[tuple[str, ...], Describe] = {}
        passes = torch.zeros(len(tests), size, dtype=torch.bool)
        tested: dict[Test | None, tuple[int, int]] = {None: (0, -1)}
        for number, test in enumerate(tests):
            passes[number, [self._id(test.column, value) for value in test.values]] = True
            tested[test] = self._columns.index(test.column), number
        conditions = []
        for term, value in pairs:
            column, reach = self._columns.index(term.column), sorted((term.near, term.far))
            conditions.append([column, *reach, self._id(term.column, value), *tested[term.test]])
        self._rules = RuleList(
            torch.tensor([self._id(TAG, rule.label) for rule in rules]),
            torch.tensor([0, *accumulate(len(rule.values) for rule in rules)]),
            torch.tensor(conditions),
            passes,
        )

    def __call__(self, frame: Frame, tags: Tensor) -> Relabelled:
        names, rows = tuple(self._columns[1:]), dict[str, np.ndarray]()
        if frame.types and (held := tuple(compress(names, frame.types.holds(frame, names)))):
            reader = self._readers.setdefault(held, partial(self._type_ids, held))
            rows.update(zip(held, word_numbers(frame, reader), strict=True))
        cells = np.zeros((len(self._columns), frame.size), np.int32)
        for row, name in zip(cells[1:], names, strict=True):
            own = rows.get(name)
            row[:] = (
                self._type_ids([name], frame)[0, frame[name].coded.host] if own is None else own
            )
        table = torch.from_numpy(cells).to(frame.device)
        table[0] = tags
        return apply_rules(table, frame.before, frame.after, self._rules)

    def _id(self, column: str, value: str | None) -> int:
        return EDGE if value is None else self._first[column] + self._values[column].index[value]

    def _type_ids(self, names: Sequence[str], frame: Frame) -> Integers:
        """[len(names), types]."""
        own = ((frame[name], self._values[name], self._first[name]) for name in names)
        return np.array(
            [each.type_numbers(known, len(known)) + first for each, known, first in own]
        )
