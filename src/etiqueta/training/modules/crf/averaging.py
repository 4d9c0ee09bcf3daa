"""Which weights a CRF ends with: a running average of its epochs, at the best dev score."""

from __future__ import annotations

from dataclasses import dataclass, field

from torch import Tensor

from etiqueta.training.modules.crf.gradients import working_type

Weights = dict[str, Tensor]


@dataclass
class Averaging:
    """No tensor here is ever changed in place, so `average` and `best` may share theirs."""

    average: Weights = field(default_factory=dict)
    best: Weights = field(default_factory=dict)
    best_score: float = -1.0
    is_averaged: bool = False
    """Whether `average` includes the last step."""
    is_scored: bool = False

    def stepped(self) -> None:
        self.is_averaged = self.is_scored = False

    def latest(self, current: Weights, past_share: float) -> Weights:
        """The average, were an epoch to end now."""
        if self.is_averaged:
            return self.average
        own = {name: each.detach().to(working_type(each)) for name, each in current.items()}
        return {
            name: self.average[name].to(each).lerp(each, 1 - past_share)
            if self.average
            else each.clone()
            for name, each in own.items()
        }

    def end_epoch(self, latest: Weights) -> None:
        self.average, self.is_averaged = latest, True

    def note(self, score: float, latest: Weights) -> None:
        self.is_scored = True
        if score >= self.best_score:
            self.best, self.best_score = latest, score
