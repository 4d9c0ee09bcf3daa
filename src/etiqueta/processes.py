"""What a process needs to know of the others that it works with, and of its own memory."""

from __future__ import annotations

import ctypes
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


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

    def watch() -> None:
        while os.getppid() == parent:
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
    """A batch makes many objects and no cycles; collecting meanwhile would only walk them."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
