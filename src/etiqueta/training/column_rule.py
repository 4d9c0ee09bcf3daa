"""Fitting a column's values to a corpus's labels."""

from __future__ import annotations

from dataclasses import dataclass

import torch

from etiqueta.features.column import Column
from etiqueta.features.source import State
from etiqueta.models.column_rule import ColumnRule
from etiqueta.text.schemes import OUTSIDE, join_label, split_label
from etiqueta.training.learner import Learner


@dataclass(frozen=True)
class ColumnRuleOptions:
    columns: list[str]
    """The columns to answer with. Where one says `O`, the next is asked."""


class ColumnRuleLearner(Learner):
    """Learns only what the corpus calls each category: `PESSOA` may be `PER`, and `OBRA` nothing.

    A category that the corpus has keeps its name; any other takes the one that it meets most.
    """

    Options = ColumnRuleOptions

    @classmethod
    def inputs(cls, options: ColumnRuleOptions) -> set[str]:
        return set(options.columns)

    def prepare(self) -> int:
        return 1

    def learn(self, step: int) -> None:
        """Nothing to step through: `finish` counts."""

    def finish(self) -> ColumnRule:
        labels, frame = self.data.label_set.names, self.data.train.frame
        answers = {name: self._answers(frame[name]) for name in self.options.columns}
        commonest = labels[int(torch.bincount(self.data.targets).argmax())]
        return ColumnRule(labels, answers, OUTSIDE if OUTSIDE in labels else commonest)

    def _answers(self, column: Column) -> dict[str, str]:
        labels, gold = self.data.label_set.names, self.data.train.gold
        values = sorted(set(column.values) - {OUTSIDE})
        if self.data.label_set.scheme is None:
            renamed = _counterparts(column, gold)
            return {value: renamed[value] for value in values if value in renamed}
        renamed = _counterparts(column.map(_category), gold.map(_category))
        answers = {}
        for value in values:
            prefix, category = split_label(value)
            if (category := renamed.get(category, OUTSIDE)) != OUTSIDE:
                label = join_label(prefix, category)
                answers[value] = label if label in labels else join_label("I", category)
        return answers

    def progress(self) -> State:
        return {}

    def resume(self, progress: State) -> None:
        """There is no progress to lose."""


def _category(label: str) -> str:
    return label if label == OUTSIDE else split_label(label)[1]


def _counterparts(ours: Column, gold: Column) -> dict[str, str]:
    """Each gold value for itself, and for each other value the gold one that it meets most."""
    ours, gold = ours.distinct(), gold.distinct()
    shape = len(ours.values), len(gold.values)
    met = torch.bincount(ours.codes * shape[1] + gold.codes, minlength=shape[0] * shape[1])
    commonest = [gold.values[code] for code in met.view(shape).argmax(1).tolist()]
    return dict(zip(ours.values, commonest, strict=True)) | {name: name for name in gold.values}
