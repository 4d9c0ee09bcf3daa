"""A model's look-up, laid out once for each way that a frame can hold its columns."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, compress

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.lookup.fields import Digits, Field, Fields, column_of
from etiqueta.features.lookup.finder import Finder, Known
from etiqueta.features.lookup.terms import TermReader
from etiqueta.features.templates import Term
from etiqueta.features.type_table import word_numbers
from etiqueta.ops.arrays import ON_HOST, Arrays
from etiqueta.ops.chain import block_rows
from etiqueta.ops.ragged import transposed
from etiqueta.ops.transfer import Integers
from etiqueta.text.document import WORD

Scorer = Callable[[slice], Tensor]
"""From the words of a run of whole sentences to the sum of each one's weights [n, K]."""


def _terms_of(known: Sequence[Known]) -> list[Term]:
    return [term for each in known for term in each.layout.template.terms]


def _fields_of(known: Sequence[Known]) -> list[Field]:
    fields = (field for term in _terms_of(known) for field in (term.column, term.test))
    return [field for field in dict.fromkeys(fields) if field is not None]


def _rows(fields: Sequence[Hashable]) -> dict[Hashable, int]:
    return {field: row for row, field in enumerate(fields)}


def _summed(weights: Tensor, rows: np.ndarray) -> np.ndarray:
    """[n, K], from `weights` on the host and `rows` [n, F]."""
    return np.add.reduce(weights.numpy(force=True).take(rows.T, 0))


class Lookup:
    def __init__(self, known: Sequence[Known], vocabularies: Mapping[str, Vocabulary]) -> None:
        self._known, self._vocabularies = list(known), vocabularies
        self._fields = _fields_of(known)
        self._names = tuple(map(column_of, self._fields))
        self._of_words: dict[tuple[bool, ...], Fields] = {}
        self._short: dict[tuple[bool, ...], _ShortPlan] = {}
        self._plans: dict[Hashable, _Plan] = {}

    def rows(self, frame: Frame, at: Tensor | None = None) -> Tensor:
        """[N, F], int32; or [n, F] for only the words `at` [n], which rise and are at least one."""
        if at is not None and (frame.is_short or not self._known):
            return self.rows(frame).index_select(0, at)
        if not self._known:
            return frame.lengths.new_zeros(frame.size, 1, dtype=torch.int32)
        if frame.is_short:
            return torch.from_numpy(self._short_plan(frame).rows(frame)).to(frame.device)
        plan = self._plan(frame)
        reader, finder = plan.plain
        terms = reader.of(Digits(plan.bases, frame))(slice(0, frame.size))
        return torch.cat(list(map(finder, terms if at is None else _only(terms, at))))

    def scorer(self, frame: Frame, weights: Tensor) -> Scorer:
        if self._known and not frame.is_short:
            return self._plan(frame).scorer(frame, weights)
        if self._known and weights.is_cpu and not weights.requires_grad:
            found = self._short_plan(frame).rows(frame)
            return lambda words: torch.from_numpy(_summed(weights, found[words]))
        rows = self.rows(frame)
        return lambda words: embedding_bag(rows[words], weights, mode="sum")

    def sums_at(self, frame: Frame, weights: Tensor, at: Integers) -> np.ndarray:
        if self._known and weights.is_cpu:
            return _summed(weights, self._short_plan(frame).rows(frame, at))
        return self.scorer(frame, weights)(slice(0, frame.size)).numpy(force=True)[at]

    def _lasting(self, frame: Frame) -> tuple[bool, ...]:
        """Whether a table of types holds each field."""
        if frame.types is None:
            return (False,) * len(self._names)
        return frame.types.holds(frame, self._names)

    def _word_fields(self, chosen: tuple[bool, ...]) -> Fields:
        """One object for all plans, so that a table of types keeps its digits once."""
        if chosen not in self._of_words:
            self._of_words[chosen] = Fields(compress(self._fields, chosen), self._vocabularies)
        return self._of_words[chosen]

    def _short_plan(self, frame: Frame) -> _ShortPlan:
        if (lasting := self._lasting(frame)) not in self._short:
            others = compress(self._fields, (not each for each in lasting))
            self._short[lasting] = _ShortPlan(
                self._known, self._word_fields(lasting), Fields(others, self._vocabularies)
            )
        return self._short[lasting]

    def _plan(self, frame: Frame) -> _Plan:
        lasting = self._lasting(frame)
        columns = [None if x else frame[name] for name, x in zip(self._names, lasting, strict=True)]
        numbers = {frame[WORD].coded.identity if frame.types is None else None: 0}
        base_of = tuple(
            0 if each is None else numbers.setdefault(each.coded.identity, len(numbers))
            for each in columns
        )
        if (key := (base_of, frame.device)) not in self._plans:
            members = [tuple(each == base for each in base_of) for base in range(len(numbers))]
            bases = [self._word_fields(members[0])]
            bases += [Fields(compress(self._fields, x), self._vocabularies) for x in members[1:]]
            self._plans[key] = _Plan(self._known, bases, frame.layout.arrays)
        return self._plans[key]


