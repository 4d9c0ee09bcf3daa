"""Where a batch's sentences lie among its words."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from etiqueta.ops.transfer import Integers, Mirrored


class SentenceLayout:
    """B sentences of N words, on the host. `Frame` has the same as tensors, and describes them."""

    def __init__(self, lengths: Mirrored, document: Mirrored | None) -> None:
        self.lengths, self._document = lengths, document
        self._sent: dict[str, Tensor] = {}

    def tensor(self, name: str) -> Tensor:
        """One of the arrays below, on the batch's device."""
        if name not in self._sent:
            self._sent[name] = torch.from_numpy(getattr(self, name)).to(self.lengths.device)
        return self._sent[name]

    @cached_property
    def document(self) -> Integers:
        return np.arange(self.lengths.size) if self._document is None else self._document.host

    @cached_property
    def offsets(self) -> Integers:
        offsets = np.zeros(self.lengths.size + 1, np.int64)
        self.lengths.host.cumsum(out=offsets[1:])
        return offsets

    @cached_property
    def positions(self) -> Integers:
        return np.arange(self.offsets[-1])

    @cached_property
    def sentence(self) -> Integers:
        return np.arange(self.lengths.size).repeat(self.lengths.host)

    @cached_property
    def before(self) -> Integers:
        return self.positions - self.offsets[:-1].repeat(self.lengths.host)

    @cached_property
    def after(self) -> Integers:
        return (self.offsets[1:] - 1).repeat(self.lengths.host) - self.positions

    def blocks(self, words: int) -> list[Integers]:
        """The `offsets` of runs of sentences that have about so many words. There is always one."""
        if self.offsets[-1] <= words:
            return [self.offsets]
        cuts = np.unique(self.offsets.searchsorted(np.arange(0, self.offsets[-1], words)))
        return [self.offsets[a : b + 1] for a, b in pairwise([*cuts, len(self.offsets)])]
