"""What gives an encoder a vector for each word."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import torch
from torch import Tensor, nn

from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.text.document import WORD

_WORDS_ON_A_CPU = 5_000
_WORDS_ON_A_GPU = 50_000


class Reader(nn.Module, ABC):
    kind: ClassVar[str]
    size: int

    @abstractmethod
    def forward(self, frame: Frame) -> Tensor:
        """[N, size]. What it says of one document does not depend on the others."""

    def inputs(self) -> set[str]:
        return {WORD}

    def batch_words(self, wanted: int, device: torch.device) -> int:
        """A transformer is slow, and keeps a long vector for each word of a batch."""
        return min(wanted, _WORDS_ON_A_CPU if device.type == "cpu" else _WORDS_ON_A_GPU)

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def state(self) -> State:
        """All but the tensors of `state_dict`, which the encoder stores."""

    @classmethod
    @abstractmethod
    def from_state(cls, state: State) -> Self: ...
