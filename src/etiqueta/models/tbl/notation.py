"""Reading templates and rules as people write them, catTBL's spellings included."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from etiqueta.errors import RecipeError, suggestion
from etiqueta.features.spelling import SPELLINGS, spelling_function
from etiqueta.features.templates import EDGE_VALUE, MAX_TERMS, TERM, Template, Term, Test
from etiqueta.formats.encoding import read_lines
from etiqueta.models.tbl.rules import TAG, Rule
from etiqueta.text.document import WORD
from etiqueta.text.normalization import normalize
from etiqueta.text.schemes import OUTSIDE, split_label

T = TypeVar("T")

MAX_LINE = 10_000

_VALUE = r'("(?!\s)(?:[^"\\]|\\.)*"|\S+)(?:\s+|$)'
_EQUALS_VALUE = re.compile(rf"\s*=\s*{_VALUE}")
_CONCLUSION = re.compile(rf"(?:->|=>|→|⇒)\s*([\w.]+?)(?:_0)?\s*=\s*{_VALUE}(?:#.*)?")
_ARROWS = ("->", "=>", "→", "⇒")


@dataclass(frozen=True)
class Notation:
    """What the names in a template or rule mean to one model."""

    labels: list[str]
    columns: list[str]
    """What can be read beside `tag` and the spelling columns."""
    aliases: dict[str, str]

    def column(self, name: str) -> str:
        column = self.aliases.get(name, name)
        if column != TAG and column not in self.columns and spelling_function(column) is None:
            known = {TAG, *self.columns, *SPELLINGS, "prefix3", "suffix3"}
            raise RecipeError(
                f"neither the corpus nor the recipe's `columns` section gives a column "
                f"{column!r}; {suggestion(column, known)}"
            )
        return column

    def label(self, name: str) -> str:
        if (label := self._label_spellings.get(normalize(name))) is None:
            raise RecipeError(f"the model has no label {name!r}; {suggestion(name, self.labels)}")
        return label

    def value(self, column: str, text: str) -> str:
        """`text` as the column holds it."""
        if column == TAG:
            return self.label(text)
        is_from_word = column == self.aliases.get(WORD) or spelling_function(column) is not None
        return normalize(text) if column == WORD or is_from_word else text

    def template(self, text: str) -> Template:
        return Template(tuple(map(self._term, Template.parse(text).terms)))

    def rule(self, text: str) -> Rule:
        terms, values = list[Term](), list[str | None]()
        rest = text.strip()
        while (conclusion := _CONCLUSION.fullmatch(rest)) is None:
            term = TERM.match(rest)
            value = term and _EQUALS_VALUE.match(rest, term.end())
            if not (term and value):
                problem = f"cannot read {rest[:40]!r}" if rest else "no conclusion"
                raise RecipeError(f"{problem}: a rule looks like tag_-1=O word_0=de -> tag=O")
            terms.append(self._term(Term.from_match(term)))
            is_edge = value[1] == EDGE_VALUE
            values.append(None if is_edge else self.value(terms[-1].column, _unquoted(value[1])))
            rest = rest[value.end() :]
        if not 1 <= len(terms) <= MAX_TERMS:
            raise RecipeError(f"a rule has 1 to {MAX_TERMS} conditions; this one has {len(terms)}")
        if self.aliases.get(conclusion[1], conclusion[1]) != TAG:
            raise RecipeError(f"a rule can only change {TAG!r}, not {conclusion[1]!r}")
        return Rule(Template(tuple(terms)), tuple(values), self.label(_unquoted(conclusion[2])))

    def _term(self, term: Term) -> Term:
        test = term.test
        if test is not None:
            column = self.column(test.column)
            test = Test(column, tuple(self.value(column, value) for value in test.values))
        return replace(term, column=self.column(term.column), test=test)

    @cached_property
    def _label_spellings(self) -> dict[str, str]:
        """Each label; `I` for `I-NP` if there is no other category; and a zero for `O`."""
        spellings = {"0": OUTSIDE} if OUTSIDE in self.labels else {}
        parts = {label: split_label(label) for label in self.labels if label != OUTSIDE}
        if len({category for _, category in parts.values()}) == 1:
            spellings |= {prefix: label for label, (prefix, _) in parts.items()}
        return spellings | {normalize(label): label for label in self.labels}


def _unquoted(text: str) -> str:
    if len(text) == 1 or text[0] != '"':
        return text
    try:
        value: str = json.loads(text, strict=False)
    except ValueError:
        raise RecipeError(f"the quoted value {text[:40]} is not a whole JSON string") from None
    return value


def read_entries(
    path: str | os.PathLike[str], parse: Callable[[str], T], *, comments: bool = True
) -> list[T]:
    """What `parse` makes of each line that is not blank or a comment. Errors name the line."""
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(map(str.strip, read_lines(path)), start=1):
        if lines and line.startswith(_ARROWS) and "=" in line[2:]:  # It ends the rule before it.
            lines[-1] = lines[-1][0], f"{lines[-1][1]} {line}"
        elif line:
            lines.append((number, line))
    entries = []
    for number, line in lines:
        if comments and line.startswith("#"):
            continue
        try:
            if len(line) > MAX_LINE:
                raise RecipeError(f"the line is longer than the limit of {MAX_LINE} characters")
            entries.append(parse(line))
        except RecipeError as error:
            raise RecipeError(error.cause, path, number) from None
    return entries
