"""The training words as the rule learner reads them."""

from __future__ import annotations

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Term
from etiqueta.models.tbl.rules import TAG


class TaggedCorpus:
    """A frame with the `gold` and the current `tags` [N] of its words.

    A column of V values has the digits 0 to V - 1, in order of value (for `tag`, of label),
    then V for the sentence's edge. A term that reads nothing has the digit -1.
    """

    def __init__(self, frame: Frame, labels: list[str], gold: Tensor, tags: Tensor) -> None:
        self.frame, self.gold, self.size = frame, gold, frame.size
        self.label_count = len(labels)
        self._vocabularies = {TAG: Vocabulary(labels)}
        self._digits = {TAG: _with_ends(tags, len(labels))}
        self.tags = self._digits[TAG][: frame.size]

    def vocabulary(self, column: str) -> Vocabulary:
        if column not in self._vocabularies:
            distinct = self.frame[column].distinct()
            self._vocabularies[column] = Vocabulary(distinct.values)
            self._digits[column] = _with_ends(distinct.codes, len(distinct.values))
        return self._vocabularies[column]

    def radix(self, term: Term) -> int:
        return len(self.vocabulary(term.column)) + 1

    def digits(self, column: str) -> Tensor:
        """[N + 2]: to be indexed by positions, NOWHERE and EDGE included."""
        self.vocabulary(column)
        return self._digits[column]

    def read(self, term: Term, positions: Tensor) -> Tensor:
        """The digits at the term's `positions` [M, W]. In a range, a repeated value is -1."""
        digits = self.digits(term.column).take(positions)
        if term.is_range:
            digits = digits.sort(dim=1).values
            digits[:, 1:].masked_fill_(digits[:, 1:] == digits[:, :-1], -1)
        return digits

    def value(self, term: Term, digit: int) -> str | None:
        values = self.vocabulary(term.column).strings
        return values[digit] if digit < len(values) else None


def _with_ends(digits: Tensor, edge: int) -> Tensor:
    return torch.cat([digits, digits.new_tensor([-1, edge])])


def reads_tags(term: Term) -> bool:
    """Whether what the term reads can change as rules apply."""
    return term.column == TAG or (term.test is not None and term.test.column == TAG)


def width(term: Term) -> int:
    """How many values the term can read at one word."""
    return len(term.offsets) if term.is_range else 1
