"""The labels that rules start from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Self

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.feature_set import FeatureSet
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.features.templates import Template
from etiqueta.text.schemes import Scheme, find_chunks, write_chunks


class Lookup(NamedTuple):
    """A label for each of a template's sorted `keys` [n]."""

    template: Template
    keys: Tensor
    labels: Tensor


class InitialClassifier(nn.Module):
    """A word takes the label in `column`, or of the first lookup that knows it, or `default`."""

    label_of: Tensor  # [keys + 1]: -1, then the labels of all the lookups

    def __init__(
        self,
        labels: list[str],
        scheme: Scheme | None,
        column: str | None,
        vocabularies: dict[str, Vocabulary],
        lookups: Sequence[Lookup],
        default: int,
    ) -> None:
        super().__init__()
        self.labels = Vocabulary(labels)
        self.scheme = scheme
        self.column = column
        self.vocabularies = vocabularies
        self.lookups = [Lookup(template, keys.cpu(), own.cpu()) for template, keys, own in lookups]
        templates = [each.template for each in lookups]
        self._features = FeatureSet(templates, vocabularies, [each.keys for each in lookups])
        own = [each.labels for each in lookups]
        self.register_buffer("label_of", pad(torch.cat(own), (1, 0), value=-1) if own else None)
        self.default = default

    def inputs(self) -> set[str]:
        given = set() if self.column is None else {self.column}
        return given.union(*(lookup.template.columns for lookup in self.lookups))

    def forward(self, frame: Frame) -> Tensor:
        """[N]: each word's first label."""
        return self.first_answer(frame, self._answers(frame))

    def first_answer(self, frame: Frame, answers: Sequence[Tensor]) -> Tensor:
        """As `forward`, given what each lookup says of each word [N]: a label, or -1."""
        labels = torch.full((frame.size,), self.default, device=frame.device)
        for answer in reversed([*self.given(frame), *answers]):
            labels = answer.where(answer >= 0, labels)
        return labels

    def reason(self, frame: Frame, position: int) -> str:
        """Where one word's first label comes from."""
        names = [] if self.column is None else [f"the column {self.column!r}"]
        names += [f"its {lookup.template}" for lookup in self.lookups]
        known = [int(each[position]) >= 0 for each in self.given(frame) + self._answers(frame)]
        return f"by {names[known.index(True)]}" if any(known) else "by default"

    def given(self, frame: Frame) -> list[Tensor]:
        """The column's labels [N] in the model's scheme, if there is a column."""
        if self.column is None:
            return []
        column = frame[self.column]
        if self.scheme is not None:
            lengths = frame.lengths.cpu().numpy()
            chunks = find_chunks(column.codes.cpu().numpy(), column.values, lengths)
            codes, labels = write_chunks(chunks, lengths, self.scheme)
            column = Column(torch.from_numpy(codes).to(frame.device), labels)
        return [column.ids(self.labels)]

    def _answers(self, frame: Frame) -> list[Tensor]:
        return list(self.label_of[self._features.rows(frame).T]) if self.lookups else []

    def state(self) -> State:
        return {
            "scheme": self.scheme,
            "column": self.column,
            "vocabularies": {name: each.strings for name, each in self.vocabularies.items()},
            "lookups": [
                {"template": str(each.template), "keys": each.keys, "labels": each.labels}
                for each in self.lookups
            ],
            "default": self.default,
        }

    @classmethod
    def from_state(cls, state: State, labels: list[str]) -> Self:
        known = {name: Vocabulary(values) for name, values in state["vocabularies"].items()}
        stored = state["lookups"]
        lookups = [Lookup(Template.parse(e["template"]), e["keys"], e["labels"]) for e in stored]
        return cls(labels, state["scheme"], state["column"], known, lookups, state["default"])
