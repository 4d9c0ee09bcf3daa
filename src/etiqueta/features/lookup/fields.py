"""A frame's columns as a model's digits.

Here a digit counts from the sentence's edge: a vocabulary's V values are -V to -1, the edge is 0
and an absent value is 1. Multiplying by zero then turns any value into the edge.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, repeat

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Test
from etiqueta.features.type_table import Numbers, type_numbers
from etiqueta.ops.transfer import Mirrored, send
from etiqueta.text.document import WORD

ABSENT = 1

Field = str | Test
"""A column's digits, or 1 where a word passes a test and 0 elsewhere."""

_FEW_TYPES = 64


def column_of(field: Field) -> str:
    return field if isinstance(field, str) else field.column


class Fields:
    """Some of a model's fields, and how to number their strings."""

    def __init__(self, fields: Iterable[Field], vocabularies: Mapping[str, Vocabulary]) -> None:
        self.fields = list(fields)
        self.names = list(map(column_of, self.fields))
        # For each: the number of a string, that of any other, and that of the edge.
        self._numbering = [
            (dict.fromkeys(field.values, 1).get, 0, 0)
            if isinstance(field, Test)
            else (vocabularies[field].index.get, (edge := len(vocabularies[field])) + ABSENT, edge)
            for field in self.fields
        ]
        self._edges = np.array([edge for _, _, edge in self._numbering], np.int32)[:, None]

    def of_types(self, frame: Frame) -> Numbers:
        """[fields, T], for fields that share their codes."""
        columns = list(map(frame.__getitem__, self.names))
        if columns[0].type_count < _FEW_TYPES:
            return self._of_strings([column.values for column in columns])
        digits = np.empty((len(columns), columns[0].type_count), np.int32)
        for row, column, (find, other, edge) in zip(digits, columns, self._numbering, strict=True):
            own = np.fromiter(map(find, column.names, repeat(other)), np.int32, len(column.names))
            np.subtract(own if column.of_type is None else own[column.of_type], edge, out=row)
        return digits

    def of_words(self, frame: Frame) -> Numbers:
        """[fields, N], for a few words."""
        return self._of_strings(map(Column.strings, map(frame.__getitem__, self.names)))

    def _of_strings(self, rows: Iterable[list[str]]) -> Numbers:
        numbers: list[int] = []
        for strings, (find, other, _) in zip(rows, self._numbering, strict=True):
            numbers += map(find, strings, repeat(other))
        return np.array(numbers, np.int32).reshape(len(self.names), -1) - self._edges


class Digits:
    """The fields of one large frame on its device, by type.

    Fields come in *bases*: those of one base share their codes, and base 0 has the word's. Each
    base has one more type at its end, the edge.
    """

    def __init__(self, bases: Sequence[Fields], frame: Frame) -> None:
        self._bases, self.frame = bases, frame
        self.columns = [frame[WORD], *(frame[base.names[0]] for base in bases[1:])]
        tables = [np.pad(base.of_types(frame), ((0, 0), (0, 1))).ravel() for base in bases[1:]]
        self._starts = list(accumulate(map(len, tables), initial=0))
        joined = Mirrored(np.concatenate([np.zeros(0, np.int64), *tables]), frame.device)
        send([joined, *(column.coded for column in self.columns)])
        self._others = joined.tensor.int()

    @cached_property
    def _of_words(self) -> Tensor:
        return type_numbers(self.frame, self._bases[0].of_types)

    def table(self, base: int) -> Tensor:
        """[fields of the base, its types + 1], int32."""
        if base == 0:
            return self._of_words
        own = self._others[self._starts[base - 1] : self._starts[base]]
        return own.view(len(self._bases[base].names), -1)

    def at_words(self, tables: Sequence[tuple[int, Tensor]], words: slice) -> Tensor:
        """[all rows, n], from some bases and rows [_, types] for each."""
        heights = [len(table) for _, table in tables]
        fields = self._others.new_empty(sum(heights), words.stop - words.start)
        for (base, table), part in zip(tables, fields.split(heights), strict=True):
            torch.gather(table, 1, self.columns[base].codes[words].expand_as(part), out=part)
        return fields
