"""A second device, with CUDA's rules, on a machine that has no GPU.

Within `simulated_cuda`, asking etiqueta for `cuda` gives `DEVICE`. A tensor there is a wrapper
that PyTorch's own C++ takes for one on another device, and it holds a host tensor, so results are
real. Each operator is first held to CUDA's rules, and each wait of the host for the device is
counted by the line that caused it.
"""

import sys
from collections import Counter
from contextlib import ExitStack, contextmanager, nullcontext
from functools import wraps
from unittest import mock

import torch
from pytorch_lightning import Trainer
from pytorch_lightning.accelerators import CPUAccelerator
from pytorch_lightning.strategies import SingleDeviceStrategy
from torch.utils._python_dispatch import TorchDispatchMode

from etiqueta.ops.backend import Operation
from etiqueta.tagging.device import resolve_device
from tests.devices.kernels import makes_host_wait, missing_kernel

HOST = torch.device("cpu")
# A build without CUDA accepts no tensor that calls itself `cuda`. Plain `meta` would drop data.
DEVICE = torch.device("meta", 0)

_aten = torch.ops.aten
_INDEXING = (_aten.index, _aten.index_put, _aten.index_put_, _aten._index_put_impl_)
_TAKES_HOST_SCALAR = (*_INDEXING[1:], _aten.masked_fill, _aten.masked_fill_, _aten.fill_)


class DeviceFault(AssertionError):
    """What would fail, or be slow, on a real GPU."""


class OnDevice(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, held, device):
        layout = {}  # A sparse gradient passes for a dense one, since a wrapper cannot be sparse.
        if not held.is_sparse:
            layout = {"strides": held.stride(), "storage_offset": held.storage_offset()}
        made = cls._make_wrapper_subclass(
            cls, held.shape, dtype=held.dtype, device=device, **layout
        )
        made.held = held
        return made

    @classmethod
    def __torch_dispatch__(cls, operator, types, args=(), kwargs=None):
        raise DeviceFault(f"{operator} on a simulated device, after the simulation")

    def new_tensor(self, data, dtype=None):
        return torch.tensor(data, dtype=dtype or self.dtype, device=DEVICE)

    def tolist(self):
        return self.detach().cpu().tolist()

    def numpy(self, force=False):
        if not force:
            raise DeviceFault(f"numpy() of a tensor on {self.device}")
        return self.detach().cpu().numpy()

    def __reduce_ex__(self, protocol):
        return self.held.__reduce_ex__(protocol)

    def __format__(self, specification):
        return format(self.detach().cpu(), specification)

    def __repr__(self):
        return f"<tensor {tuple(self.shape)} on {self.device}>"


class Simulation(TorchDispatchMode):
    @classmethod
    def _should_skip_dynamo(cls):
        return False  # Or the first operator would spend seconds importing the compiler.

    def __init__(self):
        super().__init__()
        self.waits = Counter()
        self.operators = Counter()

    def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
        kwargs = dict(kwargs or {})
        if operator.namespace == "etiqueta":  # Its body is Python, held to the same rules.
            with self:
                return operator._op_dk(torch.DispatchKey.CompositeExplicitAutograd, *args, **kwargs)
        tensors = []
        _each_tensor(tensors.append, (*args, *kwargs.values()))
        devices = {DEVICE for each in tensors if isinstance(each, OnDevice)}
        target = kwargs.get("device") or next(iter(devices), HOST)
        if (not devices and target == HOST) or operator.namespace != "aten":
            return operator(*args, **kwargs)
        target = HOST if target.type == "cpu" else DEVICE
        dtype = tensors[0].dtype if tensors else torch.float32
        if operator.overloadpacket in (_aten._to_copy, _aten.copy_):
            is_wait = len({target, *(each.device for each in tensors)}) > 1
        else:
            _check_placement(operator, args, kwargs, tensors, devices)
            if fault := missing_kernel(operator, dtype):
                raise DeviceFault(fault)
            indices = args[1] if operator.overloadpacket in _INDEXING else []
            is_wait = makes_host_wait(operator, args, kwargs) or any(
                each is not None and each.device == HOST for each in indices
            )
        self.operators[operator.name(), dtype] += 1
        if is_wait:
            self.waits[_calling_line()] += 1
        return _run_on_host(operator, args, kwargs, tensors, target)


