"""A word's ambiguity class: the labels that it took in training."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import LexicalSource, State, TrainingSet
from etiqueta.ops.tally import Tally, summed
from etiqueta.options import at_least
from etiqueta.text.document import UNLABELLED, WORD

UNSEEN = "?"

_FOLDS = 10
_MOST_LABELS = 4


@dataclass(frozen=True)
class AmbiguityOptions:
    of: str = WORD
    """The column whose values get classes."""
    min_share: float = at_least(0, 0.03, at_most=1)
    """A label joins a value's class if it has this share of the value's occurrences."""


class AmbiguityClasses(LexicalSource):
    """The labels that a word took in training, commonest first (`DET PRON`).

    `NAME.top` is the commonest alone.
    """

    kind = "ambiguity"
    Options = AmbiguityOptions

    def __init__(self, options: AmbiguityOptions, values: list[str], classes: Column) -> None:
        self.options = options
        self.vocabulary = Vocabulary(values)
        self.classes = classes
        self._class_of = np.append(classes.coded.host, len(classes.values))
        named = _parts(Column(classes.coded, [*classes.values, UNSEEN]))
        self._names = {part: column.names for part, column in named.items()}

    @classmethod
    def learn(
        cls, options: AmbiguityOptions, train: TrainingSet
    ) -> tuple[Self, Iterator[dict[str, Column]]]:
        """A training word gets the class that its value has in the other folds."""
        frame, gold = next(train.blocks())
        column = frame[options.of]
        values = Vocabulary(sorted(set(column.values)))
        labels = Vocabulary(sorted(set(gold.values) - {UNLABELLED}))
        value_of_type, count = column.type_ids(values), len(labels)

        def words() -> Iterator[tuple[Tensor, Tensor, Tensor]]:
            """Each word's value, label or -1, and fold. A fold is a run of sentences."""
            done = 0
            for frame, gold in train.blocks():
                fold = ((frame.starts + done) * _FOLDS // train.size)[frame.sentence]
                yield frame[options.of].spread(value_of_type), gold.ids(labels), fold
                done += frame.size

        tally, occurs = Tally(), torch.zeros(len(values), dtype=torch.bool, device=frame.device)
        for value, label, fold in words():
            keys = ((value * count + label) * _FOLDS + fold)[label >= 0]
            tally.add(*keys.unique(return_counts=True))
            occurs[value] = True
        keys, seen = tally.totals()

        def ranked(without: int) -> Tensor:
            kept = keys % _FOLDS != without
            pairs = summed(keys[kept] // _FOLDS, seen[kept])
            return _ranked_labels(*pairs, count, len(values), options.min_share)

        known = list(compress(values, occurs.tolist()))
        source = cls(options, known, _named(ranked(-1)[occurs], labels.strings))
        by_fold = _named(torch.stack([ranked(fold) for fold in range(_FOLDS)]), labels.strings)
        held_out = (by_fold.with_codes(by_fold.codes[fold, value]) for value, _, fold in words())
        return source, map(_parts, held_out)

    def compute(self, frame: Frame) -> dict[str, Column]:
        column = frame[self.options.of]
        classes = self._class_of[column.type_numbers(self.vocabulary)]
        return {part: Column(column.coded, names, classes) for part, names in self._names.items()}

    def inputs(self) -> set[str]:
        return {self.options.of}

    def state(self) -> State:
        return {
            "options": vars(self.options),
            "values": self.vocabulary.strings,
            "classes": self.classes.codes.int(),
            "names": self.classes.values,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        classes = Column(state["classes"].long(), state["names"])
        return cls(AmbiguityOptions(**state["options"]), state["values"], classes)


def _parts(classes: Column) -> dict[str, Column]:
    return {"": classes, "top": classes.map(lambda name: name.partition(" ")[0])}


def _ranked_labels(pairs: Tensor, seen: Tensor, count: int, size: int, min_share: float) -> Tensor:
    """[size]: each value's commonest labels, plus one, as the digits of a number; 0 if unseen.

    `pairs` [n] are value * `count` + label, rising, and `seen` [n] how often each occurs.
    """
    order = (pairs // count * (seen.sum() + 1) - seen).argsort(stable=True)
    value, label, seen = pairs[order] // count, pairs[order] % count, seen[order]
    rank = torch.arange(len(value), device=value.device) - torch.searchsorted(value, value)
    total = value.new_zeros(size).index_add_(0, value, seen)[value]
    counts = (rank == 0) | ((rank < _MOST_LABELS) & (seen >= min_share * total))
    digits = (label + 1) * (count + 1) ** rank.clamp(max=_MOST_LABELS) * counts
    return value.new_zeros(size).index_add_(0, value, digits)


def _named(ranked: Tensor, labels: list[str]) -> Column:
    distinct, codes = ranked.unique(return_inverse=True)
    radix = len(labels) + 1
    names = []
    for number in distinct.tolist():
        digits = (number // radix**rank % radix for rank in range(_MOST_LABELS))
        names.append(" ".join(labels[digit - 1] for digit in digits if digit) or UNSEEN)
    return Column(codes, names)
