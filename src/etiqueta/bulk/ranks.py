"""Tagging under `torchrun`: rank 0 deals out the batches, and writes what comes back.

With one reader and one writer, no document can be tagged twice, and the other ranks need no
access to the files. What travels is text, so it goes over Gloo whatever the device.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from itertools import islice
from typing import Any

import torch
import torch.distributed as dist

from etiqueta.bulk.work import Batch, Done, Rendering, Workers, tag_and_render
from etiqueta.errors import EtiquetaError
from etiqueta.processes import Place
from etiqueta.tagging.tagger import Tagger

Order = tuple[Rendering, Batch | None] | None
"""A rank's batch for one round, if there is one for it. None sends the rank home."""

_PATIENCE = timedelta(days=7)
"""Ranks wait while rank 0 reads, which for a resumed job is all that was done before."""


def rank_device(name: str, place: Place) -> str:
    """Unless one is named, each rank of a machine takes its own GPU."""
    if name in ("auto", "cuda") and torch.cuda.is_available():
        return f"cuda:{place.local_rank % torch.cuda.device_count()}"
    return name


@contextmanager
def rank_workers(tagger: Tagger, place: Place) -> Iterator[Workers]:
    """For rank 0; the others `serve`."""

    def run(rendering: Rendering, batches: Iterable[Batch]) -> Iterator[Done]:
        rest = iter(batches)
        while dealt := list(islice(rest, place.size)):
            idle = [None] * (place.size - len(dealt))
            results = _round(tagger, [(rendering, batch) for batch in (*dealt, *idle)]) or []
            for result in results[: len(dealt)]:
                if isinstance(result, EtiquetaError):
                    raise result
                yield result

    with _connected():
        try:
            yield run
        except (EtiquetaError, OSError):  # Raised between rounds, when the ranks are listening.
            with suppress(EtiquetaError):
                _round(tagger, [None] * place.size)
            raise
        _round(tagger, [None] * place.size)


def serve(tagger: Tagger) -> None:
    with _connected():
        while _round(tagger, None) is not None:
            pass


def _round(tagger: Tagger, orders: list[Order] | None) -> list[Any] | None:
    """Give out `orders`, which only rank 0 has, and do one's own. Rank 0 gets every result."""
    received: list[Order] = [None]
    _exchange(dist.scatter_object_list, received, orders)
    if received[0] is None:
        return None
    rendering, batch = received[0]
    result: Done | EtiquetaError | None
    try:
        result = batch and tag_and_render(tagger, rendering, batch)
    except EtiquetaError as error:
        result = error
    results = [None] * len(orders or ())
    _exchange(dist.gather_object, result, results or None)
    return results


@contextmanager
def _connected() -> Iterator[None]:
    dist.init_process_group("gloo", timeout=_PATIENCE)
    try:
        yield
    finally:
        dist.destroy_process_group()


def _exchange(collective: Callable[..., object], *arguments: Any) -> None:
    try:
        collective(*arguments)
    except RuntimeError as error:
        raise EtiquetaError("another rank of the job has stopped") from error
