"""Where a batch's sentences lie among its words."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.transfer import Integers, Mirrored


class Run(NamedTuple):
    """Neighbouring sentences, and their words."""

    sentences: slice
    words: slice


class Layout:
    """B sentences of N words. `Frame` documents the parts that it hands on."""

    def __init__(
        self, lengths: Tensor | Mirrored, document: Tensor | Mirrored | None, size: int
    ) -> None:
        self.lengths = lengths if isinstance(lengths, Mirrored) else Mirrored(lengths)
        self._document = Mirrored(document) if isinstance(document, Tensor) else document
        self.size = size

    @cached_property
    def document(self) -> Tensor:
        if self._document is None:
            return torch.arange(self.lengths.size, device=self.lengths.device)
        return self._document.tensor

    @cached_property
    def here(self) -> Tensor:
        """[N]: each word's own position."""
        return torch.arange(self.size, device=self.lengths.device)

    @cached_property
    def starts(self) -> Tensor:
        return self.lengths.tensor.cumsum(0).sub_(self.lengths.tensor)

    @cached_property
    def sentence(self) -> Tensor:
        return torch.repeat_interleave(self.lengths.tensor, output_size=self.size)

    @cached_property
    def before(self) -> Tensor:
        return self.here - self.starts.index_select(0, self.sentence)

    @cached_property
    def after(self) -> Tensor:
        return (self.lengths.tensor - 1).index_select(0, self.sentence).sub_(self.before)

    @cached_property
    def room(self) -> Tensor:
        """[2, N], int32: `before` and `after`."""
        return torch.stack([self.before, self.after]).int()

    @cached_property
    def _bounds(self) -> Integers:
        return np.append(0, self.lengths.host.cumsum())

    def runs(self, words: slice, budget: int) -> list[Run]:
        """The sentences of `words`, in runs that have about the same size, of about `budget`."""
        count = -((words.start - words.stop) // budget)
        wanted = np.linspace(words.start, words.stop, count + 1).round()
        cuts = np.unique(self._bounds.searchsorted(wanted))
        places = zip(pairwise(cuts.tolist()), pairwise(self._bounds[cuts].tolist()), strict=True)
        return [Run(slice(*sentences), slice(*own)) for sentences, own in places]
