"""What learners need of several processes. Only collectives that NCCL has are used."""

from __future__ import annotations

import torch
import torch.distributed as dist
from pytorch_lightning.strategies import DDPStrategy
from torch import Tensor


class SharedStatistics(DDPStrategy):
    """Lightning's DDP without the gradient wrapper: learners add up their own statistics."""

    def configure_ddp(self) -> None:
        pass


def _world() -> tuple[int, int]:
    running = dist.is_available() and dist.is_initialized()
    return (dist.get_rank(), dist.get_world_size()) if running else (0, 1)


def own_share(items: Tensor) -> Tensor:
    """This process's part of `items` [n, ...]. Parts are disjoint, unpadded and may be empty."""
    rank, size = _world()
    return items[rank::size]


def sum_across(tensor: Tensor) -> Tensor:
    """The sum of every process's tensor, in place."""
    if _world()[1] > 1:
        dist.all_reduce(tensor)
    return tensor


def gather_rows(rows: Tensor) -> Tensor:
    """Every process's rows [n, ...], where n may differ, joined in order of rank."""
    rank, size = _world()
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
