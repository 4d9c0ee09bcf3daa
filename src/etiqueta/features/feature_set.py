"""The features of a linear model: each value of each template that training saw, numbered."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Self

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from etiqueta.errors import RecipeError
from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.features.template_keys import KeyLayout, KeyReader
from etiqueta.features.templates import Template
from etiqueta.ops.key_index import KeyIndex, count_keys
from etiqueta.ops.ragged import split_by_budget, transposed

MAX_VALUES_PER_WORD = 1000

_BLOCK_WORDS = 2**16


class FeatureSet:
    """Features are rows 1, 2, ... of a weight matrix, template by template; row 0 is no feature."""

    def __init__(
        self,
        templates: Sequence[Template],
        vocabularies: dict[str, Vocabulary],
        keys: Sequence[Tensor],
    ) -> None:
        self.templates, self.vocabularies = list(templates), vocabularies
        self.layouts = [KeyLayout(template, vocabularies) for template in templates]
        *firsts, self.size = accumulate(map(len, keys), initial=1)
        self.indexes = [
            KeyIndex(each, layout.domain, first)
            for each, layout, first in zip(keys, self.layouts, firsts, strict=True)
        ]

    @classmethod
    def collect(cls, templates: Sequence[Template], frame: Frame, min_count: int) -> Self:
        """The features of a training frame; conjunctions need `min_count` occurrences."""
        names = sorted({term.column for template in templates for term in template.terms})
        vocabularies = {name: Vocabulary(sorted(set(frame[name].names))) for name in names}
        reader = KeyReader(frame, vocabularies)
        keys = []
        for template in templates:
            layout = KeyLayout(template, vocabularies)
            width = math.prod(len(term.offsets) for term in template.terms if term.is_range)
            if layout.domain >= 2**63 or width > MAX_VALUES_PER_WORD:
                raise RecipeError(f"the template '{template}' has too many values: drop a term")
            seen, counts = count_keys(reader.keys(layout).flatten(), layout.domain)
            is_common = counts >= (min_count if len(template.terms) > 1 else 1)
            keys.append(seen[is_common & layout.is_complete(seen)])
        return cls(templates, vocabularies, keys)

    def _reader(self, frame: Frame) -> KeyReader:
        reader = KeyReader(frame, self.vocabularies)
        reader.prepare(self.templates)
        return reader

    def rows(self, frame: Frame) -> Tensor:
        """[N, F], int32: the features of each word."""
        reader, numbers = self._reader(frame), range(len(self.templates))
        sentences = torch.arange(len(frame.lengths), device=frame.device)
        blocks = split_by_budget(sentences, frame.lengths, _BLOCK_WORDS) or [sentences]
        return torch.cat([self._rows(reader.select(block), numbers) for block in blocks])

    def _rows(self, reader: KeyReader, numbers: Sequence[int]) -> Tensor:
        rows = []
        for number in numbers:
            own = reader.narrowed(self.templates[number])
            keys = own.keys(self.layouts[number])
            found = self.indexes[number].find(keys.flatten()).view_as(keys).T
            if own.at is not None:
                found = found.new_zeros(len(found), reader.frame.size).index_copy_(1, own.at, found)
            rows.append(found)
        return transposed(torch.cat(rows))

    def scorer(self, frame: Frame, weights: Tensor) -> Callable[[Tensor], Tensor]:
        """A function from sentences [b] to the sum of each of their words' weights [n, K].

        Templates that depend on one word's type are summed here, once for each type and offset.
        """
        reader = self._reader(frame)
        by_place: dict[tuple[object, ...], list[int]] = {}
        others = []
        for number, template in enumerate(self.templates):
            if reader.is_per_type(template):
                by_place.setdefault(reader.place(template.terms[0]), []).append(number)
            else:
                others.append(number)
        terms = [self.templates[numbers[0]].terms[0] for numbers in by_place.values()]
        by_type, firsts = self._type_scores(reader, list(by_place.values()), weights)

        def score(sentences: Tensor) -> Tensor:
            part = reader.select(sentences)
            types = [
                part.types(term).int().T + first for term, first in zip(terms, firsts, strict=False)
            ]
            rows = (
                transposed(torch.cat(types)) if types else sentences.new_zeros(part.frame.size, 1)
            )
            scores = embedding_bag(rows, by_type, mode="sum")
            if others:
                scores += embedding_bag(self._rows(part, others), weights, mode="sum")
            return scores

        return score

    def _type_scores(
        self, reader: KeyReader, groups: list[list[int]], weights: Tensor
    ) -> tuple[Tensor, list[int]]:
        """[1 + all types, K]: zeros, then each group's sum for each type; and where each starts."""
        bags = [weights.new_zeros(1, 1, dtype=torch.int32)]
        for numbers in groups:
            rows = [self.indexes[n].find(reader.type_keys(self.layouts[n])) for n in numbers]
            bags.append(transposed(torch.stack(rows)))
        sizes = torch.cat([bag.new_full((len(bag),), bag.shape[1]) for bag in bags])
        offsets = sizes.cumsum(0, dtype=torch.int32).sub_(sizes)
        flat = torch.cat([bag.flatten() for bag in bags])
        return embedding_bag(flat, weights, offsets, mode="sum"), list(accumulate(map(len, bags)))

    def names(self, rows: Tensor | None = None) -> list[str]:
        """The features in `rows` [n], which must rise, as text; by default all of them."""
        names = []
        for layout, index in zip(self.layouts, self.indexes, strict=True):
            keys = index.keys
            if rows is not None:
                keys = keys[
                    rows[(rows >= index.first) & (rows < index.first + len(keys))] - index.first
                ]
            names += layout.describe(keys) if len(keys) else []
        return names

    def keeping(self, kept: Tensor) -> Self:
        """Only the features where `kept` [size] is true, and only the values that they use."""
        keys = [
            index.keys[kept[index.first : index.first + len(index.keys)]] for index in self.indexes
        ]
        digits = [layout.digits(each) for layout, each in zip(self.layouts, keys, strict=True)]
        used = {name: kept.new_zeros(len(each) + 2) for name, each in self.vocabularies.items()}
        for template, values in zip(self.templates, digits, strict=True):
            for term, digit in zip(template.terms, values, strict=True):
                used[term.column][digit] = True
        vocabularies, renumbered = {}, {}
        for name, is_used in used.items():
            is_used[-2:] = True
            strings = self.vocabularies[name].strings
            vocabularies[name] = Vocabulary(
                strings[i] for i in is_used[:-2].nonzero()[:, 0].tolist()
            )
            renumbered[name] = is_used.cumsum(0) - 1
        for template, values, packed in zip(self.templates, digits, keys, strict=True):
            packed.zero_()
            strides = KeyLayout(template, vocabularies).strides
            for term, digit, stride in zip(template.terms, values, strides, strict=True):
                packed += renumbered[term.column][digit] * stride
        return type(self)(self.templates, vocabularies, keys)

    def to(self, device: torch.device) -> Self:
        if self.indexes[0].keys.device == device:
            return self
        return type(self)(
            self.templates, self.vocabularies, [i.keys.to(device) for i in self.indexes]
        )

    def state(self) -> State:
        return {
            "templates": list(map(str, self.templates)),
            "vocabularies": {name: each.strings for name, each in self.vocabularies.items()},
            "keys": [i.keys.int() if i.domain < 2**31 else i.keys for i in self.indexes],
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        vocabularies = {
            name: Vocabulary(strings) for name, strings in state["vocabularies"].items()
        }
        templates = list(map(Template.parse, state["templates"]))
        return cls(templates, vocabularies, [keys.long() for keys in state["keys"]])
