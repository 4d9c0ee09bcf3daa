"""A generative tagger: labels follow a context tree, and each label emits what is observed."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Self

import torch
from torch import Tensor

from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.models.base import ChainModel, Search, on_host
from etiqueta.models.explanation import Contribution
from etiqueta.models.markov import inspection
from etiqueta.models.markov.beam import Beam
from etiqueta.models.markov.blocks import blocks
from etiqueta.models.markov.candidates import WordScores, by_type, restrict_words
from etiqueta.models.markov.contexts import ContextTree
from etiqueta.models.markov.emissions import Emissions
from etiqueta.models.table import Table
from etiqueta.ops.lattice import (
    Automaton,
    Candidates,
    Lattice,
    best_labels,
    build_lattice,
    k_best_labels,
)
from etiqueta.ops.lattice_sums import LatticePosterior
from etiqueta.ops.ragged import ragged_range, split_by_budget
from etiqueta.ops.sparse_counts import narrowest
from etiqueta.ops.transfer import Mirrored
from etiqueta.text.document import WORD

_WORD_SCORES = 2**22
"""How many scores, of a word and a label, are held at once."""
_TYPE_SCORES = 2**25
_ALTERNATIVES = 3
"""Probabilities and k-best paths consider at least this many labels for each word."""


class MarkovModel(ChainModel):
    """A path's score is the log of P(labels, observations). Searches are exact over candidates.

    `mixture` is the `Automaton`'s. `history` is the training labels, with an edge around each
    sentence: the smallest form of the counts of every order, which adding a corpus needs.
    """

    mixture: Tensor | None
    history: Tensor | None

    def __init__(
        self,
        labels: list[str],
        contexts: ContextTree,
        emissions: Emissions,
        mixture: Tensor | None = None,
        history: Tensor | None = None,
    ) -> None:
        super().__init__()
        self.labels = labels
        self.register_buffer("mixture", mixture)
        self.register_buffer("history", None if history is None else narrowest(history))
        self.set_parts(contexts, emissions)

    def set_parts(self, contexts: ContextTree, emissions: Emissions) -> None:
        self.contexts, self.emissions = contexts, emissions
        self._is_by_type = len(emissions.lexicons) == 1 and not contexts.forbids
        has_beam = self._is_by_type and emissions.options.beam > 0 and self.mixture is None
        self.beam = Beam(contexts, emissions) if has_beam else None

    def inputs(self) -> set[str]:
        lexicons = self.emissions.lexicons
        return {name for each in lexicons for name in each.observation.template.columns}

    def _parts(self, frame: Frame, allowed: Tensor | None) -> Iterator[tuple[Frame, Tensor | None]]:
        """Runs of the sentences that have words, small enough for a score of every label."""
        for name in self.inputs():
            frame[name]  # A source may need whole documents, so it runs before they are cut.
        filled, budget = frame.lengths.nonzero()[:, 0], _WORD_SCORES // len(self.labels)
        if allowed is None and self._is_by_type:
            is_column = self.emissions.lexicons[0].observation.is_column
            types = frame[WORD].type_count if is_column else frame.size
            room = _TYPE_SCORES // len(self.labels)
            budget = room if types > room else frame.size + 1
        for sentences in split_by_budget(filled, frame.lengths[filled], budget):
            if len(sentences) == len(frame.lengths):
                yield frame, allowed
            else:
                mask = None if allowed is None else allowed[frame.words_of(sentences)]
                yield frame.select(sentences), mask

    def _candidates(self, frame: Frame, allowed: Tensor | None, *, wide: bool) -> Candidates:
        """The narrow candidates of tagging, or `wide` ones with more alternatives."""
        emissions, read = self.emissions, self.emissions.read(frame)
        if not self._is_by_type:
            chain = self.contexts.first_order, frame.offsets
            scores = WordScores(emissions, read, chain if self.contexts.forbids else None)
            usual = scores.likely(1)
            usual = self._widened(usual, scores.likely(_ALTERNATIVES), frame) if wide else usual
            return usual if allowed is None else scores.restricted(usual, allowed)
        [(codes, entries)] = read
        types = by_type(emissions, entries, 1)
        usual = self.beam.narrow(types, codes, frame.lengths) if self.beam else types.spread(codes)
        if wide:
            usual = self._widened(
                usual, by_type(emissions, entries, _ALTERNATIVES).spread(codes), frame
            )
        return usual if allowed is None else restrict_words(emissions, read, usual, allowed)

    def _widened(self, narrow: Candidates, wide: Candidates, frame: Frame) -> Candidates:
        """A sentence whose best path would change stays narrow, so that all answers agree."""
        differs = self._best(narrow, frame.lengths) != self._best(wide, frame.lengths)
        changes = torch.zeros_like(frame.lengths).index_add_(0, frame.sentence, differs.long())
        return narrow.where(changes[frame.sentence] > 0, wide)

    @property
    def automaton(self) -> Automaton:
        tree, sides = self.contexts, [side.scores for side in self.emissions.sides]
        return Automaton(tree.following, tree.order, tree.scores, sides, self.mixture)

    def lattices(self, frame: Frame, allowed: Tensor | None) -> Iterator[Lattice]:
        """The wide lattices of the sentences that have words, block by block."""
        for part, mask in self._parts(frame, allowed):
            candidates = self._candidates(part, mask, wide=True)
            for block in blocks(candidates, part.lengths, self.contexts.order):
                yield build_lattice(*block, self.automaton)

    def _best(self, candidates: Candidates, lengths: Tensor) -> Tensor:
        runs = blocks(candidates, lengths, self.contexts.order)
        return torch.cat([best_labels(*block, self.automaton) for block in runs])

    def decode(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        paths = [
            self._best(self._candidates(part, mask, wide=mask is not None), part.lengths)
            for part, mask in self._parts(frame, allowed)
        ]
        return torch.cat([frame.lengths[:0], *paths])

    def log_partition(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        totals = torch.zeros_like(frame.lengths, dtype=torch.float64)
        found = [LatticePosterior(each).log_partition for each in self.lattices(frame, allowed)]
        return totals.masked_scatter_(frame.lengths > 0, torch.cat([totals[:0], *found]))

    def marginals(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        none, labels = self.contexts.scores[:0, 1:], len(self.labels)
        posteriors = map(LatticePosterior, self.lattices(frame, allowed))
        return torch.cat([none, *(each.marginals(labels).float() for each in posteriors)])

    def k_best(self, frame: Frame, k: int, allowed: Tensor | None = None) -> tuple[Tensor, Tensor]:
        scores = torch.full((k, len(frame.lengths)), -torch.inf, device=frame.device).double()
        scores[0] = 0
        found = [k_best_labels(each, k) for each in self.lattices(frame, allowed)]
        paths, totals = zip((frame.lengths.new_zeros(k, 0), scores[:, :0]), *found, strict=True)
        scores[:, frame.lengths > 0] = torch.cat(totals, 1)
        return torch.cat(paths, 1).clamp_(max=len(self.labels) - 1), scores

    def search(
        self, frame: Frame, *, windows: bool = False, allowed: Tensor | None = None
    ) -> Search:
        chances = on_host(partial(self.window_probability, frame, given=allowed), frame.device)
        return Search(Mirrored(self.decode(frame, allowed)), chances if windows else None)

    def window_probability(
        self,
        frame: Frame,
        first: Tensor,
        size: Tensor,
        allowed: Tensor,
        given: Tensor | None = None,
    ) -> Tensor:
        chances = torch.zeros_like(first, dtype=torch.float32)
        rows, low = size.cumsum(0) - size, 0
        for lattice in self.lattices(frame, given):
            high = low + int(lattice.offsets[-1])
            if len(own := ((first >= low) & (first < high)).nonzero()[:, 0]):
                asked = first[own] - low, size[own], allowed[ragged_range(rows[own], size[own])]
                chances[own] = LatticePosterior(lattice).windows(*asked).float()
            low = high
        return chances

    def contributions(self, frame: Frame, path: Tensor) -> list[Contribution]:
        return inspection.contributions(self, frame, path)

    def tables(self) -> dict[str, Table]:
        return inspection.tables(self)

    def summary(self) -> dict[str, int | float | str]:
        lexicons = self.emissions.lexicons
        return {
            "order": self.contexts.order,
            "contexts": int((self.contexts.trust > 0).sum()),
            "observes": ", ".join(each.observation.name for each in lexicons),
            "known values": sum(len(each.values) for each in lexicons),
            "open labels": int(lexicons[0].is_open.sum()),
        }

    def state(self) -> State:
        return {
            "labels": self.labels,
            "contexts": self.contexts.state(),
            "emissions": self.emissions.state(),
            "mixture": self.mixture,
            "history": self.history,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        contexts = ContextTree.from_state(state["contexts"])
        emissions = Emissions.from_state(state["emissions"])
        return cls(state["labels"], contexts, emissions, state["mixture"], state["history"])
