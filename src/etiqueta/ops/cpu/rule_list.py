"""Transformation rules, each tried only around the words that hold its rarest value."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.cpu.jit import kernel
from etiqueta.ops.rule_list import EDGE, Relabelled, RuleList


def apply_rules(cells: Tensor, before: Tensor, after: Tensor, rules: RuleList) -> Relabelled:
    arrays = map(Tensor.numpy, (cells := cells.clone(), before, after, *rules))
    changes = torch.from_numpy(_apply_rules(*arrays))
    return cells[0].long(), changes.view(-1, 3)


@kernel
def _apply_rules(cells, before, after, labels, bounds, conditions, passes):
    def holds(word, condition):
        column, low, high, value, tested, test = conditions[condition]
        first, last = max(low, -before[word]), min(high, after[word])
        if first == last and value != EDGE and test < 0:
            return cells[column, word + first] == value
        for distance in range(max(first, -last, 0), max(-first, last) + 1):
            for offset in (-distance, distance):
                if first <= offset <= last:
                    found = cells[column, word + offset] == value
                    if passes[test, cells[tested, word + offset]] if test >= 0 else found:
                        return found
        return value == EDGE and (first > low or last < high)

    # The words that hold each value are a linked list. Tags change, so they have none.
    size = cells.shape[1]
    changes: list[Any] = [0][:0]  # Empty, with a type that Numba can tell.
    counts, latest = np.zeros(passes.shape[1], np.int64), np.full(passes.shape[1], -1)
    earlier = np.empty_like(cells)
    for word in range(size):
        earlier[0, word] = word - 1
        for column in range(1, len(cells)):
            value = cells[column, word]
            earlier[column, word], latest[value] = latest[value], word
            counts[value] += 1

    for rule, label in enumerate(labels):
        fewest, row, shift, holder, done = size, 0, 0, size - 1, len(changes)
        for condition in range(bounds[rule], bounds[rule + 1]):
            column, low, high, value, _, _ = conditions[condition]
            if column and low == high and value != EDGE and counts[value] < fewest:
                fewest, row, shift, holder = counts[value], column, low, latest[value]
        while holder >= 0:
            word, holder, condition = holder - shift, earlier[row, holder], bounds[rule]
            if 0 <= word < size and cells[0, word] != label:
                while condition < bounds[rule + 1] and holds(word, condition):
                    condition += 1
                if condition == bounds[rule + 1]:
                    changes.extend((rule, word, np.int64(cells[0, word])))
        for change in range(done, len(changes), 3):
            cells[0, changes[change + 1]] = label
    return np.array(changes)
