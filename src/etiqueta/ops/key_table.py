"""A growing set of packed integer keys, numbered as they come."""

from __future__ import annotations

import torch
from torch import Tensor

_EMPTY = -1
_PROBES = 16
_MULTIPLIER = (
    0x2545F4914F6CDD1D  # Odd, with its bits well mixed; the product's top bits are the hash.
)


def grown(tensor: Tensor, size: int) -> Tensor:
    """`tensor` with zeros after it, so that it has at least `size` rows."""
    if size <= len(tensor):
        return tensor
    larger = tensor.new_zeros(2 * size, *tensor.shape[1:])
    larger[: len(tensor)] = tensor
    return larger


def count_keys(keys: Tensor, domain: int) -> tuple[Tensor, Tensor]:
    """The distinct `keys` [n], each below `domain`, in rising order, and how often each occurs."""
    if domain > 4 * len(keys):
        return keys.unique(return_counts=True)
    counts = torch.bincount(keys)
    distinct = counts.nonzero()[:, 0]
    return distinct, counts[distinct]


def rank_keys(keys: Tensor, domain: int) -> tuple[Tensor, Tensor]:
    """The distinct `keys` [...], each below `domain`, rising; and each key's index among them."""
    if domain > 8 * keys.numel():
        return keys.unique(return_inverse=True)
    occurs = keys.new_zeros(domain, dtype=torch.bool).index_fill_(0, keys.flatten(), True)
    return occurs.nonzero()[:, 0], occurs.cumsum(0).sub_(1).take(keys)


class KeyTable:
    """Numbers keys below `domain` from 1: directly up to `direct_domain`, and else by hashing.

    The hash table is open and probed linearly, for all the keys of a call at once.
    """

    def __init__(self, domain: int, direct_domain: int, device: torch.device) -> None:
        self.size = 1
        self.keys = torch.zeros(1, dtype=torch.long, device=device)  # By number.
        self._is_direct = domain <= direct_domain
        self._numbers = self.keys.new_zeros(domain if self._is_direct else 0, dtype=torch.int32)
        self._held = self.keys.new_empty(0)
        self._steps = torch.arange(1, _PROBES + 1, device=device)

    def add(self, keys: Tensor) -> Tensor:
        """[m] to [m], int32: each key's number. New keys take the numbers from `size` on."""
        if not self._is_direct and 2 * (self.size + len(keys)) > len(self._held):
            self._rehash((4 * (self.size + len(keys))).bit_length())
        slots = keys if self._is_direct else self._claim(keys)
        numbers = self._numbers.index_select(0, slots)
        new = (numbers == 0).nonzero()[:, 0]
        if not len(new):
            return numbers
        # Of the copies of a new key, the one whose mark stays in the slot stands for all.
        slots, marks = slots.index_select(0, new), new.int()
        marked = self._numbers.index_put_((slots,), marks).index_select(0, slots)
        first = (marked == marks).nonzero()[:, 0]
        start, self.size = self.size, self.size + len(first)
        issued = torch.arange(start, self.size, dtype=torch.int32, device=keys.device)
        self._numbers.index_copy_(0, slots.index_select(0, first), issued)
        self.keys = grown(self.keys, self.size)
        self.keys[start : self.size] = keys.index_select(0, new.index_select(0, first))
        return numbers.index_copy_(0, new, self._numbers.index_select(0, slots))

    def _claim(self, keys: Tensor) -> Tensor:
        """[m]: the slot that holds each key, taking an empty one for a new key."""
        last = len(self._held) - 1
        slots = (keys * _MULTIPLIER).bitwise_right_shift_(64 - last.bit_length()).bitwise_and_(last)
        lost = self._lost(keys, slots)
        while len(lost):
            waiting = keys.take(lost)
            ahead = (slots.take(lost)[:, None] + self._steps) & last
            held = self._held.take(ahead)
            usable = (held == waiting[:, None]) | (held == _EMPTY)
            usable[:, -1] = True  # With no usable slot in sight, go on from the last.
            tried = ahead.gather(1, usable.max(1, keepdim=True).indices)[:, 0]
            slots.index_copy_(0, lost, tried)
            lost = lost.take(self._lost(waiting, tried))
        return slots

    def _lost(self, keys: Tensor, slots: Tensor) -> Tensor:
        """Write the keys into those of their slots that are empty; which are not in theirs?"""
        held = self._held.index_select(0, slots)
        self._held.index_put_((slots,), keys.where(held == _EMPTY, held))
        return (self._held.index_select(0, slots) != keys).nonzero()[:, 0]

    def _rehash(self, bits: int) -> None:
        self._held = self.keys.new_full((2**bits,), _EMPTY)
        numbers = torch.arange(1, self.size, dtype=torch.int32, device=self.keys.device)
        self._numbers = numbers.new_zeros(2**bits)
        self._numbers.index_copy_(0, self._claim(self.keys[1 : self.size]), numbers)
