"""The floating-point type in which a transformer runs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, get_args

import torch

from etiqueta.errors import DeviceError

Precision = Literal["auto", "fp32", "bf16", "fp16"]

_TYPES = {"fp32": torch.float32, "bf16": torch.bfloat16, "fp16": torch.float16}


def set_precision(parts: Iterable[object], precision: str) -> None:
    """For every transformer in a tagger's models and sources."""
    if precision not in (known := get_args(Precision)):
        raise DeviceError(f"unknown precision {precision!r}; expected one of {', '.join(known)}")
    for part in parts:
        for module in part.modules() if isinstance(part, torch.nn.Module) else ():
            if callable(change := getattr(module, "set_precision", None)):
                change(precision)


def dtype_of(precision: Precision, device: torch.device) -> torch.dtype:
    """`auto` is a 16-bit type only where the hardware has one, since emulating it is slower."""
    if precision != "auto":
        return _TYPES[precision]
    if device.type == "cuda":
        generation = torch.cuda.get_device_capability(device)[0]
        return torch.bfloat16 if generation >= 8 else _TYPES["fp16" if generation == 7 else "fp32"]
    return torch.bfloat16 if device.type == "cpu" and _cpu_has_bfloat16() else torch.float32


def _cpu_has_bfloat16() -> bool:
    # The first test follows the instruction set that the user allows oneDNN; the second excludes
    # AVX-512 processors on which oneDNN only emulates the type.
    is_allowed = (
        torch.backends.mkldnn.is_available() and torch.ops.mkldnn._is_mkldnn_bf16_supported()
    )
    return bool(is_allowed and torch.cpu._is_avx512_bf16_supported())
