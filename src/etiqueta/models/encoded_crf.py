"""A CRF whose emissions also have the scores of a neural encoder."""

from __future__ import annotations

from collections.abc import Callable
from typing import Self

import torch
from torch import Tensor

from etiqueta.encoders.encoder import Encoder
from etiqueta.encoders.memo import BatchMemo
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.models.crf import CRF
from etiqueta.models.explanation import Contribution
from etiqueta.models.table import Table


class EncodedCRF(CRF):
    """Only the emissions differ, so every search and probability is the plain CRF's."""

    encoder: Encoder

    @classmethod
    def of(cls, sparse: CRF, encoder: Encoder) -> Self:
        model = cls(sparse.labels, sparse.features, sparse.weights, sparse.bias, sparse.moves)
        model._attach(encoder)
        return model

    def _attach(self, encoder: Encoder) -> None:
        self.encoder, self._memo = encoder, BatchMemo()

    def inputs(self) -> set[str]:
        return super().inputs() | self.encoder.inputs()

    def batch_words(self, wanted: int) -> int:
        return self.encoder.reader.batch_words(wanted, self.bias.device)

    @torch.no_grad()
    def encoder_scores(self, frame: Frame, vectors: Tensor | None = None) -> Tensor:
        """[N, K], kept for the batch: decoding, confidence and explanations share one pass.

        `vectors` are the reader's, from a caller that has more of the documents than `frame` has.
        """
        columns = [frame[name].coded for name in self.encoder.columns]
        return self._memo.get(frame, lambda: self.encoder(frame, vectors), columns)

    def _scorer(self, frame: Frame) -> Callable[[slice], Tensor]:
        sparse, dense = super()._scorer(frame), self.encoder_scores(frame)
        return lambda words: sparse(words).add_(dense[words])

    def contributions(self, frame: Frame, path: Tensor) -> list[Contribution]:
        scores = self.encoder_scores(frame).gather(1, path[:, None])[:, 0].tolist()
        own = [Contribution(position, "encoder", score) for position, score in enumerate(scores)]
        return [*super().contributions(frame, path), *own]

    def tables(self) -> dict[str, Table]:
        """`encoder` is its last layer, and `encoder.NAME` its embeddings of the column NAME."""

        def dimensions(weights: Tensor) -> list[str]:
            return list(map(str, range(weights.shape[1])))

        output = self.encoder.get_parameter("output.weight")
        axes = {"dimension": dimensions(output), "label": self.labels}
        tables = {**super().tables(), "encoder": Table(output.T, axes, "weight")}
        for (name, values), table in zip(
            self.encoder.columns.items(), self.encoder.embeddings, strict=True
        ):
            weights = table.get_parameter("weight")[1:]
            axes = {"value": values.strings, "dimension": dimensions(weights)}
            tables[f"encoder.{name}"] = Table(weights, axes, "weight")
        return tables

    def summary(self) -> dict[str, int | float | str]:
        return {
            **super().summary(),
            "encoder": self.encoder.reader.describe(),
            "encoder weights": sum(each.numel() for each in self.encoder.parameters()),
        }

    def state(self) -> State:
        return {**super().state(), "encoder": self.encoder.state()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        model = super().from_state(state)
        model._attach(Encoder.from_state(state["encoder"]))
        return model
