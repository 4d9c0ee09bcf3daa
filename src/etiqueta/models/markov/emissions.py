"""All that a Markov tagger knows of its observations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import reduce

from torch import Tensor, nn

from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.models.markov.lexicon import Entries, Lexicon
from etiqueta.models.markov.neighbours import Neighbours
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.ops.sparse_counts import SparseCounts

Read = list[tuple[Tensor, Entries]]
"""For each observation: the words' codes [N], and the entries that they stand for."""


@dataclass(frozen=True)
class EmissionCounts:
    """For each observation its values and counts, as `Lexicon` takes them.

    `sides` are the first one's counts with the previous and the next label, if they are kept.
    """

    values: list[list[str]]
    counts: list[SparseCounts]
    sides: list[SparseCounts]

    def state(self) -> State:
        return {
            "values": self.values,
            "counts": [each.state() for each in self.counts],
            "sides": [each.state() for each in self.sides],
        }

    @classmethod
    def from_state(cls, state: State) -> EmissionCounts:
        counts, sides = (list(map(SparseCounts.from_state, state[k])) for k in ("counts", "sides"))
        return cls(state["values"], counts, sides)


class Emissions(nn.Module):
    def __init__(self, counts: EmissionCounts, options: EmissionOptions) -> None:
        super().__init__()
        self.counts, self.options = counts, options
        self.weights = list(options.observed.values())
        parts = zip(options.observed, counts.values, counts.counts, strict=True)
        self.lexicons = [Lexicon(*part, options) for part in parts]
        shapes, smoothing = self.lexicons[0].shapes, options.neighbour_smoothing
        weighted = zip(counts.sides, (options.previous_label, options.next_label), strict=False)
        self.sides = [Neighbours(side, shapes, weight, smoothing) for side, weight in weighted]
        self.parts = nn.ModuleList([*self.lexicons, *self.sides])

    def read(self, frame: Frame) -> Read:
        observed = [(each, each.observation.read(frame)) for each in self.lexicons]
        return [(seen.codes, lexicon.look_up(seen)) for lexicon, seen in observed]

    def scores(self, read: Read) -> Tensor:
        """[N, K]: log P(observations | label)."""
        parts = zip(self.lexicons, self.weights, read, strict=True)
        factors = (
            lexicon.probabilities(entries).log_().mul_(weight).index_select(0, codes)
            for lexicon, weight, (codes, entries) in parts
        )
        return reduce(Tensor.add_, factors)

    def factors_along(self, read: Read, path: Tensor) -> Iterator[Tensor]:
        """[N] for each observation: its weighted log probability under the labels of `path`."""
        for lexicon, weight, (codes, entries) in zip(
            self.lexicons, self.weights, read, strict=True
        ):
            yield lexicon.probabilities(entries)[codes, path].log_().mul_(weight)

    def state(self) -> State:
        return {"options": asdict(self.options), **self.counts.state()}

    @classmethod
    def from_state(cls, state: State) -> Emissions:
        return cls(EmissionCounts.from_state(state), EmissionOptions(**state["options"]))
