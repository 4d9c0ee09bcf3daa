"""Templates as packed integer keys, and reading them one at a time, as training does."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import torch
from torch import Tensor

from etiqueta.features.capture import EDGE, locate
from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import EDGE_VALUE, Template, Term
from etiqueta.ops.ragged import ragged_range

Vocabularies = Mapping[str, Vocabulary]


class KeyLayout:
    """A template's values as the digits of one number.

    A term over a vocabulary of V values has V + 2 digits: the values, then the sentence's edge,
    then "absent" for an unknown value or none.
    """

    def __init__(self, template: Template, vocabularies: Vocabularies) -> None:
        self.template = template
        self.vocabularies = [vocabularies[term.column] for term in template.terms]
        self.radices = [len(vocabulary) + 2 for vocabulary in self.vocabularies]
        self.strides = [math.prod(self.radices[place + 1 :]) for place in range(len(self.radices))]
        self.domain = math.prod(self.radices)

    def digits(self, keys: Tensor) -> list[Tensor]:
        """[n] to one [n] for each term."""
        return [
            keys // stride % radix for stride, radix in zip(self.strides, self.radices, strict=True)
        ]

    def is_complete(self, keys: Tensor) -> Tensor:
        """[n], bool: no term is absent."""
        present = [
            digit < radix - 1 for digit, radix in zip(self.digits(keys), self.radices, strict=True)
        ]
        return torch.stack(present).all(0)

    def describe(self, keys: Tensor) -> list[str]:
        """Complete keys as a linguist writes them: `word_-1=de suffix2_0=ar`."""
        parts = []
        for term, vocabulary, digit in zip(
            self.template.terms, self.vocabularies, self.digits(keys), strict=True
        ):
            values, name = [*vocabulary, EDGE_VALUE], str(term)
            parts.append([f"{name}={values[number]}" for number in digit.tolist()])
        return list(map(" ".join, zip(*parts, strict=True)))


class KeyReader:
    """Reads keys at each of a frame's N words, doing once what templates have in common.

    A "type" is an index into a column's values, with two more after them: the edge, and nowhere.
    """

    def __init__(self, frame: Frame, vocabularies: Vocabularies) -> None:
        self.frame, self.vocabularies = frame, vocabularies
        self._type_digits: dict[str, Tensor] = {}
        self._past_edge: dict[int, Tensor] = {}
        self._positions: dict[tuple[object, ...], Tensor] = {}
        self._digits: dict[Term, Tensor] = {}

    def place(self, term: Term) -> tuple[object, ...]:
        """Equal for terms that read the same types of the same words."""
        return id(self.frame[term.column].codes), term.near, term.far, term.test

    def is_per_type(self, template: Template) -> bool:
        """Whether the key depends on a single word's type."""
        terms = template.terms
        return not terms[0].is_range and len(set(map(self.place, terms))) == 1

    def types(self, term: Term) -> Tensor:
        """[N, W]: the types that the term reads."""
        frame, column = self.frame, self.frame[term.column]
        if term.is_fixed:
            return self._shifted(column.codes[:, None], term.near, column.type_count)
        if (window := self.place(term)[1:]) not in self._positions:
            self._positions[window] = locate(term, frame, frame.positions)
        positions = self._positions[window]
        beyond = column.type_count + EDGE - positions
        return column.codes.take(positions.clamp(min=0)).where(positions >= 0, beyond)

    def _shifted(self, values: Tensor, offset: int, edge: int) -> Tensor:
        """[N, 1] to [N, 1]: the value `offset` words away, or `edge`. Far cheaper than a gather."""
        if not offset:
            return values
        if offset not in self._past_edge:
            starts, lengths = self.frame.starts, self.frame.lengths
            count = lengths.clamp(max=abs(offset))
            first = starts if offset < 0 else starts + lengths - count
            self._past_edge[offset] = ragged_range(first, count)
        return values.roll(-offset).index_fill_(0, self._past_edge[offset], edge)

    def type_keys(self, layout: KeyLayout) -> Tensor:
        """[types]: the key of each type, for a template that `is_per_type`."""
        return _packed(
            [self._digits_by_type(term.column)[:, None] for term in layout.template.terms], layout
        )[:, 0]

    def keys(self, layout: KeyLayout) -> Tensor:
        """[N, W]: one key for each combination of values in the template's ranges."""
        return _packed(list(map(self._term_digits, layout.template.terms)), layout)

    def _term_digits(self, term: Term) -> Tensor:
        if term in self._digits:
            return self._digits[term]
        edge = len(self.vocabularies[term.column])
        if term.is_fixed and term.near:
            digits = self._shifted(self._term_digits(replace(term, near=0, far=0)), term.near, edge)
        else:
            types = self.types(term)
            digits = self._digits_by_type(term.column).gather(0, types.flatten()).view_as(types)
        if term.is_range:  # A value counts once, however often the range holds it.
            digits = digits.sort(dim=1).values
            digits[:, 1:].masked_fill_(digits[:, 1:] == digits[:, :-1], edge + 1)
        self._digits[term] = digits
        return digits

    def _digits_by_type(self, name: str) -> Tensor:
        if name not in self._type_digits:
            vocabulary = self.vocabularies[name]
            edge, absent = len(vocabulary), len(vocabulary) + 1
            known = self.frame[name].type_ids(vocabulary, absent)
            digits = torch.cat([known, known.new_tensor([edge, absent])])
            self._type_digits[name] = digits.int().to(self.frame.device)
        return self._type_digits[name]


def _packed(digits: list[Tensor], layout: KeyLayout) -> Tensor:
    """Each term's digits [M, w] to the keys of all their combinations [M, product of w].

    Digits are int32, and so is the arithmetic while the keys fit.
    """
    keys = digits[0] if layout.domain < 2**31 else digits[0].long()
    for digit, radix in zip(digits[1:], layout.radices[1:], strict=True):
        keys = torch.add(digit[:, None], keys[:, :, None], alpha=radix).flatten(1)
    return keys.long()
