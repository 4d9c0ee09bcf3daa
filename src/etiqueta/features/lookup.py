"""From a frame's strings to the integers that `ops.template_sum` takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, product

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.template_keys import KeyLayout
from etiqueta.features.templates import Term, Test
from etiqueta.features.type_table import word_numbers
from etiqueta.ops.template_sum import FeatureIndex, TemplateCode, TermCode
from etiqueta.ops.transfer import Integers


@dataclass(frozen=True, eq=False)
class _Field:
    """A column, numbered by a vocabulary or by the values that pass a test."""

    name: str
    vocabulary: Vocabulary
    unknown: int


@dataclass(frozen=True, eq=False)
class _Reading:
    """The fields that a table of word types keeps, the others, and an index for that order."""

    by_type: list[_Field]
    by_word: list[_Field]
    index: FeatureIndex

    def describe(self, frame: Frame) -> Integers:
        return np.array([frame[f.name].type_numbers(f.vocabulary, f.unknown) for f in self.by_type])


class Lookup:
    def __init__(
        self,
        layouts: Sequence[KeyLayout],
        keys: Sequence[Tensor],
        vocabularies: Mapping[str, Vocabulary],
    ) -> None:
        self._vocabularies = vocabularies
        self._columns: dict[str | Test, int] = {}
        self._terms: dict[TermCode, int] = {}
        templates = []
        for layout, own in zip(layouts, keys, strict=True):
            terms = list(product(*map(self._numbered, layout.template.terms)))
            templates.append(TemplateCode(terms, layout.strides, layout.domain, own.cpu().numpy()))
        self._index = FeatureIndex.of(list(self._terms), templates)
        self._fields = [
            _Field(each.column, Vocabulary(each.values), -1)
            if isinstance(each, Test)
            else _Field(each, vocabularies[each], len(vocabularies[each]) + 1)
            for each in self._columns
        ]
        self._names = tuple(field.name for field in self._fields)
        self._readings: dict[tuple[tuple[bool, ...], torch.device], _Reading] = {}

    def _numbered(self, term: Term) -> list[int]:
        """A range is a term for each offset, which is absent where a nearer one has its value."""
        column = self._columns.setdefault(term.column, len(self._columns))
        edge, offsets = len(self._vocabularies[term.column]), term.offsets
        if term.test is not None:
            test = self._columns.setdefault(term.test, len(self._columns))
            codes = [TermCode(column, test, 0, min(offsets), max(offsets), edge)]
        else:
            codes = [
                TermCode(column, -1, shift, min(near, default=0), max(near, default=-1), edge)
                for shift, near in ((shift, offsets[:n]) for n, shift in enumerate(offsets))
            ]
        return [self._terms.setdefault(code, len(self._terms)) for code in codes]

    def arguments(
        self, frame: Frame, at: Tensor | None
    ) -> tuple[Tensor, Tensor, Tensor, FeatureIndex]:
        """The digits, the offsets, the words to answer for (by default all) and the index."""
        reading = self._reading(frame)
        digits = np.empty((len(self._fields), frame.size), np.int32)
        if count := len(reading.by_type):
            word_numbers(frame, reading.describe, out=digits[:count])
        for row, field in enumerate(reading.by_word, count):
            digits[row] = frame[field.name].numbers(field.vocabulary, field.unknown)
        at = frame.positions if at is None else at
        return torch.from_numpy(digits).to(frame.device), frame.offsets, at, reading.index

    def _reading(self, frame: Frame) -> _Reading:
        is_kept = (False,) * len(self._names)
        if frame.types is not None:
            is_kept = frame.types.holds(frame, self._names)
        if (key := (is_kept, frame.device)) not in self._readings:
            order = np.argsort(np.logical_not(is_kept), kind="stable")
            terms = self._index.terms.numpy().copy()
            terms[:, :2] = np.append(order.argsort(), -1)[terms[:, :2]]
            index = self._index._replace(terms=torch.from_numpy(terms)).to(frame.device)
            others = [self._fields[number] for number in order[sum(is_kept) :]]
            reading = _Reading(list(compress(self._fields, is_kept)), others, index)
            self._readings.setdefault(key, reading)
        return self._readings[key]
