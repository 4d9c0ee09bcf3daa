"""Learning with no gradient: by counting, or by searching for rules."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import torch
from pytorch_lightning import Callback
from pytorch_lightning.callbacks import LearningRateMonitor
from torch import nn

from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.learner import Learner


class DirectLearner(Learner):
    """Batches add to its statistics, and a step is the moment when they become a new model."""

    def __init__(self, data: TrainingData) -> None:
        super().__init__(data)
        self.automatic_optimization = False
        self.for_ddp = nn.Parameter(torch.zeros(0))  # It refuses a module with no parameter.

    def step(self, update: Callable[[], object]) -> None:
        """Make `update` one of the Trainer's steps, which `max_steps` and checkpoints count."""
        self.optimizers().step(update)  # type: ignore[union-attr]

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return _Updates()

    def configure_callbacks(self) -> list[Callback]:
        """The last hook before Lightning would refuse two flags that only need a warning."""
        self._unused = []
        for name, usual in [("gradient_clip_val", None), ("accumulate_grad_batches", 1)]:
            if self.trainer.state.fn == "fit" and getattr(self.trainer, name) not in (usual, 0):
                self._unused.append(f"{name}={getattr(self.trainer, name)}")
                setattr(self.trainer, name, usual)
        return super().configure_callbacks()

    def unused_settings(self) -> dict[str, str]:
        trainer: Any = self.trainer
        given = {
            f"precision={trainer.precision!r}": trainer.precision != "32-true",
            "gradient_clip_algorithm": trainer.gradient_clip_algorithm,
            "LearningRateMonitor": LearningRateMonitor in map(type, trainer.callbacks),
        }
        reason = f"the family {self.data.recipe.model['family']} learns with no gradients"
        return dict.fromkeys([*self._unused, *filter(given.get, given)], reason)


class _Updates(torch.optim.Optimizer):
    """Runs the update that it is given, since Lightning counts only an optimiser's steps.

    It skips `Optimizer`'s own methods, whose first call spends a second importing the compiler.
    """

    def __init__(self) -> None:
        self.defaults, self.param_groups = {}, []
        self.state = {}  # type: ignore[assignment]

    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        closure()

    def zero_grad(self, set_to_none: bool = True) -> None:
        pass

    def state_dict(self) -> dict[str, Any]:
        return {}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        pass
