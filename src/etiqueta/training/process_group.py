"""The processes that train together. Only collectives that NCCL has are used."""

from __future__ import annotations

from typing import NamedTuple

import torch
import torch.distributed as dist
from torch import Tensor


class ProcessGroup(NamedTuple):
    """A process that trains alone never uses torch's group, which may be there for other ends."""

    rank: int = 0
    size: int = 1

    def share(self, items: Tensor) -> Tensor:
        """This process's part of `items` [n, ...]. Parts are disjoint, unpadded, maybe empty."""
        return items[self.rank :: self.size]

    def sum(self, tensor: Tensor) -> Tensor:
        """The sum of every process's tensor, in place."""
        if self.size > 1:
            dist.all_reduce(tensor)
        return tensor

    def gather(self, rows: Tensor) -> Tensor:
        """Every process's rows [n, ...], where n may differ, joined in order of rank."""
        if self.size == 1:
            return rows
        counts = torch.zeros(self.size, dtype=torch.long, device=rows.device)
        counts[self.rank] = len(rows)
        sizes = self.sum(counts).tolist()
        padded = rows.new_zeros(max(*sizes, 1), *rows.shape[1:])
        padded[: len(rows)] = rows
        parts = [torch.empty_like(padded) for _ in sizes]
        dist.all_gather(parts, padded)
        return torch.cat([part[:count] for part, count in zip(parts, sizes, strict=True)])
