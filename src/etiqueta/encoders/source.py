"""An encoder as a column source, which all the stages of a pipeline read after one pass."""

from __future__ import annotations

from typing import Self

import torch
from torch import nn

from etiqueta.encoders.encoder import Encoder
from etiqueta.encoders.shared_vectors import VectorColumn
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State

ENCODER = "encoder"
"""The source's name in a pipeline."""


class EncoderSource(ColumnSource, nn.Module):
    """The multi-task module makes it; no recipe does."""

    kind = "encoder"
    is_shareable = True

    def __init__(self, encoder: Encoder) -> None:
        super().__init__()
        self.encoder = encoder

    @torch.no_grad()
    def compute(self, frame: Frame) -> dict[str, Column]:
        return {"": VectorColumn(frame.positions, self.encoder(frame))}

    def inputs(self) -> set[str]:
        return self.encoder.inputs()

    def batch_words(self, wanted: int) -> int:
        return self.encoder.reader.batch_words(wanted, self.encoder.mean.device)

    def state(self) -> State:
        return self.encoder.state()

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Encoder.from_state(state))
