"""The look-up and sum of template weights, a tile of words at a time.

Within a tile each term and each template is one loop over the words. Its loads do not depend on
one another, so the processor overlaps their cache misses.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from llvmlite import ir
from numba import types, uint64
from numba.core import cgutils
from numba.extending import intrinsic
from torch import Tensor

from etiqueta.ops.cpu.jit import kernel, over_sentences
from etiqueta.ops.template_sum import GOLDEN_RATIO, FeatureIndex

Array = Any
_TILE = 256
_COST_OF_A_KEY = 32


def template_rows(digits: Tensor, offsets: Tensor, at: Tensor, index: FeatureIndex) -> Tensor:
    return _run(digits, offsets, at, index, None)


def template_sum(
    digits: Tensor, offsets: Tensor, at: Tensor, index: FeatureIndex, weights: Tensor
) -> Tensor:
    return _run(digits, offsets, at, index, weights.float())


def _run(
    digits: Tensor, offsets: Tensor, at: Tensor, index: FeatureIndex, weights: Tensor | None
) -> Tensor:
    """One kernel fills either `rows` or `sums`, so only one is compiled."""
    size, width, arrays = at.shape[0], index.ranges.shape[0], map(Tensor.numpy, index)
    matrix = np.empty((0, 0), np.float32) if weights is None else weights
    rows = np.empty((size if weights is None else 0, width), np.int32)
    sums = np.empty((size, matrix.shape[1]), np.float32)
    cost = _COST_OF_A_KEY * (width + 1)
    over_sentences(_look_up, offsets, digits, at, *arrays, matrix, rows, sums, cost=cost)
    return torch.from_numpy(rows if weights is None else sums)


@kernel
def _look_up(
    first: int,
    stop: int,
    offsets: Array,
    digits: Array,
    at: Array,
    terms: Array,
    terms_of: Array,
    strides: Array,
    ranges: Array,
    keys: Array,
    tables: Array,
    weights: Array,
    rows: Array,
    sums: Array,
) -> None:
    read, found = np.empty((len(terms), _TILE), np.int32), np.empty((_TILE, len(ranges)), np.int32)
    starts, stops = np.empty(_TILE, np.int64), np.empty(_TILE, np.int64)
    wanted = np.empty(_TILE, np.int64)
    sentence, end = first, _count_below(at, offsets[stop])
    for begin in range(_count_below(at, offsets[first]), end, _TILE):
        words = at[begin : min(begin + _TILE, end)]
        for i in range(len(words)):
            while offsets[sentence + 1] <= words[i]:
                sentence += 1
            starts[i], stops[i] = offsets[sentence], offsets[sentence + 1]
        for term in range(len(terms)):
            _read_term(digits, words, starts, stops, terms[term], read[term])
        own = rows[begin:] if len(rows) else found
        for key in range(len(ranges)):
            _pack(read, terms_of[key], strides[key], wanted[: len(words)])
            _find(wanted[: len(words)], keys, tables[ranges[key, 2] :], ranges[key, 3], own[:, key])
        for i in range(len(words)):
            _add_rows(weights, own[i], sums[begin + i])


@kernel
def _count_below(rising: Array, value: int) -> int:
    """As `np.searchsorted`, which takes Numba a second longer to compile."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] < value else (low, middle)
    return low


@kernel
def _read_term(
    digits: Array, words: Array, starts: Array, stops: Array, term: Array, into: Array
) -> None:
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
def _pack(read: Array, terms: Array, strides: Array, into: Array) -> None:
    into[:] = 0
    for place in range(len(terms)):
        digits, stride = read[terms[place]], strides[place]
        for i in range(len(into) if stride else 0):
            into[i] += digits[i] * stride


@kernel
def _find(wanted: Array, keys: Array, table: Array, bits: int, rows: Array) -> None:
    if not bits:
        for i in range(len(wanted)):
            rows[i] = table[uint64(wanted[i])]
        return
    shift = uint64(64 - bits)
    for i in range(len(wanted)):
        rows[i] = table[uint64(wanted[i] * GOLDEN_RATIO) >> shift]
    for i in range(len(wanted)):
        place = uint64(wanted[i] * GOLDEN_RATIO) >> shift
        # One branch, and seldom taken: two would be mispredicted at every other word.
        while min(uint64(rows[i]), uint64(keys[uint64(rows[i])] ^ wanted[i])):
            place += uint64(1)
            rows[i] = table[place]


def _vector_sum(lanes: int) -> Any:
    """`into[label:label + lanes] = weights[rows, label:label + lanes].sum(0)`, in registers.

    Numba would keep the sum in memory, and leave most of so short a row to scalar code.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        arrays = zip(signature.args[:3], values, strict=False)
        weights, rows, into = (context.make_array(t)(context, builder, v) for t, v in arrays)
        vector = ir.VectorType(ir.FloatType(), lanes)
        width = builder.extract_value(weights.shape, 1)

        def address(array: Any, start: Any) -> Any:
            place = builder.gep(array.data, [builder.add(start, values[3])])
            return builder.bitcast(place, vector.as_pointer())

        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, rows.nitems) as loop:
            row = builder.sext(builder.load(builder.gep(rows.data, [loop.index])), width.type)
            addend = builder.load(address(weights, builder.mul(row, width)), align=4)
            builder.store(builder.fadd(builder.load(total), addend), total)
        builder.store(builder.load(total), address(into, width.type(0)), align=4)

    def typed(context: Any, weights: Any, rows: Any, into: Any, label: Any) -> Any:
        return types.void(weights, rows, into, types.intp), generate

    return intrinsic(typed)


_sum_16, _sum_4, _sum_1 = map(_vector_sum, (16, 4, 1))


@kernel
def _add_rows(weights: Array, rows: Array, into: Array) -> None:
    """The last vector overlaps the one before it, so none reads past the end of a row."""
    count = len(into)
    if count >= 16:
        for label in range(0, count, 16):
            _sum_16(weights, rows, into, min(label, count - 16))
    elif count >= 4:
        for label in range(0, count, 4):
            _sum_4(weights, rows, into, min(label, count - 4))
    else:
        for label in range(count):
            _sum_1(weights, rows, into, label)
