"""The look-up and sum of template weights, a tile of words at a time.

Within a tile each term and each template is one loop over the words. Its loads do not depend on
one another, so the processor overlaps their cache misses.
"""

from __future__ import annotations

import numpy as np
import torch
from numba import uint64
from torch import Tensor

from etiqueta.ops.cpu.jit import kernel, over_sentences
from etiqueta.ops.template_sum import GOLDEN_RATIO, FeatureIndex

_TILE = 256
_COST_OF_A_KEY = 128
_NO_KEYS, _NO_ROWS = np.empty((0, 0), np.int64), np.empty((0, 0), np.int32)


def template_keys(digits: Tensor, offsets: Tensor, at: Tensor, index: FeatureIndex) -> Tensor:
    packed = np.empty((index.ranges.shape[0], at.shape[0]), np.int64)
    _fill(digits, offsets, at, index, packed, _NO_ROWS)
    return torch.from_numpy(packed)


def template_rows(digits: Tensor, offsets: Tensor, at: Tensor, index: FeatureIndex) -> Tensor:
    rows = np.empty((at.shape[0], index.ranges.shape[0]), np.int32)
    _fill(digits, offsets, at, index, _NO_KEYS, rows)
    return torch.from_numpy(rows)


def template_sum(
    digits: Tensor, offsets: Tensor, at: Tensor, index: FeatureIndex, weights: Tensor
) -> Tensor:
    """Torch adds the rows, since its compiled loop prefetches them and Numba's would not."""
    rows = np.empty((at.shape[0], index.ranges.shape[0]), np.int32)
    _fill(digits, offsets, at, index, _NO_KEYS, rows)
    starts = np.arange(len(rows), dtype=np.int32) * rows.shape[1]
    bags = torch.from_numpy(rows.ravel()), torch.from_numpy(starts)
    return torch.embedding_bag(weights.detach().float(), *bags)[0]


def _fill(digits: Tensor, offsets: Tensor, at: Tensor, index: FeatureIndex, *into: object) -> None:
    """No word needs another's answer, so the threads share them out as if each were a sentence."""
    words, cost = np.arange(at.shape[0] + 1), _COST_OF_A_KEY * (index.ranges.shape[0] + 1)
    over_sentences(_look_up, words, offsets, digits, at, index.arrays, *into, cost=cost)


@kernel
def _look_up(first, stop, _, offsets, digits, at, index, packed, rows):
    """Fills whichever of `packed` and `rows` is not empty."""
    terms, terms_of, strides, ranges, keys, tables = index
    read, found = np.empty((len(terms), _TILE), np.int32), np.empty(_TILE, np.int32)
    starts, stops = np.empty(_TILE, np.int64), np.empty(_TILE, np.int64)
    wanted, held = np.empty(_TILE, np.int64), np.empty(_TILE, np.int64)
    sentence = 0
    for begin in range(first, stop, _TILE):
        words = at[begin : min(begin + _TILE, stop)]
        for i in range(len(words)):
            while offsets[sentence + 1] <= words[i]:
                sentence += 1
            starts[i], stops[i] = offsets[sentence], offsets[sentence + 1]
        for term in range(len(terms)):
            _read_term(digits, words, starts, stops, terms[term], read[term])
        for key in range(len(ranges)):
            if len(packed):
                _pack(read, terms_of[key], strides[key], packed[key, begin : begin + len(words)])
                continue
            _pack(read, terms_of[key], strides[key], wanted[: len(words)])
            _find(wanted[: len(words)], keys, tables[ranges[key, 2] :], ranges[key, 3], held, found)
            for i in range(len(words)):
                rows[uint64(begin + i), key] = found[i]


@kernel
def _read_term(digits, words, starts, stops, term, into):
    """Unsigned indices spare Numba's check for negative ones."""
    column, test, shift, low, high, edge = term
    values = digits[column]
    if test < 0:
        for i in range(len(words)):
            place = words[i] + shift
            into[i] = values[uint64(place)] if starts[i] <= place < stops[i] else edge
        for other in range(low, high + 1):
            for i in range(len(words)):
                place = words[i] + other
                value = values[uint64(place)] if starts[i] <= place < stops[i] else edge
                into[i] = edge + 1 if value == into[i] else into[i]
        return
    passes = digits[test]
    for i in range(len(words)):
        word, nearest = words[i], 1 << 30
        into[i] = edge if word + low < starts[i] or word + high >= stops[i] else edge + 1
        for place in range(max(word + low, starts[i]), min(word + high + 1, stops[i])):
            if passes[uint64(place)] >= 0 and abs(place - word) < nearest:
                into[i], nearest = values[uint64(place)], abs(place - word)


@kernel
def _pack(read, terms, strides, into):
    for place in range(len(terms)):
        digits, stride = read[terms[place]], strides[place]
        for i in range(len(into) if stride else 0):
            into[i] = digits[i] * stride + (into[i] if place else 0)


@kernel
def _find(wanted, keys, table, bits, held, rows):
    """The loops that miss the cache have no branch, which would be mispredicted and stall them."""
    if not bits:
        for i in range(len(wanted)):
            rows[i] = table[uint64(wanted[i])]
        return
    shift = uint64(64 - bits)
    for i in range(len(wanted)):
        rows[i] = table[uint64(wanted[i] * GOLDEN_RATIO) >> shift]
    for i in range(len(wanted)):
        held[i] = (keys[uint64(rows[i])] ^ wanted[i]) * (rows[i] != 0)
    for i in range(len(wanted)):
        if held[i]:  # By another key.
            place = uint64(wanted[i] * GOLDEN_RATIO) >> shift
            while rows[i] and keys[rows[i]] != wanted[i]:
                place += uint64(1)
                rows[i] = table[place]
