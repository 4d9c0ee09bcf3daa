"""Training progress on standard error: a bar for a person, a line an epoch for a log file."""

from __future__ import annotations

import sys
import time
from typing import Any

from pytorch_lightning import LightningModule, Trainer
from pytorch_lightning.callbacks import ProgressBar, TQDMProgressBar
from tqdm.auto import tqdm


def progress_bar() -> ProgressBar:
    return _Bar() if sys.stderr.isatty() or "ipykernel" in sys.modules else _Lines()


class _Bar(TQDMProgressBar):
    def init_train_tqdm(self) -> Any:
        return tqdm(file=sys.stderr, disable=self.is_disabled, dynamic_ncols=True)

    def init_validation_tqdm(self) -> Any:
        return tqdm(disable=True)  # The dev set is soon done.


class _Lines(ProgressBar):
    is_enabled = True

    def disable(self) -> None:
        self.is_enabled = False

    def enable(self) -> None:
        self.is_enabled = True

    def print(self, *words: Any, **options: Any) -> None:
        if self.is_enabled:
            print(*words, **{**options, "file": sys.stderr, "flush": True})

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._start = time.monotonic()

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        limit = f"/{trainer.max_epochs}" if (trainer.max_epochs or 0) > 0 else ""
        scores = "".join(
            f"  {name} {value:.5g}" for name, value in trainer.progress_bar_metrics.items()
        )
        seconds = time.monotonic() - self._start
        self.print(f"epoch {trainer.current_epoch + 1}{limit}  {seconds:.1f} s{scores}")
