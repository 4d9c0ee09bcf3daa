"""Where a batch's sentences lie among its words."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from etiqueta.ops.arrays import ON_HOST, Array, Arrays
from etiqueta.ops.transfer import Integers, Mirrored


class Run(NamedTuple):
    """Neighbouring sentences, and their words."""

    sentences: slice
    words: slice


class Layout:
    """B sentences of N words, in `arrays`. `Frame` documents the parts that it hands on."""

    def __init__(
        self, lengths: Mirrored, document: Mirrored | None, size: int, arrays: Arrays
    ) -> None:
        self.lengths, self._document, self.size, self.arrays = lengths, document, size, arrays

    @cached_property
    def on_host(self) -> Layout:
        return Layout(self.lengths, self._document, self.size, ON_HOST)

    @cached_property
    def document(self) -> Array:
        if self._document is None:
            return self.arrays.arange(0, self.lengths.size)
        return self.arrays.of(self._document)

    @cached_property
    def here(self) -> Array:
        """[N]: each word's own position."""
        return self.arrays.arange(0, self.size)

    @cached_property
    def starts(self) -> Array:
        lengths = self.arrays.of(self.lengths)
        return lengths.cumsum(0) - lengths

    @cached_property
    def sentence(self) -> Array:
        return self.arrays.owners(self.arrays.of(self.lengths), self.size)

    @cached_property
    def before(self) -> Array:
        return self.here - self.arrays.rows(self.starts, self.sentence)

    @cached_property
    def after(self) -> Array:
        return self.arrays.rows(self.arrays.of(self.lengths) - 1, self.sentence) - self.before

    @cached_property
    def room(self) -> Array:
        """[2, N], int32: `before` and `after`."""
        sides = list(map(self.arrays.int32, (self.before, self.after)))
        return self.arrays.cat(sides).reshape(2, self.size)

    @cached_property
    def _bounds(self) -> Integers:
        return np.append(0, self.lengths.host.cumsum())

    def runs(self, words: slice, budget: int) -> list[Run]:
        """The sentences of `words`, in runs that have about the same size, of about `budget`."""
        count = -((words.start - words.stop) // budget)
        wanted = np.linspace(words.start, words.stop, count + 1).round().astype(np.int64)
        cuts = np.unique(self._bounds.searchsorted(wanted))
        places = zip(pairwise(cuts.tolist()), pairwise(self._bounds[cuts].tolist()), strict=True)
        return [Run(slice(*sentences), slice(*own)) for sentences, own in places]
