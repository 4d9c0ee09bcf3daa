"""The labels that rules start from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import torch
from torch import Tensor, nn

from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.features.template_keys import KeyLayout, KeyReader
from etiqueta.features.templates import Template
from etiqueta.text.schemes import Scheme, find_chunks, write_chunks


class Lookup(nn.Module):
    """A label for each of a template's sorted `keys` [n]."""

    keys: Tensor
    labels: Tensor

    def __init__(self, layout: KeyLayout, keys: Tensor, labels: Tensor) -> None:
        super().__init__()
        self.layout = layout
        self.register_buffer("keys", keys)
        self.register_buffer("labels", labels)

    def answer(self, keys: Tensor) -> Tensor:
        """[m] to [m]: each key's label, or -1."""
        if not len(self.keys):
            return torch.full_like(keys, -1)
        places = torch.searchsorted(self.keys, keys).clamp_(max=len(self.keys) - 1)
        return self.labels[places].where(self.keys[places] == keys, -1)

    def forward(self, reader: KeyReader) -> Tensor:
        """[M]: the label of each of the reader's words, or -1."""
        template = self.layout.template
        if reader.is_per_type(template):
            return self.answer(reader.type_keys(self.layout))[reader.types(template.terms[0])[:, 0]]
        return self.answer(reader.keys(self.layout)[:, 0].contiguous())


class InitialClassifier(nn.Module):
    """A word takes the label in `column`, or of the first lookup that knows it, or `default`."""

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
        self.lookups = list(lookups)
        self._moved_with_the_model = nn.ModuleList(lookups)
        self.default = default

    def inputs(self) -> set[str]:
        given = set() if self.column is None else {self.column}
        return given.union(*(lookup.layout.template.columns for lookup in self.lookups))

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
        names += [f"its {lookup.layout.template}" for lookup in self.lookups]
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
        reader = KeyReader(frame, self.vocabularies)
        return [lookup(reader) for lookup in self.lookups]

    def state(self) -> State:
        return {
            "scheme": self.scheme,
            "column": self.column,
            "vocabularies": {name: each.strings for name, each in self.vocabularies.items()},
            "lookups": [
                {"template": str(each.layout.template), "keys": each.keys, "labels": each.labels}
                for each in self.lookups
            ],
            "default": self.default,
        }

    @classmethod
    def from_state(cls, state: State, labels: list[str]) -> Self:
        known = {name: Vocabulary(values) for name, values in state["vocabularies"].items()}
        lookups = [
            Lookup(KeyLayout(Template.parse(each["template"]), known), each["keys"], each["labels"])
            for each in state["lookups"]
        ]
        return cls(labels, state["scheme"], state["column"], known, lookups, state["default"])
