"""Running independent blocks of tensor work on several cores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import torch

T = TypeVar("T")
R = TypeVar("R")


def map_blocks(function: Callable[[T], R], blocks: Sequence[T], device: torch.device) -> list[R]:
    """`function` of each block, in order, with as many threads as torch may use on a CPU.

    Gathers and scans of vectors use one core each, but let go of the interpreter's lock.
    """
    threads = torch.get_num_threads()
    if device.type != "cpu" or min(threads, len(blocks)) < 2:
        return list(map(function, blocks))
    try:
        with ThreadPoolExecutor(threads, initializer=torch.set_num_threads, initargs=(1,)) as pool:
            # A thread does not inherit the mode, which `Trainer.predict` turns on.
            in_mode = torch.inference_mode(torch.is_inference_mode_enabled())
            return list(pool.map(in_mode(function), blocks))
    finally:
        torch.set_num_threads(threads)
