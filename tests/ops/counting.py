"""Counting what the CUDA path asks of a device, with Triton's interpreter standing in for one."""

from unittest import mock

import torch
from torch.utils._python_dispatch import TorchDispatchMode, _disable_current_modes


def operators(work):
    """The names of PyTorch's operators, views included, and of the kernels that `work` launches."""
    from triton.runtime.interpreter import GridExecutor

    names, run = [], GridExecutor.__call__

    class Counting(TorchDispatchMode):
        def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
            if operator.namespace == "etiqueta":
                with self:
                    return operator._op_dk(torch.DispatchKey.CompositeExplicitAutograd, *args)
            names.append(operator.name())
            return operator(*args, **kwargs or {})

    def launch(executor, *arguments, **keywords):
        names.append(f"triton::{executor.fn.__name__}")
        with _disable_current_modes():
            return run(executor, *arguments, **keywords)

    work()  # The first use checks the kernels.
    with Counting(), mock.patch.object(GridExecutor, "__call__", launch):
        work()
    return names
