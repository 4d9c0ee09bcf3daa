"""From a frame's strings to the integers that `ops.template_sum` takes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import compress, product, repeat
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.key_layout import KeyLayout
from etiqueta.features.templates import Term, Test
from etiqueta.features.type_table import Numbers, type_numbers
from etiqueta.ops.template_sum import FeatureIndex, TemplateCode, TermCode, template_sum
from etiqueta.ops.transfer import Integers
from etiqueta.text.document import WORD

Arguments = tuple[Tensor, Tensor, Tensor, FeatureIndex]

_WORDS_PER_TYPE = 4
"""With so many, it pays to sum a group's weights once for each type."""
_FEW = 64
"""On fewer words, one list for all fields is quicker than an array for each."""


class _Field(NamedTuple):
    """A column, numbered by a vocabulary or by the values that pass a test."""

    name: str
    vocabulary: Vocabulary
    unknown: int


class _Part(NamedTuple):
    """Some templates. Their digits are the rows `by_type` of a type's numbers, then `by_word`."""

    by_type: Integers
    by_word: list[_Field]
    features: FeatureIndex


def _numbered(fields: list[_Field], rows: list[list[str]]) -> Numbers:
    numbers: list[int] = []
    for (_, vocabulary, unknown), strings in zip(fields, rows, strict=True):
        numbers += map(vocabulary.index.get, strings, repeat(unknown))
    return np.array(numbers, np.int32).reshape(len(fields), len(rows[0]))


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
            terms = list(product(*map(self._term_numbers, layout.template.terms)))
            templates.append(TemplateCode(terms, layout.strides, layout.domain, own.numpy()))
        self._index = FeatureIndex.of(list(self._terms), templates)
        self._fields = [
            _Field(each.column, Vocabulary(each.values), -1)
            if isinstance(each, Test)
            else _Field(each, vocabularies[each], len(vocabularies[each]) + 1)
            for each in self._columns
        ]
        self._names = tuple(field.name for field in self._fields)
        self._readers: dict[tuple[tuple[bool, ...], torch.device], Reader] = {}

    def _term_numbers(self, term: Term) -> list[int]:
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

    def reader(self, frame: Frame) -> Reader:
        is_kept = (False,) * len(self._names)
        if frame.types is not None:
            is_kept = frame.types.holds(frame, self._names)
        if (key := (is_kept, frame.device)) not in self._readers:
            self._readers.setdefault(key, Reader(self._fields, is_kept, self._index, frame.device))
        return self._readers[key]


