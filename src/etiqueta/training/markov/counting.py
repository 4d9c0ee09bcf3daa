"""Counting what labels emit. Each process counts its share, and whole numbers add up exactly."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.models.markov.blocks import places_of
from etiqueta.models.markov.emissions import EmissionCounts
from etiqueta.models.markov.observation import Observation
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.ops.lattice import take
from etiqueta.ops.sparse_counts import SparseCounts
from etiqueta.training.distributed import gather_rows, own_share


def pooled(shape: Sequence[int], cells: Sequence[Tensor]) -> SparseCounts:
    """The counts of every process's `cells`."""
    own = SparseCounts.of(shape, cells)
    keys, values = gather_rows(own.keys), gather_rows(own.values)
    if keys is own.keys:
        return own
    merged = SparseCounts.of([1], [keys], values)
    return SparseCounts(shape, merged.keys, merged.values)


def label_history(targets: Tensor, lengths: Tensor, edge: int) -> Tensor:
    """The labels [N] of sentences laid end to end, with `edge` before, between and after them."""
    words, edges = places_of(lengths[lengths > 0])
    return targets.new_full((len(words) + len(edges),), edge).scatter_(0, words, targets)


def count_emissions(
    frame: Frame,
    history: Tensor,
    labels: int,
    options: EmissionOptions,
    known: Sequence[list[str]] = (),
) -> EmissionCounts:
    """`known` are values that each observation must have a row for, beside the frame's own."""
    places = own_share((history != labels).nonzero()[:, 0])
    label = take(history, places)
    values, counts, sides = [], [], []
    for number, text in enumerate(options.observed):
        observed = Observation(text).read(frame)
        vocabulary = Vocabulary(sorted({*observed.values, *(known[number] if known else ())}))
        rows = vocabulary.lookup(observed.values).to(frame.device) * 2 + observed.opens
        row, size = take(rows, own_share(observed.codes)), 2 * len(vocabulary)
        values.append(vocabulary.strings)
        if number == 0 and options.has_neighbours:
            beside = take(history, places - 1), take(history, places + 1)
            sides = [pooled((size, labels, labels + 1), (row, label, each)) for each in beside]
            counts.append(SparseCounts.of((size, labels), sides[0].cells()[:2], sides[0].values))
        else:
            counts.append(pooled((size, labels), (row, label)))
    return EmissionCounts(values, counts, sides)


def add_emissions(new: EmissionCounts, old: EmissionCounts, labels: Tensor) -> EmissionCounts:
    """The sum of both. `new` has all the values of `old`, whose label `k` is now `labels[k]`."""
    rows = []
    for ours, theirs in zip(new.values, old.values, strict=True):
        places = Vocabulary(ours).lookup(theirs).to(labels.device) * 2
        rows.append(torch.stack([places, places + 1], 1).flatten())
    counts = [
        a.plus(b, (row, labels)) for a, b, row in zip(new.counts, old.counts, rows, strict=True)
    ]
    sides = [
        a.plus(b, (rows[0], labels, labels)) for a, b in zip(new.sides, old.sides, strict=False)
    ]
    return EmissionCounts(new.values, counts, sides)
