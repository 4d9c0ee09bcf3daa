"""A linear-chain conditional random field over template features."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.feature_set import FeatureSet
from etiqueta.features.frame import Frame
from etiqueta.features.layout import Run
from etiqueta.features.source import State
from etiqueta.models.base import ChainModel, Search, on_host
from etiqueta.models.explanation import Contribution
from etiqueta.models.table import Table
from etiqueta.ops.chain import Chain, block_rows, k_best
from etiqueta.ops.forward_backward import forward_backward
from etiqueta.ops.ragged import Packing, ragged_range
from etiqueta.ops.settling import best_path, needed_leads
from etiqueta.ops.short_chain import Floats, ShortChain, Windows
from etiqueta.ops.threads import map_blocks
from etiqueta.ops.transfer import Mirrored


def as_chain(moves: Tensor) -> Chain:
    """From [K + 1, K + 1] scores whose last row and column stand for the sentence's edge."""
    return Chain(moves[:-1, :-1], moves[-1, :-1], moves[:-1, -1])


def _restricted(scores: Tensor, allowed: Tensor | None) -> Tensor:
    return scores if allowed is None else scores.masked_fill_(~allowed, -torch.inf)


class CRF(ChainModel):
    """A path's score is the sum of its features' weights, its labels' bias and its transitions."""

    family = "crf"
    weights: Tensor  # [features + 1, K]; row 0, for no feature, is zero
    bias: Tensor  # [K]
    moves: Tensor  # [K + 1, K + 1], as `as_chain` takes it; -inf where illegal

    def __init__(
        self, labels: list[str], features: FeatureSet, weights: Tensor, bias: Tensor, moves: Tensor
    ) -> None:
        super().__init__()
        self.labels = labels
        self._features = features
        self.register_buffer("weights", weights)
        self.register_buffer("bias", bias)
        self.register_buffer("moves", moves)

    @property
    def features(self) -> FeatureSet:
        self._features = self._features.to(self.weights.device)
        return self._features

    @property
    def chain(self) -> Chain:
        return as_chain(self.moves)

    def inputs(self) -> set[str]:
        return set(self._features.columns)

    def _scorer(self, frame: Frame) -> Callable[[slice], Tensor]:
        """A function from a run of whole sentences' words to their emissions [n, K].

        Every question that the model answers goes through it, once for a batch.
        """
        return self.features.sums(frame, self.weights).add_(self.bias).__getitem__

    def _emissions(self, frame: Frame, allowed: Tensor | None) -> tuple[Tensor, Packing]:
        """[N, K], time-major."""
        scores, packing = self._scorer(frame)(slice(0, frame.size)), Packing.of(frame.lengths)
        return packing.pack(_restricted(scores, allowed)), packing

    def decode(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        if allowed is None:
            return self.search(frame).path.tensor
        return self._in_blocks(frame, allowed, keep=False)[0]

    def search(self, frame: Frame, *, windows: bool = False) -> Search:
        if not frame.is_short or not frame.size:
            path, scores = self._in_blocks(frame, None, keep=windows)
            chances = on_host(partial(self._window_probability, scores, frame), frame.device)
            return Search(Mirrored(path), chances if windows else None)
        scores = self._scorer(frame)(slice(0, frame.size))
        chain = ShortChain(scores, self.moves, frame.layout.lengths.host)

        def short_chances(asked: Windows) -> Floats:
            if np.isfinite(found := chain.window_probability(asked)).all():
                return found.clip(max=1)
            return on_host(partial(self._window_probability, scores, frame), frame.device)(asked)

        return Search(Mirrored(chain.best_path, frame.device), short_chances if windows else None)

    def _in_blocks(
        self, frame: Frame, allowed: Tensor | None, *, keep: bool
    ) -> tuple[Tensor, Tensor]:
        """The best path [N], and with `keep` the emissions [N, K]."""
        score, chain = self._scorer(frame), self.chain
        leads, path = needed_leads(chain), frame.lengths.new_empty(frame.size)
        kept = self.bias.new_empty(frame.size * keep, len(self.labels))

        def fill(run: Run) -> None:
            scores = _restricted(score(run.words), None if allowed is None else allowed[run.words])
            if keep:
                kept[run.words] = scores
            path[run.words] = best_path(scores, frame.lengths[run.sentences], chain, leads)

        # Settling leaves short searches. Without it, a block takes a step for each word of its
        # longest sentence, so it pays to have few.
        budget = (16 if leads is None else 4) * block_rows(len(self.labels), frame.device)
        map_blocks(fill, frame.layout.runs(slice(0, frame.size), budget), frame.device)
        return path, kept

    def log_partition(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        emissions, packing = self._emissions(frame, allowed)
        return packing.per_sentence(forward_backward(emissions, self.chain, packing).log_partition)

    def marginals(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        emissions, packing = self._emissions(frame, allowed)
        return packing.unpack(forward_backward(emissions, self.chain, packing).marginals())

    def k_best(self, frame: Frame, k: int, allowed: Tensor | None = None) -> tuple[Tensor, Tensor]:
        emissions, packing = self._emissions(frame, allowed)
        paths, by_rank = k_best(emissions, self.chain, packing, k)
        scores = packing.per_sentence(by_rank.T, -torch.inf).T
        scores[0].masked_fill_(frame.lengths == 0, 0)
        return packing.unpack(paths.T).T, scores

    def window_probability(
        self, frame: Frame, first: Tensor, size: Tensor, allowed: Tensor
    ) -> Tensor:
        scores = self._scorer(frame)(slice(0, frame.size))
        return self._window_probability(scores, frame, first, size, allowed)

    def _window_probability(
        self, emissions: Tensor, frame: Frame, first: Tensor, size: Tensor, allowed: Tensor
    ) -> Tensor:
        # Each window becomes a short sentence, with the rest of its own summed into its two ends.
        packing = Packing.of(frame.lengths)
        emissions = packing.pack(emissions)
        alpha, beta = forward_backward(emissions, self.chain, packing).log_messages()
        row_of_word = packing.unpack(torch.arange(frame.size, device=frame.device))
        windows = Packing.of(size)
        rows = row_of_word[windows.pack(ragged_range(first, size))]
        scores = emissions[rows]
        scores[: windows.width] = alpha[rows[: windows.width]]
        scores[windows.last] += beta[rows[windows.last]]
        free = torch.zeros_like(self.bias)
        chain = Chain(self.chain.transitions, free, free)
        whole = forward_backward(scores, chain, windows).log_partition
        scores.masked_fill_(~windows.pack(allowed), -torch.inf)
        part = forward_backward(scores, chain, windows).log_partition
        return windows.per_sentence((part - whole).exp().clamp(max=1))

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
        labels, (transitions, start, end) = {"label": self.labels}, self.chain
        return {
            "transitions": Table(transitions, {"previous": self.labels, **labels}, "weight"),
            "start": Table(start, labels, "weight"),
            "end": Table(end, labels, "weight"),
            "bias": Table(self.bias, labels, "weight"),
            "features": Table(
                self.weights[1:], {"feature": self.features.names(), **labels}, "weight"
            ),
        }

    def summary(self) -> dict[str, int | float | str]:
        return {
            "templates": len(self._features.templates),
            "features": len(self.weights) - 1,
            "non-zero weights": int(self.weights.count_nonzero()),
        }

    def state(self) -> State:
        """Weights are stored sparse, row by row, at the half precision that training leaves."""
        is_set = self.weights != 0
        small = torch.uint8 if len(self.labels) < 256 else torch.int16
        return {
            "labels": self.labels,
            "features": self._features.state(),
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