class Reader:
    """For frames on one device, whose table of word types keeps the fields that are `is_kept`."""

    def __init__(
        self,
        fields: list[_Field],
        is_kept: Sequence[bool],
        index: FeatureIndex,
        device: torch.device,
    ) -> None:
        self._fields, self._is_kept = fields, np.array(is_kept, np.bool_)
        self._index, self._on_device = index, index.to(device)
        self._kept = list(compress(fields, is_kept))
        self._whole = self._part(np.ones(len(index.ranges), np.bool_))
        # A *group* is the templates that read only the type of the word at one offset.
        column, test, shift, low, high, _ = index.terms.numpy()[index.terms_of.numpy()].T
        is_fixed = self._is_kept[column] & (test < 0) & (low > high)
        is_grouped = (is_fixed & (shift == shift[0])).all(0)
        self._ungrouped = self._part(~is_grouped)
        self._groups = {
            offset: self._part(is_grouped & (shift[0] == offset), offset)
            for offset in sorted(set(shift[0, is_grouped].tolist()))
        }

    def _part(self, chosen: np.ndarray, origin: int = 0) -> _Part:
        """The keys that are `chosen` [F], with offsets counted from `origin`."""
        index, device = self._index, self._on_device.keys.device
        used, terms_of = np.unique(index.terms_of.numpy()[chosen], return_inverse=True)
        terms = index.terms.numpy()[used]
        is_read = np.isin(np.arange(len(self._fields)), terms[:, :2])
        by_type, by_word = (np.flatnonzero(is_read & x) for x in (self._is_kept, ~self._is_kept))
        row_of = np.full(len(self._fields) + 1, -1)
        row_of[np.append(by_type, by_word)] = np.arange(is_read.sum())
        terms[:, :2] = row_of[terms[:, :2]]
        terms[:, 2] -= origin
        own = terms, terms_of, index.strides.numpy()[chosen], index.ranges.numpy()[chosen]
        shared = self._on_device.keys, self._on_device.tables
        tensors = [*(torch.from_numpy(each).to(device) for each in own), *shared]
        rows = self._is_kept.cumsum()[by_type] - 1
        return _Part(rows, [self._fields[number] for number in by_word], FeatureIndex(*tensors))

    def _describe(self, frame: Frame) -> Numbers:
        if frame[WORD].type_count < _FEW:
            return _numbered(self._kept, [frame[field.name].values for field in self._kept])
        numbers = [frame[f.name].type_numbers(f.vocabulary, f.unknown) for f in self._kept]
        return np.array(numbers, np.int32)

    def arguments(self, frame: Frame, at: Tensor | None, part: _Part | None = None) -> Arguments:
        """The digits, the offsets, the words to answer for (by default all) and the index."""
        by_type, by_word, index = part or self._whole
        digits = np.empty((len(by_type) + len(by_word), frame.size), np.int32)
        if len(by_type):  # The default mode would write to a copy first.
            numbers = type_numbers(frame, self._describe)[by_type]
            numbers.take(frame[WORD].coded.host, 1, digits[: len(by_type)], mode="clip")
        if frame.size >= _FEW:
            for row, field in enumerate(by_word, len(by_type)):
                digits[row] = frame[field.name].numbers(field.vocabulary, field.unknown)
        elif by_word:
            digits[len(by_type) :] = _numbered(by_word, [frame[f.name].strings() for f in by_word])
        at = frame.positions if at is None else at
        return torch.from_numpy(digits).to(frame.device), frame.offsets, at, index

    def scorer(self, frame: Frame, weights: Tensor) -> Callable[[slice], Tensor]:
        is_grouped = self._groups and frame.size > _WORDS_PER_TYPE * frame[WORD].type_count
        part = self._ungrouped if is_grouped else self._whole
        digits, offsets, at, index = self.arguments(frame, None, part)
        if not is_grouped:
            return lambda words: template_sum(digits, offsets, at[words], index, weights)
        types = frame[WORD].codes.int()[None]
        of_types = self._sums_of_types(type_numbers(frame, self._describe), weights)
        return lambda words: template_sum(digits, offsets, at[words], index, weights).add_(
            template_sum(types, offsets, at[words], *of_types)
        )

    def _sums_of_types(self, numbers: Numbers, weights: Tensor) -> tuple[FeatureIndex, Tensor]:
        """Templates that read the type at each group's offset, and their weights."""
        edge, device = numbers.shape[1], weights.device
        edges = np.array([len(field.vocabulary) for field in self._kept], np.int32)
        digits, types = np.column_stack([numbers, edges]), np.arange(edge + 1)
        words = torch.tensor([0, edge + 1], device=device), torch.from_numpy(types).to(device)
        rows = 1 + len(self._groups) * len(types)
        sums = weights.new_zeros(rows, weights.shape[1], dtype=torch.float32)
        for part, into in zip(self._groups.values(), sums[1:].split(len(types)), strict=True):
            own = torch.from_numpy(digits[part.by_type]).to(device)
            into.copy_(template_sum(own, *words, part.features, weights))
        terms = [TermCode(0, -1, offset, 0, -1, edge) for offset in self._groups]
        templates = [TemplateCode([[term]], [1], len(types), types) for term in range(len(terms))]
        return FeatureIndex.of(terms, templates).to(device), sums
