"""From a device's name to a device that this machine has."""

from __future__ import annotations

import os
import re

import torch

from etiqueta.errors import DeviceError

# OpenMP's threads do not survive a fork, and a child that asks for them waits for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: torch.set_num_threads(1))


def resolve_device(name: str | torch.device) -> torch.device:
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "cpu"
    if str(name) == "cpu":
        return torch.device("cpu")
    if (match := re.fullmatch(r"cuda(?::([0-9]+))?", str(name))) is None:
        raise DeviceError(f"unknown device {str(name)!r}; expected auto, cpu, cuda or cuda:N")
    if not torch.cuda.is_available():
        raise DeviceError(f"device {str(name)!r} was asked for, but PyTorch finds no CUDA device")
    index = torch.cuda.current_device() if match[1] is None else int(match[1])
    if index >= (count := torch.cuda.device_count()):
        raise DeviceError(f"device {str(name)!r} was asked for, but the last is cuda:{count - 1}")
    return torch.device("cuda", index)
