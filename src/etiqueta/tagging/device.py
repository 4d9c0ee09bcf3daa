"""From a device's name to a device that this machine has, and moving models there."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable
from weakref import WeakKeyDictionary

import torch

from etiqueta.errors import DeviceError, SettingWarning

_PLACED: WeakKeyDictionary[torch.nn.Module, torch.device] = WeakKeyDictionary()

# OpenMP's threads do not survive a fork, and a child that asks for them waits for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: torch.set_num_threads(1))


def resolve_device(name: str | torch.device) -> torch.device:
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() and _has_code_for_gpu() else "cpu"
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


def _has_code_for_gpu() -> bool:
    """A binary runs on later GPUs of its major version, and PTX (`compute_`) on any later one."""
    major, minor = torch.cuda.get_device_capability()
    built = re.findall(r"(sm|compute)_(\d+)(\d)", " ".join(torch.cuda.get_arch_list()))
    if not built or any(
        (int(high), int(low)) <= (major, minor) and (kind == "compute" or int(high) == major)
        for kind, high, low in built
    ):
        return True
    message = f"this PyTorch has no code for the GPU (sm_{major}{minor}), so the CPU is used"
    warnings.warn(message, SettingWarning, stacklevel=3)
    return False


def place(parts: Iterable[object], device: torch.device, *, force: bool = False) -> None:
    """Move the modules among `parts`. Taggers share them, and another may have moved them away."""
    for part in parts:
        if isinstance(part, torch.nn.Module) and (force or _PLACED.get(part) != device):
            _PLACED[part.to(device)] = device
