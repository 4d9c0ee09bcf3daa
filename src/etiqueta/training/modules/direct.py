"""Learning with no gradient: by counting, or by searching for rules."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import torch
from pytorch_lightning import Callback
from pytorch_lightning.callbacks import LearningRateMonitor
from torch import nn

from etiqueta.training.data.split import Batch
from etiqueta.training.data.training_data import Lesson
from etiqueta.training.learner import Learner
from etiqueta.training.precision import full_precision


class DirectLearner(Learner):
    """Batches add to its statistics, and a step is the moment when they become a new model."""

    def __init__(self, lesson: Lesson) -> None:
        super().__init__(lesson)
        self.automatic_optimization = False
        self.for_ddp = nn.Parameter(torch.zeros(0))  # It refuses a module with no parameter.
        self._set_aside: list[str] = []

    @abstractmethod
    def take(self, batch: Batch) -> None:
        """Learn from a batch, and call `step` if that gives a new model."""

    def learn(self, batch: Batch) -> None:
        with full_precision(self.device):
            self.take(batch)

    def step(self, update: Callable[[], object]) -> None:
        """Make `update` one of the Trainer's steps, which `max_steps` and checkpoints count."""
        self.optimizers().step(update)  # type: ignore[union-attr]

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return _Updates()

    def configure_callbacks(self) -> list[Callback]:
        """The last hook before Lightning would refuse two flags that only need a warning."""
        trainer, self._set_aside = self.trainer, []
        if trainer.state.fn == "fit" and trainer.gradient_clip_val:
            self._set_aside.append(f"gradient_clip_val={trainer.gradient_clip_val}")
            trainer.gradient_clip_val = None
        if trainer.state.fn == "fit" and trainer.accumulate_grad_batches != 1:
            self._set_aside.append(f"accumulate_grad_batches={trainer.accumulate_grad_batches}")
            trainer.accumulate_grad_batches = 1
        return []

    def idle_flags(self) -> dict[str, str]:
        trainer: Any = self.trainer
        given = {
            f"precision={trainer.precision!r}": trainer.precision != "32-true",
            "gradient_clip_algorithm": trainer.gradient_clip_algorithm,
            "LearningRateMonitor": any(
                isinstance(c, LearningRateMonitor) for c in trainer.callbacks
            ),
        }
        reason = f"the family {self.lesson.recipe.model['family']} learns with no gradients"
        return dict.fromkeys([*self._set_aside, *filter(given.get, given)], reason)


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
