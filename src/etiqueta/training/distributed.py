"""What learners need of several processes. Only collectives that NCCL has are used."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import torch
import torch.distributed as dist
from lightning_fabric.plugins.environments.lightning import LightningEnvironment
from pytorch_lightning.strategies import DDPStrategy
from torch import Tensor

from etiqueta.processes import Place

# A process group may be there for other ends, so a learner shares its work only when told to.
_world = ContextVar("world", default=(0, 1))


@contextmanager
def sharing(place: Place) -> Iterator[None]:
    """Within this block, the functions below span the process group."""
    token = _world.set((place.rank, place.size))
    try:
        yield
    finally:
        _world.reset(token)


class SharedStatistics(DDPStrategy):
    """Lightning's DDP in processes that are connected already, and without the gradient wrapper.

    Learners add up their own statistics.
    """

    def __init__(self, place: Place) -> None:
        super().__init__(cluster_environment=_Connected(place))

    def _configure_launcher(self) -> None:
        pass

    def configure_ddp(self) -> None:
        pass


class _Connected(LightningEnvironment):
    def __init__(self, place: Place) -> None:
        super().__init__()
        self._place = place

    def local_rank(self) -> int:
        return self._place.local_rank

    def node_rank(self) -> int:
        return self._place.rank // self._place.local_size

    def teardown(self) -> None:
        """Keep torchrun's variables, which the parent class deletes."""


def own_share(items: Tensor) -> Tensor:
    """This process's part of `items` [n, ...]. Parts are disjoint, unpadded and may be empty."""
    rank, size = _world.get()
    return items[rank::size]


def sum_across(tensor: Tensor) -> Tensor:
    """The sum of every process's tensor, in place."""
    if _world.get()[1] > 1:
        dist.all_reduce(tensor)
    return tensor


def gather_rows(rows: Tensor) -> Tensor:
    """Every process's rows [n, ...], where n may differ, joined in order of rank."""
    rank, size = _world.get()
    if size == 1:
        return rows
    counts = torch.zeros(size, dtype=torch.long, device=rows.device)
    counts[rank] = len(rows)
    sizes = sum_across(counts).tolist()
    padded = rows.new_zeros(max(*sizes, 1), *rows.shape[1:])
    padded[: len(rows)] = rows
    parts = [torch.empty_like(padded) for _ in sizes]
    dist.all_gather(parts, padded)
    return torch.cat([part[:count] for part, count in zip(parts, sizes, strict=True)])
