"""Integers that both the host and a device read, copied only when the other side asks."""

from __future__ import annotations

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

Integers = NDArray[np.int64]

HOST = torch.device("cpu")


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
