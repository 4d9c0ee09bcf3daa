"""Tagging batches in this process, or in several of this machine, and keeping their order."""

from __future__ import annotations

import gc
import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

import torch

from etiqueta.bulk.work import Batch, Done, Rendering, read_ahead, tag_and_render
from etiqueta.errors import EtiquetaError
from etiqueta.processes import can_fork, follow_parent
from etiqueta.tagging.tagger import Tagger

Workers = Callable[[Rendering, Iterable[Batch]], Iterator[Done]]
"""Does each batch and gives the results in order, holding only a few at a time."""

_tagger: Tagger


@contextmanager
def local_workers(tagger: Tagger, workers: int, reads_ahead: bool = False) -> Iterator[Workers]:
    """With `reads_ahead`, a single worker has a thread that reads and tokenises for it."""

    def alone(rendering: Rendering, batches: Iterable[Batch]) -> Iterator[Done]:
        for batch in read_ahead(batches, tagger) if reads_ahead else batches:
            yield tag_and_render(tagger, rendering, batch)

    gc.freeze()  # No collection need walk the model's tables.
    if workers == 1:
        yield alone
        return
    context = multiprocessing.get_context("fork" if can_fork(tagger.device.type) else "spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (tagger, os.getpid()))

    def run(rendering: Rendering, batches: Iterable[Batch]) -> Iterator[Done]:
        waiting = deque[Future[Done]]()
        for batch in batches:
            waiting.append(pool.submit(_work, rendering, batch))
            while waiting and (len(waiting) >= 2 * workers or waiting[0].done()):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    try:
        pool.submit(int).result()  # Forks now, before a reader starts threads of its own.
        yield run
    except BrokenProcessPool:
        raise EtiquetaError("a worker was killed, perhaps for lack of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(tagger: Tagger, parent: int) -> None:
    global _tagger
    _tagger = tagger
    torch.set_num_threads(1)
    follow_parent(parent)


def _work(rendering: Rendering, batch: Batch) -> Done:
    return tag_and_render(_tagger, rendering, batch)
