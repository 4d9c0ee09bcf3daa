"""Compiling Numba kernels, and running them on as many threads as torch may use.

The threads are Python's and last for one call. Numba's own pools do not survive a fork, or calls
from several threads.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numba
import numpy as np
import torch
from filelock import FileLock
from numba.core.runtime import rtsys
from torch import Tensor

_BLOCK_COST = 2**23
"""About a millisecond of vector arithmetic, which pays for starting a thread."""


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compiled at its first call, and cached beside its file or else in the user's cache folder."""
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
    try:
        compiled.enable_caching()
    except RuntimeError:  # Neither can be written, so each process compiles for itself.
        return compiled
    unlocked, path = compiled.compile, Path(compiled.stats.cache_path, f"{function.__name__}.lock")

    def locked(signature: Any) -> Any:
        """Two processes that save different signatures at once would mix up Numba's index."""
        with numba.core.compiler_lock.global_compiler_lock, FileLock(path):
            return unlocked(signature)

    def load(signature: Any, context: Any) -> Any:
        """Numba would first import its whole compiler, which takes longer than all the rest."""
        rtsys.initialize(context)
        try:
            return compiled._cache._load_overload(signature, context)
        except Exception:  # A damaged cache starts afresh.
            return compiled._cache.flush()

    compiled.compile = locked
    if hasattr(compiled._cache, "_load_overload"):
        compiled._cache.load_overload = load
    return compiled


def over_sentences(compiled: Any, offsets: Any, *arguments: Any, cost: int) -> list[Any]:
    """`compiled(first, stop, offsets, *arguments)` for each block of sentences, in order.

    Tensors arrive as contiguous arrays, so an output must be contiguous already. `cost` is about
    the multiplications for one word. The blocks do not depend on the number of threads.
    """
    bounds, *arrays = (
        each.contiguous().numpy(force=True) if isinstance(each, Tensor) else each
        for each in (offsets, *arguments)
    )
    words = max(1, _BLOCK_COST // cost)
    if bounds[-1] <= words:
        return [compiled(0, len(bounds) - 1, bounds, *arrays)]
    cuts = [*np.unique(bounds.searchsorted(np.arange(0, bounds[-1], words))), len(bounds) - 1]

    def run(first: int, stop: int) -> Any:
        return compiled(first, stop, bounds, *arrays)

    if torch.get_num_threads() == 1:
        return list(map(run, cuts, cuts[1:]))
    with ThreadPoolExecutor(torch.get_num_threads()) as pool:
        return list(pool.map(run, cuts, cuts[1:]))
