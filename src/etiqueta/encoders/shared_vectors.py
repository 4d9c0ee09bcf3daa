"""One encoder's vectors as a column, and the reader through which other encoders take them."""

from __future__ import annotations

from typing import Self

import torch
from torch import Tensor

from etiqueta.encoders.reader import Reader
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.ops.transfer import Mirrored


class VectorColumn(Column):
    """Word `i` has the vector `table[codes[i]]`, and no string."""

    def __init__(self, codes: Tensor | Mirrored, table: Tensor) -> None:
        super().__init__(codes, [])
        self.table = table

    def with_codes(self, codes: Tensor | Mirrored) -> Column:
        return VectorColumn(codes, self.table)


class SharedVectors(Reader):
    kind = "shared"

    def __init__(self, column: str, size: int, description: str) -> None:
        super().__init__()
        self.column, self.size, self.description = column, size, description

    def forward(self, frame: Frame) -> Tensor:
        column = frame[self.column]
        assert isinstance(column, VectorColumn)
        return column.spread(column.table)

    def inputs(self) -> set[str]:
        return {self.column}

    def batch_words(self, wanted: int, device: torch.device) -> int:
        return wanted

    def describe(self) -> str:
        return self.description

    def state(self) -> State:
        return {"column": self.column, "size": self.size, "description": self.description}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**state)
