"""A word's ambiguity class: the labels that it took in training."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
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


class AmbiguityClasses(ColumnSource):
    """Gives the class, commonest label first (`DET PRON`), and under `top` that label alone."""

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
    def fit(cls, options: AmbiguityOptions, frame: Frame, labels: Column) -> Self:
        values, labels = frame[options.of].distinct(), labels.distinct()
        ranked = _ranked_labels(values.codes, labels, len(values.values), options.min_share)
        return cls(options, values.values, _named(ranked, labels.values))

    def compute(self, frame: Frame) -> dict[str, Column]:
        column = frame[self.options.of]
        classes = self._class_of[column.type_numbers(self.vocabulary)]
        return {part: Column(column.coded, names, classes) for part, names in self._names.items()}

    def compute_for_training(self, frame: Frame, labels: Column) -> dict[str, Column]:
        values, labels = frame[self.options.of].distinct(), labels.distinct()
        fold = frame.folds(_FOLDS)[frame.sentence]
        ranked = torch.empty_like(values.codes)
        for number in range(_FOLDS):
            held = fold == number
            others = Column(labels.codes[~held], labels.values)
            table = _ranked_labels(
                values.codes[~held], others, len(values.values), self.options.min_share
            )
            ranked[held] = table[values.codes[held]]
        return _parts(_named(ranked, labels.values))

    def inputs(self) -> set[str]:
        return {self.options.of}

    def is_per_type(self, part: str) -> bool:
        return True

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


def _ranked_labels(values: Tensor, labels: Column, size: int, min_share: float) -> Tensor:
    """[size]: each value's commonest labels, plus one, as the digits of a number; 0 if unseen."""
    count = len(labels.values)
    is_labelled = ~labels.equals(UNLABELLED)
    pairs, seen = (values * count + labels.codes)[is_labelled].unique(return_counts=True)
    order = (pairs // count * (len(values) + 1) - seen).argsort(stable=True)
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
