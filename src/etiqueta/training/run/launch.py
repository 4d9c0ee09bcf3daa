"""Starting the processes of one training, and leaving none behind.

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
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import torch
import torch.distributed as dist
from torch.distributed import FileStore, Store  # type: ignore[attr-defined]

from etiqueta.errors import EtiquetaError
from etiqueta.processes import Place, can_fork, follow_parent, launched_place

T = TypeVar("T")

_SECONDS_TO_END = 30
_UNPICKLE_AND_RUN = "import sys, dill; sys.path[:] = sys.argv[1:]; dill.load(sys.stdin.buffer)()"


def run_on(devices: Sequence[torch.device], work: Callable[[Place], T]) -> T:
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
        stack.enter_context(_sharing_the_machine(devices[0]))
        stack.callback(_disconnect)
        job = _Job(devices, work, f"{folder}/store", os.getpid())
        others = []
        for rank in range(1, len(devices)):
            start = _Forked if can_fork(devices[0].type) else _started_anew
            others.append(other := start(partial(job.assist, rank)))
            stack.callback(other.wait)
            stack.callback(other.kill)
        return job.lead(others)


@dataclass(frozen=True)
class _Job(Generic[T]):
    devices: Sequence[torch.device]
    work: Callable[[Place], T]
    store_file: str
    leader: int

    def lead(self, others: Sequence[_Forked | subprocess.Popen[bytes]]) -> T:
        def check() -> None:
            for rank, other in enumerate(others, start=1):
                if status := other.poll():
                    raise EtiquetaError(f"training process {rank} ended with status {status}")

        store = FileStore(self.store_file)
        while not store.check([f"started {rank + 1}" for rank in range(len(others))]):
            check()
            time.sleep(0.01)
        try:
            result = self._join(0, store)
        except RuntimeError:
            time.sleep(0.5)  # A dying process closes its sockets before it has a status.
            check()
            raise
        _disconnect()
        deadline = time.monotonic() + _SECONDS_TO_END
        while any(other.poll() is None for other in others) and time.monotonic() < deadline:
            time.sleep(0.01)
        return result

    def assist(self, rank: int) -> None:
        follow_parent(self.leader)
        store = FileStore(self.store_file)
        store.set(f"started {rank}", "")
        try:
            with _sharing_the_machine(self.devices[rank]):
                self._join(rank, store)
        except Exception:
            # Rank 0 reports an error that all ranks meet, or that began with it, and ends this one.
            time.sleep(1)
            raise
        _disconnect()

    def _join(self, rank: int, store: Store) -> T:
        place = Place(rank, len(self.devices), rank, len(self.devices))
        _connect(self.devices[rank], place, store)
        return self.work(place)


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
    is_cuda = device.type == "cuda"
    if is_cuda:
        torch.cuda.set_device(device)
    dist.init_process_group(
        "nccl" if is_cuda else "gloo",
        store=store,
        rank=place.rank,
        world_size=place.size,
        device_id=device if is_cuda else None,
    )


def _disconnect() -> None:
    if dist.is_initialized():
        dist.destroy_process_group()


@contextmanager
def _sharing_the_machine(device: torch.device) -> Iterator[None]:
    """A CPU process takes one core, and Gloo listens on loopback alone."""
    threads, key = torch.get_num_threads(), "GLOO_SOCKET_IFNAME"
    loopback = None if key in os.environ else {"linux": "lo", "darwin": "lo0"}.get(sys.platform)
    if device.type == "cpu":
        torch.set_num_threads(1)
    if loopback:
        os.environ[key] = loopback
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        if loopback:
            del os.environ[key]
