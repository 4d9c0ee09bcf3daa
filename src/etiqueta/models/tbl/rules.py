"""A rule, and how it is written: `tag_-1=O pos_0=ADP word[-1;-20](pos=VERB)=dar -> tag=O`."""

from __future__ import annotations

import json
from dataclasses import dataclass, field

from etiqueta.features.templates import EDGE_VALUE, Template
from etiqueta.markup import ROWS, bar, cell, escape, html_table, left_out, styled

TAG = "tag"
"""The column that holds each word's current label."""


def write_value(value: str | None) -> str:
    """As it is if that reads back the same, and otherwise as a JSON string."""
    if value is None:
        return EDGE_VALUE
    is_plain = value.isprintable() and value.split() == [value] and value != EDGE_VALUE
    if is_plain and (value == '"' or value[0] != '"'):
        return value
    # A quote before a space is the word `"`, so a string never starts with a literal space.
    quoted = json.dumps(value, ensure_ascii=not value.isprintable())
    return f'"\\u0020{quoted[2:]}' if value[:1] == " " else quoted


@dataclass(frozen=True)
class Rule:
    """Gives `label` to each word where the template's terms read `values`; None is the edge."""

    template: Template
    values: tuple[str | None, ...]
    label: str
    fixed: int = field(default=0, compare=False)
    """How many training words the rule put right."""
    broken: int = field(default=0, compare=False)
    """How many it put wrong."""

    @property
    def gain(self) -> int:
        return self.fixed - self.broken

    def __str__(self) -> str:
        pairs = zip(self.template.terms, self.values, strict=True)
        conditions = " ".join(f"{term}={write_value(value)}" for term, value in pairs)
        return f"{conditions} -> {TAG}={write_value(self.label)}"

    def __repr__(self) -> str:
        return f"<Rule {self}>"

    def _repr_html_(self) -> str:
        counts = f"gain {self.gain:,}: fixed {self.fixed:,}, broke {self.broken:,}"
        return styled(f"<code>{escape(self)}</code> <small>{counts}</small>")


class Rules(tuple[Rule, ...]):
    """Rules in the order that they apply. As a string, the text of a rule file."""

    __slots__ = ()
    _SHOWN = 50

    def __str__(self) -> str:
        return "".join(
            f"{rule}  # gain {rule.gain}: fixed {rule.fixed}, broke {rule.broken}\n"
            for rule in self
        )

    def __repr__(self) -> str:
        shown = Rules(self[: self._SHOWN])
        return f"{shown}{len(shown)} of {len(self)} rules"

    def _repr_html_(self) -> str:
        widest = max((rule.gain for rule in self[:ROWS]), default=0) or 1
        rows = (
            [
                cell(number),
                f'<td class="left"><code>{escape(rule)}</code></td>',
                *(cell(f"{count:,}") for count in (rule.fixed, rule.broken, rule.gain)),
                f"<td>{bar(rule.gain / widest)}</td>",
            ]
            for number, rule in enumerate(self[:ROWS], start=1)
        )
        table = html_table(["", "rule", "fixed", "broken", "gain", ""], rows, left={1})
        return styled(table + left_out(ROWS, len(self), "rules"))
