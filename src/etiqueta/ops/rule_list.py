"""Applying a list of transformation rules to N words, whose columns hold the ids of values.

A condition is a row of `(column, low, high, value, tested, test)`. It holds at a word if `column`
has `value` at some offset from `low` to `high`, where `EDGE` lies past the sentence's ends. With a
`test` of 0 or more, it reads only the nearest word whose column `tested` passes that test.
"""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.ops.backend import operation

EDGE = -1
Relabelled = tuple[Tensor, Tensor]
"""The last tags [N], and each change's rule, word and previous tag [changes, 3], rule by rule."""


class RuleList(NamedTuple):
    labels: Tensor  # [rules]
    bounds: Tensor  # [rules + 1]: where each rule's conditions start
    conditions: Tensor  # [conditions, 6]
    passes: Tensor  # [tests, ids], bool


@operation()
def apply_rules(cells: Tensor, before: Tensor, after: Tensor, rules: RuleList) -> Relabelled:
    """The first row of `cells` [columns, N] holds the tags that the rules start from.

    `before` and `after` [N] say how far each word's sentence goes on either side.
    """
    cells, changes = cells.clone(), [before.new_zeros(0, 3)]
    bounds, conditions = rules.bounds.tolist(), rules.conditions.tolist()
    tags, passes = cells[0], rules.passes.to(cells.device)
    for rule, label in enumerate(rules.labels.tolist()):
        at = (tags != label).nonzero()
        for column, low, high, value, tested, test in conditions[bounds[rule] : bounds[rule + 1]]:
            offsets = at.new_tensor(sorted(range(low, high + 1), key=abs))
            read = inside = (offsets >= -before[at]) & (offsets <= after[at])
            places = (at + offsets) * inside
            if test >= 0:
                read = inside & passes[test][cells[tested][places]]
                read = read & (read.cumsum(1) == 1)
            if value == EDGE:
                at = at[~inside.all(1) & ~(read.any(1) & (test >= 0))]
            else:
                at = at[(read & (cells[column][places] == value)).any(1)]
        changes.append(torch.cat([torch.full_like(at, rule), at, tags[at]], 1))
        tags.index_fill_(0, at[:, 0], label)
    return tags.long(), torch.cat(changes)
