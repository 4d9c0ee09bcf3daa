"""Where a training stands, as its checkpoints keep it."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class Standing:
    is_fitted: bool = False
    is_within_step: bool = False
    is_score_due: bool = False
    epoch: int = 0
    """That of the last step."""
    best_score: float = -1.0
    stale_epochs: int = 0
    """How many epochs have been scored since the one with the best score."""
    scored_epoch: int = -1

    def note(self, score: float, epoch: int) -> None:
        """An epoch counts once, however often the dev set is scored in it."""
        if score > self.best_score:
            self.best_score, self.stale_epochs = score, 0
        elif epoch != self.scored_epoch:
            self.stale_epochs += 1
        self.scored_epoch, self.is_score_due = epoch, False
