"""The transformation-based model."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import asdict
from typing import Self

import torch
from torch import Tensor

from etiqueta.atomic import replacing
from etiqueta.features.column import factorize
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.features.templates import Template
from etiqueta.models.base import Model
from etiqueta.models.explanation import Explanation
from etiqueta.models.table import Table
from etiqueta.models.tbl.initial import InitialClassifier
from etiqueta.models.tbl.notation import Notation, read_entries
from etiqueta.models.tbl.program import Program
from etiqueta.models.tbl.rules import TAG, Rule, Rules
from etiqueta.text.document import WORD


class TBL(Model):
    """Each rule in turn finds all the words where it holds, and then relabels them at once."""

    family = "tbl"

    def __init__(
        self,
        notation: Notation,
        initial: InitialClassifier,
        rules: Iterable[Rule],
        columns: Iterable[str] = (),
    ) -> None:
        """`columns` are those of the templates, which stay inputs even if no rule reads them."""
        super().__init__()
        self.labels = notation.labels
        self.notation = notation
        self.initial = initial
        self._columns = set(columns)
        self._adopt(Rules(rules))

    @property
    def rules(self) -> Rules:
        """Assign rules, or their texts, to replace them."""
        return self._rules

    @rules.setter
    def rules(self, rules: Iterable[Rule | str]) -> None:
        texts = rules.split("\n") if isinstance(rules, str) else map(str, rules)
        lines = (line for text in texts if (line := text.strip()) and line[0] != "#")
        self._replace_rules(list(map(self.notation.rule, lines)))

    def save_rules(self, path: str | os.PathLike[str]) -> None:
        """Write the rules as text, one a line."""
        with replacing(path) as scratch:
            scratch.write_text(str(self.rules), encoding="utf-8")

    def load_rules(self, path: str | os.PathLike[str]) -> None:
        """Replace the rules by those of a file, as `save_rules` or catTBL writes it."""
        self._replace_rules(read_entries(path, self.notation.rule))

    def _replace_rules(self, rules: list[Rule]) -> None:
        """A rule that was there before keeps its counts."""
        counted: dict[Rule, list[Rule]] = {}
        for rule in reversed(self._rules):
            counted.setdefault(rule, []).append(rule)
        self._adopt(Rules((counted.get(rule) or [rule]).pop() for rule in rules))

    def _adopt(self, rules: Rules) -> None:
        self._rules = rules
        self._program: Program | None = None
        templates = {id(rule.template): rule.template for rule in rules}.values()
        self._inputs = self._columns.union(self.initial.inputs(), *(t.columns for t in templates))

    def inputs(self) -> set[str]:
        return self._inputs - {TAG}

    def decode(self, frame: Frame) -> Tensor:
        return self.transform(frame, self.initial(frame))[0]

    def transform(self, frame: Frame, tags: Tensor) -> tuple[Tensor, Tensor]:
        """What the rules make of `tags` [N], and each change's rule, word and old label [n, 3]."""
        if not self.rules or not frame.size:
            return tags, tags.new_zeros(0, 3)
        self._program = self._program or Program(self.rules, self.labels)
        return self._program(frame, tags)

    def explain(self, frame: Frame, position: int) -> Explanation:
        _, changes = self.transform(frame, first := self.initial(frame))
        label, previous = self.labels[int(first[position])], None
        notes = [f"starts as {label}, {self.initial.reason(frame, position)}"]
        for number in changes[changes[:, 1] == position, 0].tolist():
            rule = self.rules[number]
            label, previous = rule.label, label
            notes.append(f"rule {number + 1} changes {previous} to {label}: {rule}")
        return Explanation(frame[WORD].strings(), position, label, previous, notes=notes)

    def tables(self) -> dict[str, Table]:
        counts = torch.tensor([[r.gain, r.fixed, r.broken] for r in self.rules], dtype=torch.long)
        axes = {"rule": list(map(str, self.rules)), "measure": ["gain", "fixed", "broken"]}
        return {"rules": Table(counts.view(-1, 3), axes, "count")}

    def summary(self) -> dict[str, int | float | str]:
        starts = [str(lookup.template) for lookup in self.initial.lookups]
        return {
            "initial classifier": self.initial.column or ", ".join(starts) or "one label",
            "rules": len(self.rules),
            "templates used": len({rule.template for rule in self.rules}),
            "training errors removed": sum(rule.gain for rule in self.rules),
        }

    def state(self) -> State:
        codes, templates = factorize(str(rule.template) for rule in self.rules)
        numbers = [(self.labels.index(rule.label), rule.fixed, rule.broken) for rule in self.rules]
        return {
            "notation": asdict(self.notation),
            "initial": self.initial.state(),
            "columns": sorted(self._columns),
            "templates": templates,
            "template_of_rule": codes.int(),
            "values": [value for rule in self.rules for value in rule.values],
            "label_fixed_broken": torch.tensor(numbers, dtype=torch.int32).view(-1, 3),
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        notation = Notation(**state["notation"])
        templates, values = list(map(Template.parse, state["templates"])), iter(state["values"])
        rules = []
        for code, (label, fixed, broken) in zip(
            state["template_of_rule"].tolist(), state["label_fixed_broken"].tolist(), strict=True
        ):
            own = tuple(next(values) for _ in templates[code].terms)
            rules.append(Rule(templates[code], own, notation.labels[label], fixed, broken))
        initial = InitialClassifier.from_state(state["initial"], notation.labels)
        return cls(notation, initial, rules, state["columns"])
