"""A frame's columns as a model's digits.

Here a digit counts from the sentence's edge: a vocabulary's V values are -V to -1, the edge is 0
and an absent value is 1. Multiplying by zero then turns any value into the edge.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Test
from etiqueta.features.type_table import type_numbers
from etiqueta.ops.transfer import Integers, Mirrored, send
from etiqueta.text.document import WORD

ABSENT = 1

Field = str | Test
"""A column's digits, or 1 where a word passes a test and 0 elsewhere."""


def column_of(field: Field) -> str:
    return field if isinstance(field, str) else field.column


class Fields:
    """A model's fields in *bases*: those of one base share their codes. Base 0 has the word's."""

    def __init__(self, bases: Mapping[Field, int], vocabularies: Mapping[str, Vocabulary]) -> None:
        self.base_of = bases
        self.by_base = [
            [field for field, base in bases.items() if base == number]
            for number in range(max(bases.values()) + 1)
        ]
        self._vocabularies = {
            field: vocabularies[field] if isinstance(field, str) else Vocabulary(field.values)
            for field in bases
        }

    @staticmethod
    def bases(fields: Sequence[Field], frame: Frame) -> tuple[int, ...]:
        """The base of each of `fields`, computing the columns that no table of types holds."""
        columns = [
            None if frame.types is not None and frame.is_per_type(name) else frame[name]
            for name in map(column_of, fields)
        ]
        numbers = {frame[WORD].coded.identity if frame.types is None else None: 0}
        return tuple(
            0 if each is None else numbers.setdefault(each.coded.identity, len(numbers))
            for each in columns
        )

    def digits(self, field: Field, column: Column) -> Integers:
        """[types]."""
        vocabulary = self._vocabularies[field]
        if isinstance(field, Test):
            return (column.type_numbers(vocabulary) >= 0).astype(np.int64)
        return column.type_numbers(vocabulary, len(vocabulary) + ABSENT) - len(vocabulary)

    def of_word_types(self, frame: Frame) -> Integers:
        """[fields of base 0, T]."""
        return np.array([self.digits(field, frame[column_of(field)]) for field in self.by_base[0]])


class Digits:
    """The fields of one frame, by type. Each base has one more type at its end, the edge."""

    def __init__(self, fields: Fields, frame: Frame) -> None:
        self.fields, self.frame = fields, frame
        others = [field for base in fields.by_base[1:] for field in base]
        self.columns = [frame[WORD], *(frame[column_of(each[0])] for each in fields.by_base[1:])]
        self.place = {field: place for place, field in enumerate(others)}
        if others:
            tables = [fields.digits(field, frame[column_of(field)]) for field in others]
            self._starts = list(accumulate((len(each) + 1 for each in tables), initial=0))
            edge = np.zeros(1, np.int64)
            joined = np.concatenate([part for each in tables for part in (each, edge)])
            sent = Mirrored(joined, frame.device), Mirrored(np.array(self._starts), frame.device)
            send([*sent, *(column.coded for column in self.columns)])
            self._others, self._firsts = sent[0].tensor.int(), sent[1].tensor

    @cached_property
    def _of_words(self) -> Tensor:
        return type_numbers(self.frame, self.fields.of_word_types)

    def table(self, base: int) -> Tensor:
        """[fields of the base, its types + 1], int32."""
        if base == 0:
            return self._of_words
        own = self.fields.by_base[base]
        first = self.place[own[0]]
        return self._others[self._starts[first] : self._starts[first + len(own)]].view(len(own), -1)

    def of_words(self, rows: Tensor, words: slice) -> Tensor:
        """[len(rows), n]: these `rows` of base 0's table, at each word."""
        codes = self.codes(0, words).expand(len(rows), -1)
        return self._of_words.index_select(0, rows).gather(1, codes)

    def of_others(self, fields: Sequence[Field], places: Tensor, words: slice) -> Tensor:
        """[len(fields), n], for fields of the other bases. `places` holds each one's `place`."""
        codes = torch.stack([self.codes(self.fields.base_of[field], words) for field in fields])
        codes += self._firsts.index_select(0, places).unsqueeze(1)
        return self._others.index_select(0, codes.view(-1)).view_as(codes)

    def codes(self, base: int, words: slice) -> Tensor:
        codes = self.columns[base].codes
        return codes if words.stop - words.start == self.frame.size else codes[words]
