"""P(label | the labels before it), as a tree of contexts. The label K is the sentence's edge."""

from __future__ import annotations

from functools import cached_property

import torch
from torch import Tensor, nn

from etiqueta.errors import RecipeError
from etiqueta.features.source import State
from etiqueta.ops.sparse_counts import SparseCounts, narrowest

MAX_CELLS = 2**26
ALMOST_ONE = 1 - 1e-6
"""The most that a learned context is trusted, so that no legal path is impossible."""


class Shape:
    """A tree of Q contexts from its rising `keys` [Q]: parent * width + oldest label.

    A context's parent lacks its oldest label. The root, whose key is -1, is the empty context,
    and has every label as a child.
    """

    def __init__(self, keys: Tensor, width: int) -> None:
        self.keys, self.width = keys, width
        self.parent, self.oldest = (keys // width).clamp(min=0), keys % width
        self.levels = [slice(0, 1)]
        while (low := self.levels[-1].stop) < len(keys):
            self.levels.append(slice(low, int((self.parent < low).sum())))

    @classmethod
    def full(cls, order: int, width: int, device: torch.device) -> Shape:
        """Every context of up to one or two labels."""
        size = width if order == 1 else width * width
        return cls(torch.arange(-1, size, device=device), width)

    @cached_property
    def depth(self) -> Tensor:
        sizes = [level.stop - level.start for level in self.levels]
        return torch.repeat_interleave(torch.tensor(sizes, device=self.keys.device))

    @cached_property
    def newest(self) -> Tensor:
        newest = self.oldest.clone()
        for level in self.levels[2:]:
            newest[level] = newest[self.parent[level]]
        return newest

    @cached_property
    def prefix(self) -> Tensor:
        """[Q]: each context without its newest label, which the tree must have."""
        prefix = torch.zeros_like(self.keys)
        for level in self.levels[2:]:
            wanted = prefix[self.parent[level]] * self.width + self.oldest[level]
            prefix[level] = torch.searchsorted(self.keys, wanted)
        return prefix

    def following(self) -> Tensor:
        """[Q, width]: the longest context that is left after one more label."""
        size, device = len(self.keys), self.keys.device
        table = torch.zeros(size, self.width, dtype=torch.int32, device=device)
        table[self.prefix[1:], self.newest[1:]] = torch.arange(1, size, device=device).int()
        for level in self.levels[1:]:
            table[level] = torch.maximum(table[level], table[self.parent[level]])
        return table


def contexts_of(labels: Tensor, following: Tensor, order: int) -> Tensor:
    """[P]: the longest context, of at most `order`, that ends at each of `labels` [P]."""
    context = labels + 1
    for _ in range(1, order):
        context = following[torch.cat([context.new_zeros(1), context[:-1]]), labels].long()
    return context


class ContextTree(nn.Module):
    """P(. | context) = trust * its relative counts + (1 - trust) * P(. | parent).

    A context with no counts is there only to close the tree into an automaton. The root's parent
    is uniform. `legal` [K + 1, K + 1] says which label may follow which.
    """

    keys: Tensor  # [Q], as `Shape` takes them
    trust: Tensor  # [Q]
    legal: Tensor
    scores: Tensor  # [Q, K + 1], log probabilities
    following: Tensor  # [Q, K + 1]

    def __init__(self, keys: Tensor, counts: SparseCounts, trust: Tensor, legal: Tensor) -> None:
        super().__init__()
        size, width = counts.shape
        if size * width > MAX_CELLS:
            raise RecipeError(
                f"{size:,} contexts of {width - 1} labels are past the limit of {MAX_CELLS:,} "
                "transitions: lower model.order, or use a VLMC with a higher model.cut"
            )
        self.counts = counts
        shape, totals = Shape(keys, width), counts.totals(0)
        self.order = len(shape.levels) - 1
        trust = trust.double() * (totals > 0)
        context = counts.keys // width
        own = counts.values * (trust / totals)[context]
        table = torch.zeros(size, width, device=keys.device)
        table.view(-1).index_copy_(0, counts.keys, own.float())
        rest = (1 - trust).float()[:, None]
        table[0] += rest[0] / width
        for level in shape.levels[1:]:
            table[level].addcmul_(table[shape.parent[level]], rest[level])
        table[1:] *= legal[shape.newest[1:]]
        table[width, -1] = 0  # No sentence is empty.
        table /= table.sum(1, keepdim=True).clamp_(min=torch.finfo(table.dtype).tiny)

        tensors = {"keys": keys, "trust": trust, "legal": legal, "following": shape.following()}
        for name, tensor in {**tensors, "scores": table.log_()}.items():
            self.register_buffer(name, tensor)
        self.forbids = int(self.scores[1 : width + 1].isneginf().sum()) > 1

    @property
    def shape(self) -> Shape:
        return Shape(self.keys, len(self.legal))

    @property
    def first_order(self) -> Tensor:
        """[K + 1, K + 1]: the moves of `ops.chain`."""
        return self.scores[1 : len(self.legal) + 1]

    def contexts_of(self, labels: Tensor) -> Tensor:
        """[P]: the context after each of `labels` [P], which begin with an edge."""
        return contexts_of(labels, self.following, self.order)

    def state(self) -> State:
        return {
            "keys": narrowest(self.keys + 1),
            "counts": self.counts.state(),
            "trust": self.trust,
            "illegal": narrowest((~self.legal).nonzero()),
        }

    @classmethod
    def from_state(cls, state: State) -> ContextTree:
        counts, illegal = SparseCounts.from_state(state["counts"]), state["illegal"].long()
        legal = illegal.new_ones(counts.shape[1], counts.shape[1], dtype=torch.bool)
        legal[illegal[:, 0], illegal[:, 1]] = False
        return cls(state["keys"].long() - 1, counts, state["trust"], legal)
