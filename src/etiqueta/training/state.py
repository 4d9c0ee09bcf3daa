"""Where a training stands. It is a module, so that `state_dict` and checkpoints carry it."""

from __future__ import annotations

from typing import Any

from torch import nn


class TrainingState(nn.Module):
    is_fitted: bool = False
    is_within_step: bool = False
    is_score_due: bool = False
    epoch: int = 0  # That of the last step.
    score: float | None = None  # On the dev set, if it was scored since the last step.
    scored_epoch: int = -1
    best_score: float = -1.0
    stale_epochs: int = 0  # Those scored since the one with the best score.

    def get_extra_state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in TrainingState.__annotations__}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
