"""Chooses the body that runs an operation: its tensor reference, or a kernel.

The kernels of `ops.NAME.function` are `ops.cpu.NAME.function` and `ops.cuda.NAME.function`. They
take and give what the reference does, change no argument, and are imported at their first use.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any, Generic, ParamSpec, TypeVar

import torch

from etiqueta.errors import EtiquetaError

P = ParamSpec("P")
R = TypeVar("R")
Example = Callable[[torch.device], tuple[Any, ...]]


class KernelWarning(RuntimeWarning):
    """A kernel failed, and its reference runs instead."""


def backend(device: torch.device) -> str:
    """`cpu` for Numba, `cuda` for Triton, or anything else for the reference."""
    forced = os.environ.get("ETIQUETA_KERNELS", "")
    if forced not in ("", "reference", "triton"):
        raise EtiquetaError(f"ETIQUETA_KERNELS: expected reference or triton, got {forced!r}")
    return "cuda" if forced == "triton" else forced or device.type


class Operation(Generic[P, R]):
    """Call it as its reference. The first argument is a tensor, whose device picks the body."""

    def __init__(self, reference: Callable[P, R], example: Example | None) -> None:
        self.reference, self.example = reference, example
        self.bodies: dict[str, Callable[P, R]] = {}

    def __call__(self, *arguments: P.args, **keywords: P.kwargs) -> R:
        device = arguments[0].device  # type: ignore[attr-defined]
        name = backend(device)
        try:
            body = self.bodies.get(name) or self.bodies.setdefault(name, self._load(name, device))
            return body(*arguments, **keywords)
        except Exception as error:
            if self.bodies.get(name) is self.reference or isinstance(error, torch.OutOfMemoryError):
                raise
            failure = f"{type(error).__name__}: {error}"
        result = self.reference(*arguments, **keywords)  # If this fails too, the input is at fault.
        self.bodies[name] = self.reference
        message = f"the {name} kernel of {self.reference.__name__} failed, so its slower reference"
        warnings.warn(f"{message} runs instead ({failure:.500})", KernelWarning, stacklevel=2)
        return result

    def _load(self, name: str, device: torch.device) -> Callable[P, R]:
        try:
            module = import_module(self.reference.__module__.replace(".ops.", f".ops.{name}."))
        except ModuleNotFoundError:  # There is no such kernel, or no Numba or Triton.
            return self.reference
        reference: Callable[..., R] = self.reference
        body: Callable[..., R] = getattr(module, reference.__name__, reference)
        if name == "cuda" and self.example is not None:
            small = self.example(device)
            torch.testing.assert_close(body(*small), reference(*small), rtol=1e-3, atol=1e-3)
        return body


def operation(example: Example | None = None) -> Callable[[Callable[P, R]], Operation[P, R]]:
    """Marks a reference. A Triton kernel must first agree with it on the arguments `example`."""
    return lambda reference: Operation(reference, example)
