"""What a process needs to know of the others that it works with, and of its own memory."""

from __future__ import annotations

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import NamedTuple

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_SECONDS_A_FORK_WAITS = 30

_working: dict[int, bool] = {}
"""The threads inside `collector_paused`, and whether each found the collector on."""
_forking = threading.Lock()


class Place(NamedTuple):
    """A process's number among all of a job's, and among those on its machine."""

    rank: int
    size: int
    local_rank: int
    local_size: int


def launched_place() -> Place | None:
    """This process's place, if `torchrun` or its like started it as one of several."""
    given = os.environ
    if not given.keys() >= {"RANK", "MASTER_ADDR"} or int(given.get("WORLD_SIZE", 1)) < 2:
        return None
    rank, size = int(given["RANK"]), int(given["WORLD_SIZE"])
    local_rank, local_size = given.get("LOCAL_RANK", rank), given.get("LOCAL_WORLD_SIZE", size)
    return Place(rank, size, int(local_rank), int(local_size))


def is_main_process() -> bool:
    return (place := launched_place()) is None or place.rank == 0


def can_fork(device_type: str) -> bool:
    """A fork spares seconds of imports, but neither CUDA nor macOS's libraries survive one."""
    return device_type == "cpu" and sys.platform == "linux"


def follow_parent(parent: int) -> None:
    """In a child: leave Ctrl-C to the process `parent`, and end when it does, even if killed."""
    starter = multiprocessing.parent_process()

    def watch() -> None:
        # On Windows an orphan keeps its parent's number, so only `starter` can tell.
        while (sys.platform == "win32" or os.getppid() == parent) and (
            starter is None or starter.is_alive()
        ):
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def keep_freed_memory() -> None:
    """Have glibc reuse one batch's arrays for the next: new pages from the system are slow."""
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "gnu_get_libc_version"):
        library.mallopt(_M_MMAP_THRESHOLD, 2**25)
        library.mallopt(_M_TRIM_THRESHOLD, 2**29)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Wraps the work on a batch, which makes many objects and no cycles for the collector to find.

    A fork waits until other threads have left such blocks, so take any lock inside one. The child
    would otherwise find the lock held for ever, and the tables behind it half changed.
    """
    thread = threading.get_ident()
    if thread in _working:
        yield
        return
    with _forking:
        _working[thread] = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if _working[thread]:
            gc.enable()
        del _working[thread]


def _before_fork() -> None:
    _forking.acquire()
    deadline = time.monotonic() + _SECONDS_A_FORK_WAITS
    while set(_working) - {threading.get_ident()} and time.monotonic() < deadline:
        time.sleep(0.001)


def _in_child() -> None:
    for thread in set(_working) - {threading.get_ident()}:
        if _working.pop(thread):
            gc.enable()
    _forking.release()


if hasattr(os, "register_at_fork"):
    # It and `logging` take locks before a fork. Registered first, they do so after our wait.
    import_module("concurrent.futures.thread")
    os.register_at_fork(
        before=_before_fork, after_in_parent=_forking.release, after_in_child=_in_child
    )
