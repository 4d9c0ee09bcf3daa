"""Work that a Trainer's `precision` must not reach."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import torch

Method = TypeVar("Method", bound=Callable[..., Any])


def full_precision(method: Method) -> Method:
    """Run a module's method as outside a Trainer: in single precision, and with no autograd."""

    @wraps(method)
    def wrapped(module: Any, *arguments: Any, **keywords: Any) -> Any:
        dtype = torch.get_default_dtype()
        torch.set_default_dtype(torch.float32)
        no_autocast = torch.autocast(module.device.type, enabled=False)
        try:  # Inference mode is off, since what the method builds outlives the call.
            with torch.inference_mode(False), torch.no_grad(), no_autocast:
                return method(module, *arguments, **keywords)
        finally:
            torch.set_default_dtype(dtype)

    return cast(Method, wrapped)
