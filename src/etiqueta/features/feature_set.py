"""The features of a linear model: each value of each template that training saw, numbered."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Self

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.key_layout import KeyLayout
from etiqueta.features.lookup import Lookup
from etiqueta.features.source import State
from etiqueta.features.templates import Template
from etiqueta.ops.template_sum import template_keys, template_rows, template_sum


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
        self.keys = [each.cpu() for each in keys]
        """For each template, the sorted keys of its features, on the host."""
        *self.firsts, self.size = accumulate(map(len, keys), initial=1)

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self.layouts, self.keys, self.vocabularies)

    @cached_property
    def columns(self) -> frozenset[str]:
        """Every column that a template captures or tests."""
        return frozenset(name for template in self.templates for name in template.columns)

    def rows(self, frame: Frame, at: Tensor | None = None) -> Tensor:
        """[N, F], int32: the features of each word; or only of the words `at` [n], which rise."""
        return template_rows(*self._lookup.reader(frame).arguments(frame, at))

    def sums(self, frame: Frame, weights: Tensor, at: Tensor | None = None) -> Tensor:
        """[N, K] or [n, K], with no gradient: the sum of those rows of `weights` [size, K]."""
        return template_sum(*self._lookup.reader(frame).arguments(frame, at), weights)

    def scorer(self, frame: Frame, weights: Tensor) -> Callable[[slice], Tensor]:
        """`sums` as a function of a run of words, for a caller that will ask for them all."""
        return self._lookup.reader(frame).scorer(frame, weights)

    def names(self, rows: Tensor | None = None) -> list[str]:
        """The features in `rows` [n], which must rise, as text; by default all of them."""
        names, rows = [], rows if rows is None else rows.cpu()
        for layout, keys, first in zip(self.layouts, self.keys, self.firsts, strict=True):
            if rows is not None:
                keys = keys[rows[(rows >= first) & (rows < first + len(keys))] - first]
            names += layout.describe(keys) if len(keys) else []
        return names

    def keeping(self, kept: Tensor) -> Self:
        """Only the features where `kept` [size] is true, and only the values that they use."""
        kept = kept.cpu()
        keys = [
            each[kept[first : first + len(each)]]
            for each, first in zip(self.keys, self.firsts, strict=True)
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

    def state(self) -> State:
        return {
            "templates": list(map(str, self.templates)),
            "vocabularies": {name: each.strings for name, each in self.vocabularies.items()},
            "keys": [
                keys.int() if layout.domain < 2**31 else keys
                for keys, layout in zip(self.keys, self.layouts, strict=True)
            ],
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        vocabularies = {
            name: Vocabulary(strings) for name, strings in state["vocabularies"].items()
        }
        templates = list(map(Template.parse, state["templates"]))
        return cls(templates, vocabularies, [keys.long() for keys in state["keys"]])


class KeyReader:
    """Reads the keys of templates, whether they are features or not."""

    def __init__(self, layouts: Sequence[KeyLayout], vocabularies: dict[str, Vocabulary]) -> None:
        self._lookup = Lookup(layouts, [torch.zeros(0).long()] * len(layouts), vocabularies)
        self._widths = [layout.width for layout in layouts]

    def __call__(self, frame: Frame) -> list[Tensor]:
        """For each template [width, N]."""
        keys = template_keys(*self._lookup.reader(frame).arguments(frame, None))
        return list(keys.split(self._widths)) if self._widths else []
