"""The protocol that every family follows. N words, B sentences, K labels."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.models.explanation import Contribution, Explanation, compare_paths
from etiqueta.models.table import Table
from etiqueta.ops.transfer import Integers, Mirrored
from etiqueta.text.document import WORD

Floats = NDArray[np.float64]


class Windows(NamedTuple):
    """S runs of words, each within one sentence, and the labels that their words may take."""

    first: Integers  # [S]
    size: Integers  # [S]
    allowed: NDArray[np.bool_]  # [sum(size), K]


class Search(NamedTuple):
    path: Mirrored  # [N]
    window_probability: Callable[[Windows], Floats] | None = None


class Model(nn.Module, ABC):
    """Labels the words of a frame. Tensors are buffers, so `to(device)` moves all of them."""

    family: ClassVar[str]
    labels: list[str]

    @abstractmethod
    def inputs(self) -> set[str]:
        """The columns that the model reads."""

    @abstractmethod
    def decode(self, frame: Frame) -> Tensor:
        """[N]: each word's index in `labels`."""

    def search(self, frame: Frame, *, windows: bool = False) -> Search:
        """As `decode`, for a caller on the host that may then ask how likely `windows` are."""
        return Search(Mirrored(self.decode(frame)))

    def batch_words(self, wanted: int) -> int:
        """How many words to tag at once. A slow model takes fewer, so that a job shows progress."""
        return wanted

    @abstractmethod
    def explain(self, frame: Frame, position: int) -> Explanation:
        """Why the word at `position` of a one-sentence frame gets its label."""

    @abstractmethod
    def tables(self) -> dict[str, Table]:
        """The learned tensors.

        Names are shared across families: `transitions` [previous, label], `start` [label],
        `end` [label], `emissions` [word, label], `features` [feature, label],
        `contexts` [context, label] and `rules` [rule, measure].
        """

    @abstractmethod
    def summary(self) -> dict[str, int | float | str]:
        """A few facts about the model's size and settings."""

    @abstractmethod
    def state(self) -> State: ...

    @classmethod
    @abstractmethod
    def from_state(cls, state: State) -> Self: ...


class ChainModel(Model):
    """A model that scores every path of labels, and so has probabilities.

    `allowed` [N, K], bool, restricts each word's labels.
    """

    @abstractmethod
    def decode(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        """[N]: the best path of each sentence."""

    @abstractmethod
    def log_partition(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        """[B]: the log of the summed exponentiated scores of all paths; -inf if there is none."""

    @abstractmethod
    def marginals(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        """[N, K]: the probability of each label at each word, given its sentence."""

    @abstractmethod
    def k_best(self, frame: Frame, k: int, allowed: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """The best paths [k, N] and their scores [k, B], falling; -inf past the last path."""

    @abstractmethod
    def contributions(self, frame: Frame, path: Tensor) -> list[Contribution]:
        """The addends of the score of `path` [N] through a one-sentence frame."""

    @abstractmethod
    def window_probability(
        self, frame: Frame, first: Tensor, size: Tensor, allowed: Tensor
    ) -> Tensor:
        """[S]: the probability that the words of each of `Windows` all take allowed labels."""

    @abstractmethod
    def search(
        self, frame: Frame, *, windows: bool = False, allowed: Tensor | None = None
    ) -> Search:
        """With `allowed`, the windows' probabilities are conditional on it too."""

    def explain(self, frame: Frame, position: int) -> Explanation:
        words = frame[WORD].strings()
        paths, scores = self.k_best(frame, 1)
        best, score = paths[0], float(scores)
        label = self.labels[int(best[position])]
        allowed = torch.ones(frame.size, len(self.labels), dtype=torch.bool, device=frame.device)
        allowed[position, best[position]] = False
        paths, scores = self.k_best(frame, 1, allowed)
        chosen = self.contributions(frame, best)
        if float(scores) == -torch.inf:
            parts = compare_paths(chosen, chosen, words, position)
            notes = ["no other label is possible here"]
            return Explanation(words, position, label, None, score, None, parts, notes)
        parts = compare_paths(chosen, self.contributions(frame, paths[0]), words, position)
        runner_up = self.labels[int(paths[0, position])]
        return Explanation(words, position, label, runner_up, score, float(scores), parts)


def on_host(
    window_probability: Callable[[Tensor, Tensor, Tensor], Tensor], device: torch.device
) -> Callable[[Windows], Floats]:
    def chances(windows: Windows) -> Floats:
        first, size, allowed = (torch.from_numpy(each).to(device) for each in windows)
        return window_probability(first, size, allowed).double().cpu().numpy()

    return chances
