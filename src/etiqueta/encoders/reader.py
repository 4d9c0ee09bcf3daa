"""What gives an encoder a vector for each word."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, Self

from torch import Tensor, nn

from etiqueta.features.frame import Frame
from etiqueta.features.source import State


class Reader(nn.Module, ABC):
    kind: ClassVar[str]
    size: int

    @abstractmethod
    def forward(self, frame: Frame) -> Tensor:
        """[N, size]. What it says of one document does not depend on the others."""

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def state(self) -> State:
        """All but the tensors of `state_dict`, which the encoder stores."""

    @classmethod
    @abstractmethod
    def from_state(cls, state: State) -> Self: ...