def _check_placement(operator, args, kwargs, tensors, devices):
    """One device for all, but for the host's scalars and indices where CUDA takes those."""
    strays = [each for each in tensors if not isinstance(each, OnDevice)] if devices else []
    if strays and (isinstance(tensors[0], OnDevice) or not operator._schema.is_mutable):
        if operator.overloadpacket in _INDEXING and isinstance(args[0], OnDevice):
            strays = [each for each in strays if all(each is not index for index in args[1])]
        if torch.Tag.pointwise in operator.tags or operator.overloadpacket in _TAKES_HOST_SCALAR:
            strays = [each for each in strays if each.dim()]
    if strays:
        found = sorted({str(each.device) for each in tensors})
        raise DeviceFault(f"{operator} got tensors on {' and '.join(found)}")
    if kwargs.get("generator") is not None:
        raise DeviceFault(f"{operator} got the host's generator for a device")


def _run_on_host(operator, args, kwargs, tensors, target):
    if "device" in kwargs:
        kwargs["device"] = HOST
    given = {id(_held(each)): each for each in tensors}
    args = _each_tensor(_held, args)
    kwargs = {name: _each_tensor(_held, value) for name, value in kwargs.items()}

    def placed(result):
        if operator._schema.is_mutable and (same := given.get(id(result))) is not None:
            if same.shape != result.shape:
                same.data = OnDevice(result, target)
            return same
        return result if target == HOST else OnDevice(result, target)

    return _each_tensor(placed, operator(*args, **kwargs))


def _held(tensor):
    return tensor.held if isinstance(tensor, OnDevice) else tensor


def _each_tensor(function, value):
    if isinstance(value, list | tuple):
        return type(value)([_each_tensor(function, item) for item in value])
    return function(value) if isinstance(value, torch.Tensor) else value


def _calling_line():
    frame = sys._getframe()
    helpers = (__name__, "torch.")
    while (name := frame.f_globals.get("__name__", "")).startswith(helpers):
        frame = frame.f_back
    return frame.f_code.co_qualname, name, frame.f_lineno


class _Accelerator(CPUAccelerator):
    def setup_device(self, device):
        pass


class _Trainer(Trainer):
    @wraps(Trainer.__init__)
    def __init__(self, accelerator, strategy, **arguments):
        if accelerator == DEVICE.type:
            accelerator, strategy = _Accelerator(), SingleDeviceStrategy(DEVICE)
        super().__init__(accelerator=accelerator, strategy=strategy, **arguments)


def _resolve_device(name):
    return DEVICE if str(name) in ("cuda", str(DEVICE)) else resolve_device(name)


@contextmanager
def simulated_cuda():
    with ExitStack() as stack:
        stack.enter_context(mock.patch("etiqueta.training.run.trainer.Trainer", _Trainer))
        for user in ("tagging.tagger", "tagging.pipeline", "training.train"):
            stack.enter_context(mock.patch(f"etiqueta.{user}.resolve_device", _resolve_device))
        stack.enter_context(mock.patch("torch.autocast", lambda *_, **__: nullcontext()))
        # Inference mode cannot take views of a tensor subclass.
        stack.enter_context(mock.patch("torch.inference_mode", lambda *_: torch.no_grad()))
        # Has `torch.tensor(..., device=)` build on the host and then copy, as it does for CUDA.
        stack.callback(torch._C._set_only_lift_cpu_tensors, torch._C._only_lift_cpu_tensors())
        torch._C._set_only_lift_cpu_tensors(True)
        yield stack.enter_context(Simulation())


def kernels_as_launches(simulation):
    """The CPU's kernel stands in for Triton's."""
    call = Operation.__call__

    def launch(operation, *arguments):
        if operation.example is None or arguments[0].device != DEVICE:
            return call(operation, *arguments)
        simulation.operators[operation.reference.__name__, None] += 1
        found = call(operation, *_each_tensor(_held, arguments))
        return _each_tensor(lambda each: OnDevice(each, DEVICE), found)

    return mock.patch.object(Operation, "__call__", launch)


def refuse_waits_in_time_loops(simulation, short, long, exempt=()):
    """Fail if a line, not of the functions `exempt`, waits more often in `long` than in `short`.

    The two do the same work, but the sentences of `long` are 64 words longer.
    """
    counts = []
    for work in (short, long):
        simulation.waits.clear()
        work()
        counts.append(simulation.waits.copy())
    more = counts[1] - counts[0]
    if grown := {line: more[line] for line in more if more[line] > 1 and line[0] not in exempt}:
        raise DeviceFault(f"the host waits more often for longer sentences: {grown}")
