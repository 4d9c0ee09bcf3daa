"""Templates read over a frame as packed integer keys."""

from __future__ import annotations

import math
from collections.abc import Mapping

import torch
from torch import Tensor

from etiqueta.features.capture import EDGE, locate
from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import EDGE_VALUE, Template, Term

Vocabularies = Mapping[str, Vocabulary]

_USUAL_REACH = 3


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
    """Reads keys at the words `at` [M] of a frame, doing once what templates have in common.

    A "type" is an index into a column's values, with two more after them: the edge, and nowhere.
    """

    def __init__(self, frame: Frame, vocabularies: Vocabularies, at: Tensor) -> None:
        self.frame, self.vocabularies, self.at = frame, vocabularies, at
        self._type_digits: dict[str, Tensor] = {}
        self._spaced: dict[tuple[int, int], Tensor] = {}
        self._spaced_at: dict[int, Tensor] = {}
        self._positions: dict[tuple[object, ...], Tensor] = {}
        self._types: dict[tuple[object, ...], Tensor] = {}
        self._digits: dict[Term, Tensor] = {}

    def at_words(self, at: Tensor) -> KeyReader:
        """A reader of other words, which shares the work done on the whole frame."""
        reader = KeyReader(self.frame, self.vocabularies, at)
        reader._type_digits, reader._spaced = self._type_digits, self._spaced
        return reader

    def place(self, term: Term) -> tuple[object, ...]:
        """Equal for terms that read the same types of the same words."""
        return id(self.frame[term.column].codes), term.near, term.far, term.test

    def is_per_type(self, template: Template) -> bool:
        """Whether the key depends on a single word's type."""
        terms = template.terms
        return not terms[0].is_range and len(set(map(self.place, terms))) == 1

    def types(self, term: Term) -> Tensor:
        """[M, W]: the types that the term reads."""
        if (place := self.place(term)) not in self._types:
            column = self.frame[term.column]
            if term.is_fixed:
                types = self._fixed_types(column, term.near)
            else:
                if (window := place[1:]) not in self._positions:
                    self._positions[window] = locate(term, self.frame, self.at)
                positions = self._positions[window]
                beyond = column.type_count + EDGE - positions
                types = column.codes.take(positions.clamp(min=0)).where(positions >= 0, beyond)
            self._types[place] = types
        return self._types[place]

    def _fixed_types(self, column: Column, offset: int) -> Tensor:
        """With edges laid between the sentences, an offset is only a shifted view."""
        gap, frame = max(abs(offset), _USUAL_REACH), self.frame
        if (key := (id(column.codes), gap)) not in self._spaced:
            spaced = column.codes.new_full(
                (frame.size + gap * (len(frame.lengths) + 1),), column.type_count
            )
            places = torch.arange(frame.size, device=frame.device).add_(frame.sentence, alpha=gap)
            self._spaced[key] = spaced
            spaced[gap:].scatter_(0, places, column.codes)
        if gap not in self._spaced_at:
            self._spaced_at[gap] = self.at.add(frame.sentence.gather(0, self.at), alpha=gap)
        return self._spaced[key][gap + offset :].gather(0, self._spaced_at[gap])[:, None]

    def type_keys(self, layout: KeyLayout) -> Tensor:
        """[types]: the key of each type, for a template that `is_per_type`."""
        return _packed(
            [self._digits_by_type(term.column)[:, None] for term in layout.template.terms], layout
        )[:, 0]

    def keys(self, layout: KeyLayout) -> Tensor:
        """[M, W]: one key for each combination of values in the template's ranges."""
        return _packed(list(map(self._term_digits, layout.template.terms)), layout)

    def _term_digits(self, term: Term) -> Tensor:
        if term not in self._digits:
            types = self.types(term)
            digits = self._digits_by_type(term.column).gather(0, types.flatten()).view_as(types)
            if term.is_range:  # A value counts once, however often the range holds it.
                digits = digits.sort(dim=1).values
                absent = len(self.vocabularies[term.column]) + 1
                digits[:, 1:].masked_fill_(digits[:, 1:] == digits[:, :-1], absent)
            self._digits[term] = digits
        return self._digits[term]

    def _digits_by_type(self, name: str) -> Tensor:
        if name not in self._type_digits:
            vocabulary = self.vocabularies[name]
            edge, absent = len(vocabulary), len(vocabulary) + 1
            known = self.frame[name].type_ids(vocabulary, absent)
            digits = torch.cat([known, known.new_tensor([edge, absent])])
            self._type_digits[name] = digits.to(self.at.device)
        return self._type_digits[name]


def _packed(digits: list[Tensor], layout: KeyLayout) -> Tensor:
    """Each term's digits [M, w] to the keys of all their combinations [M, product of w]."""
    keys = digits[0]
    for digit, radix in zip(digits[1:], layout.radices[1:], strict=True):
        keys = torch.add(digit[:, None], keys[:, :, None], alpha=radix).flatten(1)
    return keys
