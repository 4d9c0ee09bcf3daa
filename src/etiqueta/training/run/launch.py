"""The processes of one training: starting them, summing across them, and leaving none behind.

Lightning's own launcher would run the user's whole script again in each process, which repeats
its side effects and cannot work in a notebook. Here the caller is rank 0, and the other ranks
are given only the work to do.
"""

from __future__ import annotations

import atexit
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

import torch
import torch.distributed as dist
from torch import Tensor
from torch.distributed import FileStore, Store  # type: ignore[attr-defined]

from etiqueta.errors import EtiquetaError
from etiqueta.processes import Place, can_fork, follow_parent, launched_place

T = TypeVar("T")
Devices = Sequence[torch.device]

_SECONDS_TO_END = 30
_LOOPBACK = {"linux": "lo", "darwin": "lo0"}
_UNPICKLE_AND_RUN = "import sys, dill; sys.path[:] = sys.argv[1:]; dill.load(sys.stdin.buffer)()"


class ProcessGroup(NamedTuple):
    """Uses only collectives that NCCL has. One process alone never touches torch's group."""

    rank: int = 0
    size: int = 1

    def share(self, items: Tensor) -> Tensor:
        """This process's part of `items` [n, ...]. Parts are disjoint, unpadded, maybe empty."""
        return items[self.rank :: self.size]

    def sum(self, tensor: Tensor) -> Tensor:
        """The sum of every process's tensor, in place."""
        if self.size > 1:
            dist.all_reduce(tensor)
        return tensor

    def gather(self, rows: Tensor) -> Tensor:
        """Every process's rows [n, ...], where n may differ, joined in order of rank."""
        if self.size == 1:
            return rows
        counts = torch.zeros(self.size, dtype=torch.long, device=rows.device)
        counts[self.rank] = len(rows)
        sizes = self.sum(counts).tolist()
        padded = rows.new_zeros(max(*sizes, 1), *rows.shape[1:])
        padded[: len(rows)] = rows
        parts = [torch.empty_like(padded) for _ in sizes]
        dist.all_gather(parts, padded)
        return torch.cat([part[:count] for part, count in zip(parts, sizes, strict=True)])


def run_on(devices: Devices, work: Callable[[Place], T]) -> T:
    """Do `work` in a process for each of this machine's `devices`, all in one process group."""
    if (place := launched_place()) is not None:
        if not dist.is_initialized():
            _connect(devices[place.local_rank], place, None)
            atexit.register(_disconnect)  # The group lasts, since torchrun's can be made only once.
        return work(place)
    if dist.is_initialized():
        raise EtiquetaError("this process is in a process group already; start it with torchrun")
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="etiqueta-"))
        stack.callback(_disconnect)
        join, store_file, others = partial(_join, devices, work), f"{folder}/store", []
        for rank in range(1, len(devices)):
            start = _Forked if can_fork(devices[0].type) else _started_anew
            others.append(other := start(partial(_assist, rank, join, store_file, os.getpid())))
            stack.callback(other.wait)
            stack.callback(other.kill)
        return _lead(others, join, FileStore(store_file))


def _lead(others: Sequence[Any], join: Callable[[int, Store], T], store: Store) -> T:
    def check() -> None:
        for rank, other in enumerate(others, start=1):
            if status := other.poll():
                raise EtiquetaError(f"training process {rank} ended with status {status}")

    while not store.check([f"started {rank + 1}" for rank in range(len(others))]):
        check()
        time.sleep(0.01)
    try:
        result = join(0, store)
    except RuntimeError:
        time.sleep(0.5)  # A dying process closes its sockets before it has a status.
        check()
        raise
    deadline = time.monotonic() + _SECONDS_TO_END
    while any(other.poll() is None for other in others) and time.monotonic() < deadline:
        time.sleep(0.01)
    return result


def _assist(rank: int, join: Callable[[int, Store], object], store_file: str, leader: int) -> None:
    follow_parent(leader)
    store = FileStore(store_file)
    store.set(f"started {rank}", "")
    try:
        join(rank, store)
    except Exception:
        # Rank 0 reports an error that all ranks meet, or that began with it, and ends this one.
        time.sleep(1)
        raise


def _join(devices: Devices, work: Callable[[Place], T], rank: int, store: Store) -> T:
    """A CPU process takes one core, and Gloo listens on loopback alone."""
    place, key = Place(rank, len(devices), rank, len(devices)), "GLOO_SOCKET_IFNAME"
    with ExitStack() as stack:
        stack.callback(torch.set_num_threads, torch.get_num_threads())
        if devices[rank].type == "cpu":
            torch.set_num_threads(1)
        if key not in os.environ and sys.platform in _LOOPBACK:
            os.environ[key] = _LOOPBACK[sys.platform]
            stack.callback(os.environ.pop, key)
        _connect(devices[rank], place, store)
        result = work(place)
    _disconnect()
    return result


class _Forked:
    """A forked process with the methods of a `Popen`."""

    def __init__(self, task: Callable[[], None]) -> None:
        self._process = multiprocessing.get_context("fork").Process(target=task)
        self._process.start()
        self.kill, self.wait = self._process.kill, self._process.join

    def poll(self) -> int | None:
        return self._process.exitcode


def _started_anew(task: Callable[[], None]) -> subprocess.Popen[bytes]:
    import dill  # Unlike pickle, it can send a callback that a script or a notebook defines.

    content = dill.dumps(task, recurse=True)
    command = [sys.executable, "-c", _UNPICKLE_AND_RUN, *map(str, sys.path)]
    process = subprocess.Popen(command, stdin=subprocess.PIPE)
    assert process.stdin is not None
    with suppress(BrokenPipeError), process.stdin:  # Its status will tell why it stopped reading.
        process.stdin.write(content)
    return process


def _connect(device: torch.device, place: Place, store: Store | None) -> None:
    backend, gpu = "gloo", None
    if device.type == "cuda":
        backend, gpu = "nccl", device
        torch.cuda.set_device(device)
    dist.init_process_group(
        backend, store=store, rank=place.rank, world_size=place.size, device_id=gpu
    )


def _disconnect() -> None:
    if dist.is_initialized():
        dist.destroy_process_group()
