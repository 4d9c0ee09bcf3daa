"""The template language that the CRF and TBL share.

A template is terms with spaces between them. A term reads one column near a word:

    word_-1   word[-1]          at an offset
    word[1;3]                   at any offset in a closed range
    word[-2;-20](pos=VERB)      at the nearest offset in the range whose word passes the test
    word[-2;-20](pos={V,VAUX})  the same, with a choice of values
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from etiqueta.errors import RecipeError

EDGE_VALUE = "ZZZ"
"""How a position past the sentence's edge is written."""

MAX_OFFSET = 200
MAX_TERMS = 16

_OFFSET = r"\s*([+-]?[0-9]{1,9})\s*"
TERM = re.compile(
    rf"([^\W\d][\w.]*?)(?:_([+-]?[0-9]{{1,9}})|_?\[{_OFFSET}(?:[;,]{_OFFSET})?\])?"
    r"(?:\s*\(\s*([^\W\d][\w.]*)\s*=\s*(\{[^{}]+\}|\S+?)\s*\))?(?=[\s=]|$)"
)


@dataclass(frozen=True)
class Test:
    """Passed by a word whose `column` holds one of `values`."""

    __test__ = False  # Not a pytest class.

    column: str
    values: tuple[str, ...]

    def __str__(self) -> str:
        shown = ",".join(self.values)
        is_bare = len(self.values) == 1 and shown.split() == [shown]
        return f"({self.column}={shown})" if is_bare else f"({self.column}={{{shown}}})"


@dataclass(frozen=True)
class Term:
    column: str
    near: int
    far: int
    test: Test | None = None

    @classmethod
    def from_match(cls, match: re.Match[str]) -> Term:
        """From a match of `TERM`."""
        column, offset, first, last, tested, value = match.groups()
        ends = (int(offset or first or 0), int(offset or last or first or 0))
        near, far = sorted(ends, key=lambda end: (abs(end), end))
        if abs(far) > MAX_OFFSET:
            raise RecipeError(f"the term {match[0]!r} reaches past the limit of {MAX_OFFSET} words")
        if tested is None:
            return cls(column, near, far)
        is_choice = len(value) > 2 and value[0] + value[-1] == "{}"
        values = [each.strip() for each in value[1:-1].split(",")] if is_choice else [value]
        return cls(column, near, far, Test(tested, tuple(values)))

    @property
    def offsets(self) -> list[int]:
        """Nearest first; of two as near, the left one."""
        low, high = sorted((self.near, self.far))
        return sorted(range(low, high + 1), key=abs)

    @property
    def is_fixed(self) -> bool:
        return self.test is None and self.near == self.far

    @property
    def is_range(self) -> bool:
        """Whether the term can take several values at one word."""
        return self.test is None and self.near != self.far

    def __str__(self) -> str:
        if self.is_fixed:
            return f"{self.column}_{self.near}"
        return f"{self.column}[{self.near};{self.far}]{self.test or ''}"


@dataclass(frozen=True)
class Template:
    terms: tuple[Term, ...]

    @classmethod
    def parse(cls, text: str) -> Template:
        terms = []
        rest = text.strip()
        while rest:
            match = TERM.match(rest)
            if match is None:
                raise RecipeError(
                    f"cannot read {rest.split()[0]!r} in the template {text.strip()!r}: "
                    "a term looks like word_-1, word[1;3] or word[-2;-20](pos=VERB)"
                )
            terms.append(Term.from_match(match))
            rest = rest[match.end() :].lstrip()
        if not 1 <= len(terms) <= MAX_TERMS:
            raise RecipeError(f"a template has 1 to {MAX_TERMS} terms; {text!r} has {len(terms)}")
        return cls(tuple(terms))

    @property
    def columns(self) -> set[str]:
        """Every column that the template captures or tests."""
        tested = {term.test.column for term in self.terms if term.test}
        return {term.column for term in self.terms} | tested

    def __str__(self) -> str:
        return " ".join(map(str, self.terms))
