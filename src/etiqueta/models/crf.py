"""A linear-chain conditional random field over template features."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Self

import torch
from torch import Tensor

from etiqueta.features.feature_set import FeatureSet
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.models.base import ChainModel, Search, on_host
from etiqueta.models.explanation import Contribution
from etiqueta.models.table import Table
from etiqueta.ops.forward_backward import forward_backward, window_probability
from etiqueta.ops.transfer import Mirrored
from etiqueta.ops.viterbi import k_best, viterbi

_BLOCK_WORDS = 2**13
"""For each thread of a CPU. A block's scores stay in the cache, and reuse the last one's memory."""


class CRF(ChainModel):
    """A path's score is the sum of its features' weights, its labels' bias and its transitions."""

    family = "crf"
    weights: Tensor  # [features + 1, K]; row 0, for no feature, is zero
    bias: Tensor  # [K]
    moves: Tensor  # [K + 1, K + 1], as `ops.chain` describes it; -inf where illegal

    def __init__(
        self, labels: list[str], features: FeatureSet, weights: Tensor, bias: Tensor, moves: Tensor
    ) -> None:
        super().__init__()
        self.labels = labels
        self.features = features
        self.register_buffer("weights", weights)
        self.register_buffer("bias", bias)
        self.register_buffer("moves", moves)

    def inputs(self) -> set[str]:
        return set(self.features.columns)

    def _scorer(self, frame: Frame) -> Callable[[slice], Tensor]:
        """A function from a run of whole sentences' words to their emissions [n, K].

        Every question that the model answers goes through it, once for a batch.
        """
        weigh = self.features.scorer(frame, self.weights)
        return lambda words: weigh(words).add_(self.bias)

    def _blocks(self, frame: Frame, allowed: Tensor | None) -> Iterator[tuple[Tensor, Tensor]]:
        """The emissions and offsets of runs of sentences."""
        score, is_cpu = self._scorer(frame), frame.device.type == "cpu"
        size = _BLOCK_WORDS * torch.get_num_threads() if is_cpu else frame.size
        for offsets in frame.layout.blocks(size):
            scores = score(words := slice(offsets[0], offsets[-1]))
            if allowed is not None:
                scores.masked_fill_(~allowed[words], -torch.inf)
            yield scores, torch.from_numpy(offsets - offsets[0]) if is_cpu else frame.offsets

    def _chain(self, frame: Frame, allowed: Tensor | None) -> tuple[Tensor, Tensor, Tensor]:
        """The emissions, moves and offsets that the operations take."""
        return (
            torch.cat([own for own, _ in self._blocks(frame, allowed)]),
            self.moves,
            frame.offsets,
        )

    def decode(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        blocks = self._blocks(frame, allowed)
        return torch.cat([viterbi(scores, self.moves, offsets) for scores, offsets in blocks])

    def search(
        self, frame: Frame, *, windows: bool = False, allowed: Tensor | None = None
    ) -> Search:
        if not windows:
            return Search(Mirrored(self.decode(frame, allowed)))
        chain = self._chain(frame, allowed)
        chances = on_host(partial(window_probability, *chain), frame.device)
        return Search(Mirrored(viterbi(*chain)), chances)

    def log_partition(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        return forward_backward(*self._chain(frame, allowed), False)[0]

    def marginals(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        return forward_backward(*self._chain(frame, allowed), False)[1]

    def k_best(self, frame: Frame, k: int, allowed: Tensor | None = None) -> tuple[Tensor, Tensor]:
        return k_best(*self._chain(frame, allowed), k)

    def window_probability(
        self, frame: Frame, first: Tensor, size: Tensor, allowed: Tensor
    ) -> Tensor:
        return window_probability(*self._chain(frame, None), first, size, allowed)

    def contributions(self, frame: Frame, path: Tensor) -> list[Contribution]:
        rows = self.features.rows(frame).long()
        distinct = rows[rows > 0].unique()
        names = dict(zip(distinct.tolist(), self.features.names(distinct), strict=True))
        scores, bias = self.weights[rows, path[:, None]].tolist(), self.bias[path].tolist()
        found = [
            Contribution(position, names[row], score)
            for position, features in enumerate(rows.tolist())
            for row, score in zip(features, scores[position], strict=True)
            if row
        ]
        found += [Contribution(position, "bias", score) for position, score in enumerate(bias)]
        edge = path.new_tensor([-1])
        moves = self.moves[torch.cat([edge, path]), torch.cat([path, edge])].tolist()
        shown = ["start", *(self.labels[label] for label in path.tolist()), "end"]
        for step, score in enumerate(moves):
            name = "transition" if step < frame.size else "end"
            detail = f"{shown[step]} → {shown[step + 1]}"
            found.append(Contribution(min(step, frame.size - 1), name, score, detail))
        return found

    def tables(self) -> dict[str, Table]:
        labels, moves = {"label": self.labels}, self.moves
        return {
            "transitions": Table(moves[:-1, :-1], {"previous": self.labels, **labels}, "weight"),
            "start": Table(moves[-1, :-1], labels, "weight"),
            "end": Table(moves[:-1, -1], labels, "weight"),
            "bias": Table(self.bias, labels, "weight"),
            "features": Table(
                self.weights[1:], {"feature": self.features.names(), **labels}, "weight"
            ),
        }

    def summary(self) -> dict[str, int | float | str]:
        return {
            "templates": len(self.features.templates),
            "features": len(self.weights) - 1,
            "non-zero weights": int(self.weights.count_nonzero()),
        }

    def state(self) -> State:
        """Weights are stored sparse, row by row, at the half precision that training leaves."""
        is_set = self.weights != 0
        small = torch.uint8 if len(self.labels) < 256 else torch.int16
        return {
            "labels": self.labels,
            "features": self.features.state(),
            "weights_per_feature": is_set.sum(1).to(small),
            "weight_labels": is_set.nonzero()[:, 1].to(small),
            "weight_values": self.weights[is_set].half(),
            "bias": self.bias,
            "moves": self.moves,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        features = FeatureSet.from_state(state["features"])
        weights = state["bias"].new_zeros(features.size, len(state["labels"]))
        rows = torch.repeat_interleave(state["weights_per_feature"].long())
        weights[rows, state["weight_labels"].long()] = state["weight_values"].float()
        return cls(state["labels"], features, weights, state["bias"], state["moves"])
