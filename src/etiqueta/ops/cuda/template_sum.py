"""The look-up and sum of template weights in one launch, with a program for each tile of words."""

import torch
import triton
import triton.language as tl
from torch import Tensor

from etiqueta.ops.template_sum import GOLDEN_RATIO, FeatureIndex

_WORDS = 128
_MOST_LABELS = 64
_GOLDEN_RATIO = tl.constexpr(GOLDEN_RATIO)


def template_rows(digits: Tensor, offsets: Tensor, at: Tensor, index: FeatureIndex) -> Tensor:
    rows = digits.new_empty(len(at), len(index.ranges))
    return _launch(digits, offsets, at, index, None, rows)


def template_sum(
    digits: Tensor, offsets: Tensor, at: Tensor, index: FeatureIndex, weights: Tensor
) -> Tensor:
    sums = weights.new_empty(len(at), weights.shape[1], dtype=torch.float32)
    return _launch(digits, offsets, at, index, weights.detach().contiguous(), sums)


def _launch(
    digits: Tensor,
    offsets: Tensor,
    at: Tensor,
    index: FeatureIndex,
    weights: Tensor | None,
    result: Tensor,
) -> Tensor:
    if not result.numel():
        return result
    count = 1 if weights is None else weights.shape[1]
    labels = min(triton.next_power_of_2(count), _MOST_LABELS)
    grid = triton.cdiv(len(at), _WORDS), triton.cdiv(count, labels)
    sentences = torch.searchsorted(offsets, at, right=True)
    inputs = (each.contiguous() for each in (digits, offsets, at, sentences, *index))
    sizes = digits.shape[1], len(at), *index.strides.shape, count
    matrix = result if weights is None else weights
    with torch.cuda.device_of(digits):
        _look_up[grid](*inputs, matrix, result, *sizes, weights is not None, _WORDS, labels)
    return result


@triton.jit
def _read(values, place, first, stop, outside):
    return tl.load(values + place, (place >= first) & (place < stop), other=outside)


@triton.jit
def _read_term(digits, size, term, word, first, stop):
    values, test, shift = digits + tl.load(term) * size, tl.load(term + 1), tl.load(term + 2)
    other, high, edge = tl.load(term + 3), tl.load(term + 4), tl.load(term + 5).to(tl.int32)
    if test < 0:
        found = _read(values, word + shift, first, stop, edge)
        while other <= high:
            is_repeat = found == _read(values, word + other, first, stop, edge)
            found = tl.where(is_repeat, edge + 1, found)
            other += 1
    else:
        found = tl.where((word + other < first) | (word + high >= stop), edge, edge + 1)
        nearest = tl.zeros_like(word) + 2**30
        while other <= high:
            passes = _read(digits + test * size, word + other, first, stop, -1) >= 0
            is_nearer = passes & (tl.abs(other) < nearest)
            found = tl.where(is_nearer, _read(values, word + other, first, stop, edge), found)
            nearest = tl.where(is_nearer, tl.abs(other), nearest)
            other += 1
    return found


@triton.jit
def _find(wanted, keys, table, bits):
    if bits == 0:
        row = tl.load(table + wanted)
    else:
        place = (wanted * _GOLDEN_RATIO >> 64 - bits) & ((1 << bits) - 1)
        row = tl.load(table + place)
        is_other = (row != 0) & (tl.load(keys + row) != wanted)
        while tl.max(is_other.to(tl.int32)) > 0:
            place += is_other.to(tl.int64)
            row = tl.load(table + place)
            is_other = (row != 0) & (tl.load(keys + row) != wanted)
    return row


@triton.jit(do_not_specialize=["size", "asked", "width", "longest", "count"])
def _look_up(
    digits,
    offsets,
    at,
    sentences,
    terms,
    terms_of,
    strides,
    ranges,
    keys,
    tables,
    weights,
    result,
    size,
    asked,
    width,
    longest,
    count,
    SUMS: tl.constexpr,
    WORDS: tl.constexpr,
    LABELS: tl.constexpr,
):
    own = tl.program_id(0).to(tl.int64) * WORDS + tl.arange(0, WORDS)
    label = tl.program_id(1) * LABELS + tl.arange(0, LABELS)[None, :]
    # The lanes past the last word repeat it, and store nothing.
    word = tl.load(at + tl.minimum(own, asked - 1))
    sentence = tl.load(sentences + tl.minimum(own, asked - 1))
    first, stop = tl.load(offsets + sentence - 1), tl.load(offsets + sentence)
    total = tl.zeros((WORDS, LABELS), tl.float32)
    for key in range(width):
        wanted = tl.zeros_like(word)
        for place in range(key * longest, (key + 1) * longest):
            stride = tl.load(strides + place)
            if stride != 0:
                term = terms + 6 * tl.load(terms_of + place)
                wanted += _read_term(digits, size, term, word, first, stop) * stride
        table, bits = tables + tl.load(ranges + 4 * key + 2), tl.load(ranges + 4 * key + 3)
        row = _find(wanted, keys, table, bits)
        if SUMS:
            cells = weights + row[:, None].to(tl.int64) * count + label
            total += tl.load(cells, label < count, other=0).to(tl.float32)
        else:
            tl.store(result + own * width + key, row, own < asked)
    if SUMS:
        is_wanted = (own[:, None] < asked) & (label < count)
        tl.store(result + own[:, None] * count + label, total, is_wanted)
