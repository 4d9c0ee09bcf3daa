"""Counting batch by batch. Each process counts its share, and whole numbers add up exactly."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.source import State
from etiqueta.models.markov.blocks import places_of
from etiqueta.models.markov.emissions import EmissionCounts
from etiqueta.models.markov.observation import Observation
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.ops.lattice import take
from etiqueta.ops.sparse_counts import SparseCounts, narrowest
from etiqueta.ops.tally import Tally, summed
from etiqueta.training.data.columns import Numbering
from etiqueta.training.data.split import Batch
from etiqueta.training.process_group import ProcessGroup


class Counts:
    """What labels emit, and the labels themselves, for the batches so far. K labels.

    A tally's key is (value * 2 + opens, label, neighbour), where the neighbour is a label or the
    edge, K. It is 0 in a tally that has no use for neighbours.
    """

    def __init__(self, options: EmissionOptions, labels: Vocabulary, state: Any = None) -> None:
        self._names, self._labels = labels, len(labels)
        self._observations = list(map(Observation, options.observed))
        self._values = [Numbering() for _ in self._observations]
        self._sides = (-1, 1) if options.has_neighbours else (0,)
        self._tallies = [[Tally() for _ in self._sides], *([Tally()] for _ in self._values[1:])]
        # By each batch's first sentence: its labels, with the edge after each sentence.
        self.histories: dict[int, Tensor] = {}
        self.model: Any = None  # What was estimated from exactly these counts.
        if state:
            self._values = list(map(Numbering, state["values"]))
            self.histories = dict(state["histories"])
            for tally, totals in zip(chain(*self._tallies), chain(*state["tallies"]), strict=True):
                tally.add(*totals)

    def add(self, batch: Batch, group: ProcessGroup) -> None:
        """A batch is counted once, however often it comes."""
        if (first := int(batch.sentences[0])) in self.histories:
            return
        frame, gold, edge, self.model = batch.frame, batch.gold.ids(self._names), self._labels, None
        words, edges = places_of(frame.lengths)
        history = gold.new_full((len(words) + len(edges),), edge).scatter_(0, words, gold)
        places, label = group.share(words), group.share(gold)
        parts = zip(self._observations, self._values, self._tallies, strict=True)
        for observation, numbering, tallies in parts:
            observed = observation.read(frame)
            values = torch.from_numpy(numbering(observed.values)).to(gold.device, torch.long)
            rows = take(values * 2 + observed.opens, group.share(observed.codes))
            cells = (rows * edge + label) * (edge + 1)
            for tally, side in zip(tallies, self._sides, strict=False):
                keys = cells + take(history, places + side) if len(tallies) > 1 else cells
                tally.add(*_pooled(keys, group))
        self.histories[first] = narrowest(history[1:])

    def history(self, device: torch.device) -> Tensor:
        """The labels laid end to end, with the edge before, between and after the sentences."""
        pieces = [self.histories[first].to(device) for first in sorted(self.histories)]
        return torch.cat([pieces[0][-1:], *pieces])

    def emissions(self, device: torch.device, known: Sequence[list[str]] = ()) -> EmissionCounts:
        """`known` are values that each observation must have a row for, beside those counted."""
        labels, values, counts, sides = self._labels, [], [], []
        for number, tallies in enumerate(self._tallies):
            met = self._values[number].strings()
            vocabulary = Vocabulary(sorted({*met, *(known[number] if known else ())}))
            in_order, tables = vocabulary.lookup(met).to(device), []
            shape = 2 * len(vocabulary), labels, labels + 1
            for tally in tallies:
                keys, times = (each.to(device) for each in tally.totals())
                row, *rest = SparseCounts(shape, keys, times).cells()
                cells = [in_order[row // 2] * 2 + row % 2, *rest]
                tables.append(SparseCounts.of(shape, cells, times))
            values.append(vocabulary.strings)
            counts.append(SparseCounts.of(shape[:2], tables[0].cells()[:2], tables[0].values))
            sides += tables if len(tables) > 1 else []
        return EmissionCounts(values, counts, sides)

    def state(self) -> State:
        if not self.histories:
            return {}
        return {
            "values": [each.strings() for each in self._values],
            "tallies": [[each.totals() for each in tallies] for tallies in self._tallies],
            "histories": dict(self.histories),
        }


def _pooled(keys: Tensor, group: ProcessGroup) -> tuple[Tensor, Tensor]:
    """The distinct keys of every process, and their counts."""
    distinct, counts = keys.unique(return_counts=True)
    if group.size == 1:
        return distinct, counts
    return summed(group.gather(distinct), group.gather(counts))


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