class _ShortPlan:
    """For a few words, on the host."""

    def __init__(self, known: list[Known], lasting: Fields, others: Fields) -> None:
        self._lasting, self._others = lasting, others
        row_of = _rows([*lasting.fields, *others.fields])
        self._terms = TermReader(_terms_of(known), row_of, ON_HOST)
        self._finder = Finder(known, self._terms.rows.__getitem__, ON_HOST)

    def rows(self, frame: Frame, at: Integers | None = None) -> np.ndarray:
        if not frame.size:
            return np.zeros((0, self._finder.width), np.int32)
        parts = [word_numbers(frame, self._lasting.of_types)] if self._lasting.fields else []
        parts += [self._others.of_words(frame)] if self._others.fields else []
        terms = self._terms(np.concatenate(parts), frame.layout.on_host.room)
        return self._finder(terms if at is None else terms.take(at, 1))


class _Plan:
    """A *group* is the templates that read one base at one offset, and so one type's values.

    A group's weights are summed once for each type, and not for each word.
    """

    def __init__(self, known: list[Known], bases: list[Fields], arrays: Arrays) -> None:
        self._known, self.bases, self._arrays = known, bases, arrays
        base_of = {field: number for number, base in enumerate(bases) for field in base.fields}
        self._groups: dict[tuple[int, int], list[Known]] = {}
        self._others: list[Known] = []
        for each in known:
            terms = each.layout.template.terms
            places = {(base_of[term.column], term.near) for term in terms}
            if len(places) == 1 and all(term.is_fixed for term in terms):
                self._groups.setdefault(places.pop(), []).append(each)
            else:
                self._others.append(each)

    @cached_property
    def plain(self) -> tuple[_Reader, Finder]:
        reader = _Reader(self.bases, self._known, [], self._arrays)
        return reader, Finder(self._known, reader.terms.rows.__getitem__, self._arrays)

    @cached_property
    def _grouped(self) -> tuple[_Reader, Finder | None, list[Finder]]:
        def by_type(base: int, known: list[Known]) -> Finder:
            row_of = _rows(self.bases[base].fields)
            return Finder(known, lambda term: [row_of[term.column]], self._arrays)

        reader = _Reader(self.bases, self._others, list(self._groups), self._arrays)
        rows_of = reader.terms.rows.__getitem__
        finder = Finder(self._others, rows_of, self._arrays) if self._others else None
        return reader, finder, [by_type(base, known) for (base, _), known in self._groups.items()]

    def scorer(self, frame: Frame, weights: Tensor) -> Scorer:
        digits, (reader, finder, by_type) = Digits(self.bases, frame), self._grouped
        parts = [
            embedding_bag(own(digits.table(base)), weights, mode="sum")
            for (base, _), own in zip(self._groups, by_type, strict=True)
        ]
        edges = self._arrays.constant(
            [[stop - 1] for stop in accumulate(map(len, parts))], np.int32
        )
        sums, read = torch.cat([weights[:0], *parts]), reader.of(digits)

        def score(words: slice) -> Tensor:
            scores, done = weights.new_empty(words.stop - words.start, weights.shape[1]), 0
            for terms in read(words):
                own = scores[done : (done := done + terms.shape[1])]
                found = (
                    [] if finder is None else [embedding_bag(finder(terms), weights, mode="sum")]
                )
                if by_type:
                    types = transposed(terms[: len(by_type)].add_(edges))
                    found.append(embedding_bag(types, sums, mode="sum"))
                if len(found) == 2:
                    torch.add(found[0], found[1], out=own)
                else:
                    own.copy_(found[0])
            return scores

        return score


class _Reader:
    """Reads the types of `groups`, counted from the edge, and then the terms of `known`."""

    def __init__(
        self, bases: list[Fields], known: list[Known], groups: list[tuple[int, int]], arrays: Arrays
    ) -> None:
        needed, self._grouped = _fields_of(known), {base for base, _ in groups}
        # A base's own types are one more field, named by its number, as no column can be.
        order: list[Hashable] = []
        self._wanted: dict[int, Tensor] = {}
        for number, base in enumerate(bases):
            own = [field for field in base.fields if field in needed]
            order += [*own, str(number)] if number in self._grouped else own
            if own or number in self._grouped:
                self._wanted[number] = arrays.constant(list(map(base.fields.index, own)))
        types = [Term(str(base), offset, offset) for base, offset in groups]
        self.terms = TermReader([*types, *_terms_of(known)], _rows(order), arrays)
        self._height = self.terms.height + len(known)

    def of(self, digits: Digits) -> Callable[[slice], Iterator[Tensor]]:
        """From some words to their terms [height, n], in runs small enough for the cache."""
        layout, tables = digits.frame.layout, []
        for base, rows in self._wanted.items():
            table = digits.table(base).index_select(0, rows)
            if base in self._grouped:
                types = layout.arrays.arange(1 - table.shape[1], 1).int()
                table = torch.cat([table, types[None]])
            tables.append((base, table))
        room, budget = layout.room, 4 * block_rows(self._height, digits.frame.device)

        def read(words: slice) -> Iterator[Tensor]:
            for _, run in layout.runs(words, budget):
                yield self.terms(digits.at_words(tables, run), room[:, run].contiguous())

        return read


def _only(runs: Iterator[Tensor], at: Tensor) -> Iterator[Tensor]:
    """Of the terms [height, n] of successive runs of words, those of the words `at`."""
    first, on_host = 0, at.cpu().numpy()
    for terms in runs:
        low, high = on_host.searchsorted([first, first + terms.shape[1]]).tolist()
        if low < high:
            yield terms.gather(1, (at[low:high] - first).expand(len(terms), -1))
        first += terms.shape[1]
