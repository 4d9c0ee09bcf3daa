"""Counting batch by batch. Each process counts its share, and whole numbers add up exactly."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.models.markov.blocks import places_of
from etiqueta.models.markov.emissions import EmissionCounts
from etiqueta.models.markov.observation import Observation
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.ops.lattice import take
from etiqueta.ops.sparse_counts import SparseCounts, narrowest
from etiqueta.ops.tally import Tally, summed
from etiqueta.training.data.columns import Numbering
from etiqueta.training.process_group import Team


class Counts:
    """What labels emit, and the labels themselves, for the batches so far. K labels.

    A tally's key is (value * 2 + opens, label, neighbour), where the neighbour is a label or the
    edge, K. It is 0 in a tally that has no use for neighbours.
    """

    def __init__(self, options: EmissionOptions, labels: int) -> None:
        self._options, self._labels = options, labels
        self._observations = list(map(Observation, options.observed))
        self._values = [Numbering() for _ in self._observations]
        self._sides = (-1, 1) if options.has_neighbours else ()
        self._tallies = [
            [Tally() for _ in (self._sides if number == 0 and self._sides else (0,))]
            for number in range(len(self._observations))
        ]
        self.histories: dict[int, Tensor] = {}
        """By each batch's first sentence: its labels, with the edge after each sentence."""

    def add(self, first: int, frame: Frame, gold: Tensor, team: Team) -> None:
        """`gold` [n] are the labels of `frame`, which starts at the corpus's sentence `first`."""
        edge = self._labels
        words, edges = places_of(frame.lengths)
        history = gold.new_full((len(words) + len(edges),), edge).scatter_(0, words, gold)
        places, label = team.share(words), team.share(gold)
        parts = zip(self._observations, self._values, self._tallies, strict=True)
        for observation, numbering, tallies in parts:
            observed = observation.read(frame)
            values = torch.from_numpy(numbering(observed.values)).to(gold.device, torch.long)
            rows = take(values * 2 + observed.opens, team.share(observed.codes))
            cells = (rows * edge + label) * (edge + 1)
            for tally, side in zip(tallies, self._sides or (0,), strict=False):
                keys = cells + take(history, places + side) if len(tallies) > 1 else cells
                tally.add(*_pooled(keys, team))
        self.histories[first] = narrowest(history[1:])

    def history(self, device: torch.device) -> Tensor:
        """The labels laid end to end, with the edge before, between and after the sentences."""
        pieces = [self.histories[first].to(device) for first in sorted(self.histories)]
        return torch.cat([pieces[0][-1:], *pieces])

    def emissions(self, device: torch.device, known: Sequence[list[str]] = ()) -> EmissionCounts:
        """`known` are values that each observation must have a row for, beside those counted."""
        labels, values, counts, sides = self._labels, [], [], []
        for number, (numbering, tallies) in enumerate(
            zip(self._values, self._tallies, strict=True)
        ):
            met = numbering.strings()
            vocabulary = Vocabulary(sorted({*met, *(known[number] if known else ())}))
            in_order, shape = (
                vocabulary.lookup(met).to(device),
                (2 * len(vocabulary), labels, labels + 1),
            )
            tables = []
            for tally in tallies:
                keys, times = (each.to(device) for each in tally.totals())
                row, *rest = SparseCounts(shape, keys, times).cells()
                tables.append(
                    SparseCounts.of(shape, [in_order[row // 2] * 2 + row % 2, *rest], times)
                )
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

    def restore(self, state: State) -> None:
        """Into counts that are still empty."""
        if state:
            self._values, self.histories = (
                list(map(Numbering, state["values"])),
                dict(state["histories"]),
            )
            for tallies, saved in zip(self._tallies, state["tallies"], strict=True):
                for tally, totals in zip(tallies, saved, strict=True):
                    tally.add(*totals)


def _pooled(keys: Tensor, team: Team) -> tuple[Tensor, Tensor]:
    """The distinct keys of every process, and their counts."""
    distinct, counts = keys.unique(return_counts=True)
    if team.size == 1:
        return distinct, counts
    return summed(team.gather(distinct), team.gather(counts))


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
