"""A model's look-up, laid out once for each way that a frame can hold its columns."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from etiqueta.features.frame import Frame
from etiqueta.features.lookup.fields import Digits, Field, Fields
from etiqueta.features.lookup.finder import Finder, Known
from etiqueta.features.lookup.terms import TermReader
from etiqueta.features.template_keys import KeyLayout
from etiqueta.features.templates import Term
from etiqueta.ops.chain import block_rows
from etiqueta.ops.ragged import transposed


def _fields_of(terms: Sequence[Term]) -> list[Field]:
    fields = (field for term in terms for field in (term.column, term.test) if field is not None)
    return list(dict.fromkeys(fields))


def _terms_of(known: Sequence[Known]) -> list[Term]:
    return [term for each in known for term in each.layout.template.terms]


def _code_field(base: int) -> str:
    """The name under which a base's own codes are read. No column's name starts with a digit."""
    return str(base)


class Lookup:
    """The features of `layouts`: each has its sorted `keys`, numbered from one of `firsts`."""

    def __init__(
        self, layouts: Sequence[KeyLayout], keys: Sequence[Tensor], firsts: Sequence[int]
    ) -> None:
        self._known = list(map(Known, layouts, keys, firsts))
        self._fields = _fields_of(_terms_of(self._known))
        self._plans: dict[tuple[int, ...], _Plan] = {}

    def _plan(self, frame: Frame) -> _Plan:
        bases = Fields.bases(self._fields, frame)
        if bases not in self._plans:
            self._plans[bases] = _Plan(self._known, dict(zip(self._fields, bases, strict=True)))
        return self._plans[bases]

    def rows(self, frame: Frame) -> Tensor:
        """[N, F], int32."""
        if not self._known:
            return frame.lengths.new_zeros(frame.size, 1, dtype=torch.int32)
        plan = self._plan(frame)
        reader, digits = (
            plan.searched if frame.is_short else plan.tabled,
            Digits(plan.fields, frame),
        )
        assert reader.finder is not None
        found = [reader.finder(each) for each in reader.terms(digits, slice(0, frame.size))]
        if len(found) == 1:
            return found[0]
        empty = frame.lengths.new_zeros(0, reader.finder.width, dtype=torch.int32)
        return torch.cat([empty, *found])

    def scorer(self, frame: Frame, weights: Tensor) -> Callable[[slice], Tensor]:
        """A function from a run of whole sentences' words to their summed `weights` [n, K]."""
        if not self._known:
            return lambda words: weights.new_zeros(words.stop - words.start, weights.shape[1])
        plan = self._plan(frame)
        digits = Digits(plan.fields, frame)
        reader = plan.searched if frame.is_short else plan.grouped
        sums = plan.group_sums(digits, weights) if reader.group_count else None

        def score_terms(terms: Tensor) -> Tensor:
            scores = None
            if sums is not None:
                types = transposed(terms[: reader.group_count].add_(sums[1]))
                scores = embedding_bag(types, sums[0], mode="sum")
            if reader.finder is not None:
                others = embedding_bag(reader.finder(terms), weights, mode="sum")
                scores = others if scores is None else scores.add_(others)
            assert scores is not None
            return scores

        def score(words: slice) -> Tensor:
            parts = list(map(score_terms, reader.terms(digits, words)))
            return parts[0] if len(parts) == 1 else torch.cat([weights[:0], *parts])

        return score


class _Plan:
    """A *group* is the templates that read one base at one offset, and so one type's values.

    On a large batch a group's weights are summed once for each type, and not for each word.
    """

    def __init__(self, known: list[Known], bases: dict[Field, int]) -> None:
        self.known = known
        vocabularies = {
            term.column: vocabulary
            for each in known
            for term, vocabulary in zip(
                each.layout.template.terms, each.layout.vocabularies, strict=True
            )
        }
        self.fields = Fields(bases, vocabularies)
        self.groups: dict[tuple[int, int], list[Known]] = {}
        self.others: list[Known] = []
        for each in known:
            terms = each.layout.template.terms
            places = {(bases[term.column], term.near) for term in terms}
            if len(places) == 1 and all(term.is_fixed for term in terms):
                self.groups.setdefault(places.pop(), []).append(each)
            else:
                self.others.append(each)

    @cached_property
    def searched(self) -> _Reader:
        return _Reader(self, self.known, [], tables=False)

    @cached_property
    def tabled(self) -> _Reader:
        return _Reader(self, self.known, [], tables=True)

    @cached_property
    def grouped(self) -> _Reader:
        return _Reader(self, self.others, list(self.groups), tables=True)

    @cached_property
    def _group_finders(self) -> list[Finder]:
        def finder(base: int, known: list[Known]) -> Finder:
            fields = self.fields.by_base[base]
            return Finder(known, lambda term: [fields.index(term.column)], tables=True)

        return [finder(base, known) for (base, _), known in self.groups.items()]

    def group_sums(self, digits: Digits, weights: Tensor) -> tuple[Tensor, Tensor]:
        """Each group's sum for each type [all types, K], and the row of each one's edge [G, 1]."""
        sums = [
            embedding_bag(finder(digits.table(base)), weights, mode="sum")
            for (base, _), finder in zip(self.groups, self._group_finders, strict=True)
        ]
        edges = [[stop - 1] for stop in accumulate(map(len, sums))]
        return torch.cat(sums), torch.tensor(edges, dtype=torch.int32, device=weights.device)


class _Reader:
    """Reads the types of `groups`, counted from the edge, and then the terms of `known`."""

    def __init__(
        self, plan: _Plan, known: list[Known], groups: list[tuple[int, int]], *, tables: bool
    ) -> None:
        fields, device = plan.fields, plan.known[0].keys.device
        needed = _fields_of(_terms_of(known))
        of_words = [field for field in fields.by_base[0] if field in needed]
        others = [field for base in fields.by_base[1:] for field in base]
        self._others = [field for field in others if field in needed]
        self._word_rows, self._places = (
            torch.tensor(list(map(among.index, own)), dtype=torch.long, device=device)
            for among, own in ((fields.by_base[0], of_words), (others, self._others))
        )
        self._bases = list(dict.fromkeys(base for base, _ in groups))
        order: list[Hashable] = [*of_words, *self._others, *map(_code_field, self._bases)]
        types = [Term(_code_field(base), offset, offset) for base, offset in groups]
        row_of = {field: row for row, field in enumerate(order)}
        self._terms = TermReader([*types, *_terms_of(known)], row_of, device)
        self.group_count = len(groups)
        self.finder = Finder(known, self._terms.rows.__getitem__, tables=tables) if known else None

    def terms(self, digits: Digits, words: slice) -> Iterator[Tensor]:
        """[height, n] for runs of the sentences of `words`, each small enough for the cache."""
        frame = digits.frame
        height = self._terms.height + (self.finder.width if self.finder else 0)
        for run in _runs(frame, words, 2 * block_rows(height, frame.device)):
            parts = []
            if len(self._word_rows):
                parts.append(digits.of_words(self._word_rows, run))
            if self._others:
                parts.append(digits.of_others(self._others, self._places, run))
            for base in self._bases:
                parts.append(
                    (digits.codes(base, run).int() - digits.columns[base].type_count)[None]
                )
            room = frame.layout.room
            room = room if run.stop - run.start == frame.size else room[:, run].contiguous()
            yield self._terms(parts[0] if len(parts) == 1 else torch.cat(parts), room)


def _runs(frame: Frame, words: slice, budget: int) -> list[slice]:
    if 0 < words.stop - words.start <= budget:
        return [words]
    return [run.words for run in frame.layout.runs(words, budget)]
