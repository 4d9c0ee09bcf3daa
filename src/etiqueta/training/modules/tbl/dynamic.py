"""The parts of templates that read the current tags, and so change as rules apply."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, product

import torch
from torch import Tensor

from etiqueta.features.templates import Term
from etiqueta.features.term_positions import locate, nearest, window
from etiqueta.models.tbl.rules import TAG
from etiqueta.training.modules.tbl.corpus import TaggedCorpus, width

MAX_DOMAIN = 2**52
"""Keys are summed by a matrix product, and a double is exact up to here."""


class DynamicParts:
    """Reads each of `parts` as one key, whose digits are its terms' values.

    A part with ranges has a row for each combination of their offsets; there are D rows in all.
    """

    def __init__(self, parts: Sequence[tuple[Term, ...]], corpus: TaggedCorpus) -> None:
        self.corpus = corpus
        terms = list(dict.fromkeys(term for part in parts for term in part))
        fixed = [term for term in terms if term.is_fixed]
        self._others = [term for term in terms if not term.is_fixed]
        self._fixed_offsets = corpus.gold.new_tensor([term.near for term in fixed])
        self._offsets = {(t.near, t.far): corpus.gold.new_tensor(t.offsets) for t in self._others}
        self._located = {
            (term.near, term.far, term.test): self._locate_once(term)
            for term in self._others
            if term.test and term.test.column != TAG
        }
        labels = corpus.vocabulary(TAG)
        self._passes = {
            term.test: torch.tensor(
                [label in term.test.values for label in [*labels, None]], device=corpus.gold.device
            )
            for term in self._others
            if term.test and term.test.column == TAG
        }
        reach = {0} | {-offset for term in terms for offset in term.offsets}
        self._reach = corpus.gold.new_tensor(sorted(reach))

        ordered = [*fixed, *self._others]
        *firsts, readings = accumulate(map(width, ordered), initial=0)
        first = dict(zip(ordered, firsts, strict=True))
        self.rows: dict[tuple[Term, ...], range] = {}
        strides: list[list[int]] = []
        for part in parts:
            start = len(strides)
            for choice in product(*(range(width(term)) for term in part)):
                strides.append([0] * readings)
                for place, (term, offset) in enumerate(zip(part, choice, strict=True)):
                    strides[-1][first[term] + offset] += self.domain(part[place + 1 :])
            self.rows[part] = range(start, len(strides))
        self._strides = torch.tensor(strides, dtype=torch.double, device=corpus.gold.device)

    def domain(self, part: tuple[Term, ...]) -> int:
        return math.prod(map(self.corpus.radix, part))

    def digits(self, part: tuple[Term, ...], key: int) -> list[int]:
        return [
            key // self.domain(part[place + 1 :]) % self.corpus.radix(term)
            for place, term in enumerate(part)
        ]

    def around(self, changed: Tensor) -> Tensor:
        """The words, rising, whose keys may depend on the tags of the words `changed`."""
        return (changed[:, None] + self._reach).clamp_(0, self.corpus.size - 1).unique()

    def keys(self, at: Tensor) -> Tensor:
        """[D, M]: the keys of the words `at` [M], or -1 where a term reads nothing."""
        corpus, room = self.corpus, (self.corpus.frame.before, self.corpus.frame.after)
        tags = corpus.digits(TAG)
        readings = [tags.take(window(self._fixed_offsets, at, *room))]
        windows: dict[tuple[object, ...], Tensor] = {}
        for term in self._others:
            ends, test = (term.near, term.far), term.test
            if (place := (*ends, test)) in self._located:
                windows[place] = self._located[place].index_select(0, at)
            if place not in windows:
                if ends not in windows:
                    windows[ends] = window(self._offsets[ends], at, *room)
                positions = windows[ends]
                if test is not None:
                    positions = nearest(positions, self._passes[test].take(tags.take(positions)))
                windows[place] = positions
            readings.append(corpus.read(term, windows[place]))
        digits = torch.cat(readings, 1).double()
        digits.masked_fill_(digits < 0, -2.0 * MAX_DOMAIN)
        return (self._strides @ digits.T).clamp_(min=-1).long()

    def _locate_once(self, term: Term) -> Tensor:
        frame = self.corpus.frame
        return locate(term, frame, torch.arange(frame.size, device=frame.device))
