"""A CRF or a choice whose features' scores are added to those of a neural encoder."""

# `super()` in `Encoded` is the CRF or the choice that it is mixed with.
# mypy: disable-error-code="safe-super"

from __future__ import annotations

from collections.abc import Callable
from typing import Self

import torch
from torch import Tensor

from etiqueta.encoders.encoder import Encoder
from etiqueta.encoders.memo import BatchMemo
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.models.base import Model
from etiqueta.models.choice import Choice
from etiqueta.models.crf import CRF
from etiqueta.models.explanation import Contribution
from etiqueta.models.table import Table
from etiqueta.ops.candidate_scores import Choices


class Encoded(Model):
    """What the two families with an encoder share."""

    encoder: Encoder
    _memo: BatchMemo

    @classmethod
    def of(cls, sparse: Model, encoder: Encoder) -> Self:
        """It takes over the tensors of `sparse`."""
        model = object.__new__(cls)
        vars(model).update(vars(sparse))
        model.encoder, model._memo = encoder, BatchMemo()
        return model

    def inputs(self) -> set[str]:
        return super().inputs() | self.encoder.inputs()

    def batch_words(self, wanted: int) -> int:
        return self.encoder.reader.batch_words(wanted, self.encoder.mean.device)

    @torch.no_grad()
    def encoder_scores(self, frame: Frame, vectors: Tensor | None = None) -> Tensor:
        """[N, K], kept for the batch: decoding, confidence and explanations share one pass.

        `vectors` are the reader's, from a caller that has more of the documents than `frame` has.
        """
        columns = [frame[name].coded for name in self.encoder.columns]
        return self._memo.get(frame, lambda: self.encoder(frame, vectors), columns)

    def tables(self) -> dict[str, Table]:
        """`encoder` is its last layer, and `encoder.NAME` its embeddings of the column NAME."""

        def dimensions(weights: Tensor) -> list[str]:
            return list(map(str, range(weights.shape[1])))

        tables, output = super().tables(), self.encoder.get_parameter("output.weight")
        axes = {"dimension": dimensions(output), "label": tables["features"].axes["label"]}
        tables["encoder"] = Table(output.T, axes, "weight")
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
        return cls.of(super().from_state(state), Encoder.from_state(state["encoder"]))


class EncodedCRF(Encoded, CRF):
    """Only the emissions differ, so every search and probability is the plain CRF's."""

    def _scorer(self, frame: Frame) -> Callable[[slice], Tensor]:
        sparse, dense = super()._scorer(frame), self.encoder_scores(frame)
        return lambda words: sparse(words).add_(dense[words])

    def contributions(self, frame: Frame, path: Tensor) -> list[Contribution]:
        scores = self.encoder_scores(frame).gather(1, path[:, None])[:, 0].tolist()
        own = [Contribution(position, "encoder", score) for position, score in enumerate(scores)]
        return [*super().contributions(frame, path), *own]


class EncodedChoice(Encoded, Choice):
    """The encoder scores the parts of labels, as the features do."""

    def part_scores(self, frame: Frame, at: Tensor) -> Tensor:
        return super().part_scores(frame, at).add_(self.encoder_scores(frame).index_select(0, at))

    def _contributions(
        self, frame: Frame, choices: Choices, word: int, label: int
    ) -> list[Contribution]:
        sparse, position = (
            super()._contributions(frame, choices, word, label),
            int(choices.at[word]),
        )
        scores = self.scores(choices, self.part_scores(frame, choices.at), self.bias)
        whole = float(scores[(choices.word == word) & (choices.label == label)])
        return [
            *sparse,
            Contribution(position, "encoder", whole - sum(each.score for each in sparse)),
        ]
