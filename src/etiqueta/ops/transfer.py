"""Integers that both the host and a device read, moved in as few copies as possible.

The host waits for each copy between the two, so on a short input copies cost more than work.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

Integers = NDArray[np.int64]

HOST = torch.device("cpu")
SHORT_WORDS = 400


class Mirrored:
    """[n], int64: made on the host or on `device`, and copied when the other first reads it."""

    __slots__ = ("_host", "_tensor", "device", "size")

    def __init__(self, values: Integers | Tensor, device: torch.device | None = None) -> None:
        self._host: Integers | None = None
        self._tensor: Tensor | None = None
        self.size: int = values.shape[0]
        if isinstance(values, np.ndarray):
            self._host, self.device = values, device or HOST
        elif device is None or device == values.device:
            self._tensor, self.device = values, values.device
        else:
            self._host, self.device = values.cpu().numpy(), device

    @property
    def host(self) -> Integers:
        if self._host is None:
            self._host = self.tensor.cpu().numpy()
        return self._host

    @property
    def tensor(self) -> Tensor:
        if self._tensor is None:
            self._tensor = torch.from_numpy(self.host).to(self.device)
        return self._tensor

    @property
    def is_short(self) -> bool:
        return self.size <= SHORT_WORDS

    @property
    def identity(self) -> int:
        """Equal for two that hold the same tensor."""
        return id(self if self._tensor is None else self._tensor)


def send(values: Iterable[Mirrored]) -> None:
    """Copy to their one device, all at once, those that are only on the host."""
    waiting = list({id(each): each for each in values if each._tensor is None}.values())
    if len(waiting) < 2 or waiting[0].device.type == "cpu":
        return
    joined = torch.from_numpy(np.concatenate([each.host for each in waiting]))
    parts = joined.to(waiting[0].device).split([each.size for each in waiting])
    for each, part in zip(waiting, parts, strict=True):
        each._tensor = part
