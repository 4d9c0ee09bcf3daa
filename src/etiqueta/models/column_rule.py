"""A model that answers with a column, so that a grammar or a gazetteer alone is a tagger."""

from __future__ import annotations

from typing import Self

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.models.base import Model
from etiqueta.models.explanation import Explanation
from etiqueta.models.table import Table
from etiqueta.text.document import WORD


class ColumnRule(Model):
    """Each word takes the label that its value has in the first column that gives it one.

    `answers` holds, for each column in order, the label of each value; any other value passes.
    """

    family = "rule"

    def __init__(self, labels: list[str], answers: dict[str, dict[str, str]], default: str) -> None:
        super().__init__()
        self.labels = labels
        self.answers = answers
        self.default = default

    def inputs(self) -> set[str]:
        return set(self.answers)

    def decode(self, frame: Frame) -> Tensor:
        labels = Vocabulary(self.labels)
        path = torch.full((frame.size,), labels.index[self.default], device=frame.device)
        for name, answers in reversed(self.answers.items()):
            column = frame[name]
            own = column.spread(labels.lookup([answers.get(value, "") for value in column.values]))
            path = own.where(own >= 0, path)
        return path

    def explain(self, frame: Frame, position: int) -> Explanation:
        label = self.labels[int(self.decode(frame)[position])]
        note = "no column gives it a label"
        for name, answers in reversed(self.answers.items()):
            if frame[name].strings()[position] in answers:
                note = f"the column {name} gives it this label"
        return Explanation(frame[WORD].strings(), position, label, notes=[note])

    def tables(self) -> dict[str, Table]:
        rows = {
            f"{name}_0={value}": label
            for name, answers in self.answers.items()
            for value, label in answers.items()
        }
        chosen = torch.eye(len(self.labels))[Vocabulary(self.labels).lookup(list(rows.values()))]
        return {"features": Table(chosen, {"feature": list(rows), "label": self.labels}, "weight")}

    def summary(self) -> dict[str, int | float | str]:
        return {"columns": ", ".join(self.answers), "default": self.default}

    def state(self) -> State:
        return {"labels": self.labels, "answers": self.answers, "default": self.default}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(state["labels"], state["answers"], state["default"])
