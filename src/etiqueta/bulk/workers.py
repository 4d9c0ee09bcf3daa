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
from itertools import count

import torch

from etiqueta.bulk.work import Batch, Done, Rendering, read_ahead, tag_and_render
from etiqueta.errors import EtiquetaError
from etiqueta.processes import can_fork, follow_parent
from etiqueta.tagging.tagger import Tagger

Crew = Callable[[Rendering, Iterable[Batch]], Iterator[Done]]
"""Does each batch and gives the results in order, holding only a few at a time."""

_BATCHES_A_COLLECTION = 20
"""A worker collects garbage rarely: it means walking a grammar's tables, and frees little."""

_worker_tagger: Tagger
_batches_begun = count(1)


@contextmanager
def local_crew(tagger: Tagger, workers: int, reads_ahead: bool = False) -> Iterator[Crew]:
    """With `reads_ahead`, a single worker has a thread that reads and tokenises for it."""

    def alone(rendering: Rendering, batches: Iterable[Batch]) -> Iterator[Done]:
        for batch in read_ahead(batches, tagger) if reads_ahead else batches:
            yield tag_and_render(tagger, rendering, batch)

    if workers == 1:
        yield alone
        return
    context = multiprocessing.get_context("fork" if can_fork(tagger.device.type) else "spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (tagger, os.getpid()))

    def crew(rendering: Rendering, batches: Iterable[Batch]) -> Iterator[Done]:
        waiting = deque[Future[Done]]()
        for batch in batches:
            waiting.append(pool.submit(_work, rendering, batch))
            while waiting and (len(waiting) >= 2 * workers or waiting[0].done()):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    try:
        pool.submit(int).result()  # Forks now, before a reader starts threads of its own.
        yield crew
    except BrokenProcessPool:
        raise EtiquetaError("a worker was killed, perhaps for lack of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(tagger: Tagger, parent: int) -> None:
    global _worker_tagger
    _worker_tagger = tagger
    torch.set_num_threads(1)
    gc.disable()
    follow_parent(parent)


def _work(rendering: Rendering, batch: Batch) -> Done:
    if next(_batches_begun) % _BATCHES_A_COLLECTION == 0:
        gc.collect()
    return tag_and_render(_worker_tagger, rendering, batch)
