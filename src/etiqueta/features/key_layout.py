"""Templates as packed integer keys."""

from __future__ import annotations

import math
from collections.abc import Mapping

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.templates import EDGE_VALUE, Template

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
        self.width = math.prod(len(term.offsets) for term in template.terms if term.is_range)
        """How many keys a word has: one for each combination of the offsets in the ranges."""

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
