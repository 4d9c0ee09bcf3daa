"""All that a Markov tagger knows of its observations, and the candidates that it draws from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import reduce
from typing import NamedTuple

import torch
from torch import Tensor, nn

from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.models.markov.lexicon import FLOOR, Entries, Lexicon
from etiqueta.models.markov.neighbours import Neighbours
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.ops.chain import Chain, block_rows, viterbi
from etiqueta.ops.forward_backward import forward_backward
from etiqueta.ops.lattice import take
from etiqueta.ops.ragged import Packing
from etiqueta.ops.sparse_counts import SparseCounts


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


class Candidates(NamedTuple):
    """The labels that N words may take, best first, in a shared list of C that ends in the edge."""

    first: Tensor  # [N]
    count: Tensor  # [N]
    labels: Tensor  # [C]
    scores: Tensor  # [C]: log P(observations | label)
    sides: list[Tensor]  # [C] each: where its row starts in the scores of each `Neighbours`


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

    def read(self, frame: Frame) -> list[tuple[Tensor, Entries]]:
        """For each observation: the words' codes [N], and the entries that they stand for."""
        observed = [(each, each.observation.read(frame)) for each in self.lexicons]
        return [(seen.codes, lexicon.look_up(seen)) for lexicon, seen in observed]

    def factors(self, read: list[tuple[Tensor, Entries]]) -> Iterator[Tensor]:
        """[N, K] for each observation: its weighted log probability."""
        for lexicon, weight, (codes, entries) in zip(
            self.lexicons, self.weights, read, strict=True
        ):
            yield lexicon.probabilities(entries).log_().mul_(weight).index_select(0, codes)

    def factors_along(self, read: list[tuple[Tensor, Entries]], path: Tensor) -> Iterator[Tensor]:
        """[N] for each observation: its weighted log probability under the labels of `path`."""
        for lexicon, weight, (codes, entries) in zip(
            self.lexicons, self.weights, read, strict=True
        ):
            yield lexicon.probabilities(entries)[codes, path].log_().mul_(weight)

    def by_type(self, frame: Frame) -> Candidates:
        """Candidates chosen once for each distinct value of the only observation."""
        [(codes, entries)], lexicon = self.read(frame), self.lexicons[0]
        labels, found = len(lexicon.label_totals), []
        block = block_rows(labels, frame.device)
        for low in range(0, len(entries.row), block):
            joint = lexicon.joint(entries.part(slice(low, low + block)))
            cells = self._likely(joint).flatten().nonzero()[:, 0]
            found.append((cells + low * labels, take(joint.flatten(), cells)))
        cells, joint = map(torch.cat, zip(*found, strict=True))
        row, label = cells // labels, cells % labels
        scores = lexicon.given_label(joint.clone(), label).log_().mul_(self.weights[0])
        listed = self._listed(entries, row, label, scores, joint)
        return listed._replace(first=take(listed.first, codes), count=take(listed.count, codes))

    def by_word(self, frame: Frame, allowed: Tensor | None, chain: Chain | None) -> Candidates:
        """Candidates chosen for each word. If a `chain` is given, they hold a path that it permits.

        A restricted word keeps those of its candidates that are allowed. If there is none, it
        takes the likeliest of the allowed labels.
        """
        read, packing = self.read(frame), Packing.of(frame.lengths)
        scores = reduce(Tensor.add_, self.factors(read))

        def chances(scores: Tensor) -> Tensor:
            if chain is None:
                return (scores + self.lexicons[0].label_totals.clamp(min=FLOOR).log()).softmax(1)
            packed = packing.pack(scores)
            chance = forward_backward(packed, chain, packing).marginals()
            path = viterbi(packed, chain, packing)[:, None]
            return packing.unpack(chance.scatter_(1, path, chance.amax(1, keepdim=True) * 1.001))

        chance = chances(scores)
        kept = self._likely(chance)
        if allowed is not None:
            kept &= self._places(chance) < self.options.max_candidates
            scores = scores.masked_fill(~allowed, -torch.inf)
            chance = chances(scores).nan_to_num_(0)
            kept &= allowed
            kept |= self._likely(chance) & allowed & ~kept.any(1, keepdim=True)
            kept.scatter_(1, chance.argmax(1, keepdim=True), True)
        row, label = kept.nonzero().unbind(1)
        codes, entries = read[0]
        return self._listed(entries.part(codes), row, label, scores[row, label], chance[row, label])

    def _likely(self, chance: Tensor) -> Tensor:
        return chance >= chance.amax(1, keepdim=True) * self.options.pruning

    @staticmethod
    def _places(chance: Tensor) -> Tensor:
        order = chance.argsort(dim=1, descending=True, stable=True)
        return order.argsort(dim=1)

    def _listed(
        self, entries: Entries, row: Tensor, label: Tensor, scores: Tensor, chance: Tensor
    ) -> Candidates:
        # The bits of a float that is not negative sort as the float does.
        order = (row * 2**31 - chance.view(torch.int32) + 2**31).sort(stable=True).indices
        label, scores = take(label, order), take(scores, order)
        count = torch.bincount(row, minlength=len(entries.row))
        width, edge = len(self.lexicons[0].label_totals) + 1, row.new_zeros(1)
        owner = take(entries.row, row), take(entries.shape, row)
        return Candidates(
            count.cumsum(0) - count,
            count.clamp(max=self.options.max_candidates),
            torch.cat([label, edge + width - 1]),
            torch.cat([scores, scores.new_zeros(1)]),
            [torch.cat([side.rows(*owner, label) * width, edge]) for side in self.sides],
        )

    def side_scores(self, candidates: Candidates, earlier: Tensor, later: Tensor) -> list[Tensor]:
        """[M] each: what `earlier`'s label adds to `later`'s word, and the other way round."""
        views = zip(self.sides, candidates.sides, (later, earlier), (earlier, later), strict=False)
        return [
            take(side.scores.flatten(), take(rows, word).add_(take(candidates.labels, neighbour)))
            for side, rows, word, neighbour in views
        ]

    def state(self) -> State:
        return {"options": asdict(self.options), **self.counts.state()}

    @classmethod
    def from_state(cls, state: State) -> Emissions:
        return cls(EmissionCounts.from_state(state), EmissionOptions(**state["options"]))
