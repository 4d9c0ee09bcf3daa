"""The weights that gradient descent ends with: a running average, at the best dev score."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import torch
from pytorch_lightning import Trainer
from torch import Tensor, nn

from etiqueta.training.data.arrow_file import ArrowFile
from etiqueta.training.run.callbacks import ModuleCallback

Weights = Mapping[str, Tensor]


class WeightAverage(nn.Module):
    """An average of each epoch's weights, in which the earlier epochs have `past_share`.

    No tensor here changes in place, so `average` and `best` may be the same. Large models keep
    both `on_disk`.
    """

    def __init__(self, past_share: float, *, on_disk: bool = False) -> None:
        super().__init__()
        self._past_share, self._store = past_share, _OnDisk if on_disk else dict
        self.average: Weights = {}
        self.best: Weights = {}
        self.is_current = False  # Whether `average` includes the last step.

    def latest(self, module: nn.Module) -> Weights:
        """The average, were an epoch to end now."""

        def mixed(name: str, now: Tensor) -> tuple[str, Tensor]:
            now = now.detach().to(torch.promote_types(now.dtype, torch.float32))
            if not self.average:
                return name, now.clone()
            return name, self.average[name].to(now).lerp(now, 1 - self._past_share)

        learned = (mixed(*each) for each in module.named_parameters() if each[1].requires_grad)
        return self.average if self.is_current else self._store(learned)

    def final(self, module: Any) -> Weights:
        """The best on the dev set; or the latest, if there have been steps since it was scored."""
        return self.latest(module) if module.state.score is None else self.best

    def get_extra_state(self) -> dict[str, Any]:
        average = dict(self.average)
        best = average if self.best is self.average else dict(self.best)
        return {"average": average, "best": best, "is_current": self.is_current}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        self.average, self.best = (self._store(state[name].items()) for name in ("average", "best"))
        self.is_current = state["is_current"]


class WeightAveraging(ModuleCallback):
    """Keeps the module's `average`, a `WeightAverage`, up to date."""

    def on_train_batch_end(self, trainer: Trainer, module: Any, *_: Any) -> None:
        average = module.average
        average.is_current = False
        if trainer.is_last_batch:
            module.zero_grad()  # It makes room for the new average.
            average.average, average.is_current = average.latest(module), True

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        if module.state.score == module.state.best_score:
            module.average.best = module.average.latest(module)

    def on_fit_start(self, trainer: Trainer, module: Any) -> None:
        self.on_validation_end(trainer, module)  # A resumed run may just have been scored.


class _OnDisk(Mapping[str, Tensor]):
    def __init__(self, weights: Iterable[tuple[str, Tensor]]) -> None:
        self._rows: dict[str, int] = {}
        self._file = ArrowFile(self._row(*each) for each in weights)

    def _row(self, name: str, tensor: Tensor) -> dict[str, Any]:
        self._rows[name] = len(self._rows)
        return {"values": tensor.cpu().numpy()}

    def __getitem__(self, name: str) -> Tensor:
        return torch.from_numpy(self._file.read(self._rows[name], "values"))

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)
