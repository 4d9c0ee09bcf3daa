"""Fitting a column's values to a corpus's labels."""

from __future__ import annotations

from dataclasses import dataclass

import torch

from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.source import State
from etiqueta.models.column_rule import ColumnRule
from etiqueta.text.schemes import OUTSIDE, join_label, split_label
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.split import Batch
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.learner import DirectLearner, full_precision


@dataclass(frozen=True)
class ColumnRuleOptions:
    columns: list[str]
    """The columns to answer with. Where one says `O`, the next is asked."""

    def inputs(self) -> set[str]:
        return set(self.columns)


class ColumnRuleModule(DirectLearner):
    """Learns only what the corpus calls each category: `PESSOA` may be `PER`, and `OBRA` nothing.

    A category that the corpus has keeps its name; any other takes the one that it meets most.
    """

    Options = ColumnRuleOptions

    def __init__(self, data: TrainingData) -> None:
        super().__init__(data)
        self.batches = Batches([(data.train, data.train.sentences)])
        self.learned: State = {}

    @full_precision
    def training_step(self, batch: Batch, batch_idx: int) -> None:
        self.step(lambda: self.learned.update(self._fitted(batch).state()))
        self.trainer.should_stop = True

    def to_model(self) -> ColumnRule:
        return ColumnRule.from_state(self.learned or self._fitted(self.batches[0]).state())

    def get_extra_state(self) -> State:
        return self.learned

    def set_extra_state(self, state: State) -> None:
        self.learned = state

    def _fitted(self, batch: Batch) -> ColumnRule:
        labels, gold = self.data.label_set.names, batch.gold
        answers = {name: self._answers(batch.frame[name], gold) for name in self.options.columns}
        commonest = labels[int(torch.bincount(gold.ids(Vocabulary(labels))).argmax())]
        return ColumnRule(labels, answers, OUTSIDE if OUTSIDE in labels else commonest)

    def _answers(self, column: Column, gold: Column) -> dict[str, str]:
        labels = self.data.label_set.names
        if self.data.label_set.scheme is None:
            return {k: v for k, v in sorted(_counterparts(column, gold).items()) if k != OUTSIDE}
        renamed = _counterparts(column.map(_category), gold.map(_category))
        # The column may give any of these in new text, whatever it gave in the training set.
        values = {join_label(each, name) for each in "BI" for name in renamed.keys() - {OUTSIDE}}
        answers = {}
        for value in sorted({*values, *column.values} - {OUTSIDE}):
            prefix, category = split_label(value)
            if (category := renamed.get(category, OUTSIDE)) != OUTSIDE:
                label = join_label(prefix, category)
                answers[value] = label if label in labels else join_label("I", category)
        return answers


def _category(label: str) -> str:
    return label if label == OUTSIDE else split_label(label)[1]


def _counterparts(ours: Column, gold: Column) -> dict[str, str]:
    """Each gold value for itself, and for each other value the gold one that it meets most."""
    ours, gold = ours.distinct(), gold.distinct()
    shape = len(ours.values), len(gold.values)
    met = torch.bincount(ours.codes * shape[1] + gold.codes, minlength=shape[0] * shape[1])
    commonest = [gold.values[code] for code in met.view(shape).argmax(1).tolist()]
    return dict(zip(ours.values, commonest, strict=True)) | {name: name for name in gold.values}
