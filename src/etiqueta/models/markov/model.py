"""A generative tagger: labels follow a context tree, and each label emits what is observed."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, Self

import torch
from torch import Tensor
from torch.nn.functional import pad

from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.models.base import ChainModel, Search, on_host
from etiqueta.models.explanation import Contribution
from etiqueta.models.markov import inspection
from etiqueta.models.markov.beam import Beam
from etiqueta.models.markov.blocks import Block, blocks
from etiqueta.models.markov.candidates import Candidates, WordScores, by_type, restrict_words
from etiqueta.models.markov.contexts import ContextTree
from etiqueta.models.markov.emissions import Emissions
from etiqueta.models.table import Table
from etiqueta.ops.lattice import Lattice, build_lattice, take
from etiqueta.ops.lattice_paths import LatticePosterior, best_states, k_best_states
from etiqueta.ops.ragged import offsets_of, ragged_range, split_by_budget
from etiqueta.ops.sparse_counts import narrowest
from etiqueta.ops.threads import map_blocks
from etiqueta.ops.transfer import Mirrored
from etiqueta.text.document import WORD

_WORD_SCORES = 2**22
"""How many scores, of a word and a label, are held at once."""
_TYPE_SCORES = 2**25
_ALTERNATIVES = 3
"""Probabilities and k-best paths consider at least this many labels for each word."""


class ScoredLattice(NamedTuple):
    block: Block
    lattice: Lattice
    scores: Tensor  # [A]

    def labels(self, states: Tensor | slice = slice(None)) -> Tensor:
        return self.block.stream.labels[self.lattice.state_candidate[states]]

    def best_labels(self) -> Tensor:
        states = take(best_states(self.lattice, self.scores), self.block.words)
        single = take(self.lattice.state_single, states)
        return take(self.block.stream.labels, take(self.lattice.singles.candidate, single))

    def posterior(self) -> LatticePosterior:
        return LatticePosterior(self.lattice, self.scores)


class MarkovModel(ChainModel):
    """A path's score is the log of P(labels, observations). Searches are exact over candidates.

    With `mixture` [Q], a step is instead the sum of its emission, by that weight, and its
    transition. `history` is the training labels, with an edge around each sentence: the smallest
    form of the counts of every order, which adding a corpus needs.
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
            chain = self.contexts.first_order, offsets_of(frame.lengths)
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

    def _scored(
        self, candidates: Candidates, block: Block, *, whole_sentences: bool = False
    ) -> ScoredLattice:
        lattice = build_lattice(
            self.contexts.automaton, block.stream, whole_sentences=whole_sentences
        )
        own, pair = lattice.singles.candidate, (lattice.singles.later, lattice.singles.earlier)
        emitted, label = take(take(candidates.scores, own), pair[0]), take(candidates.labels, own)
        for side, rows, word, beside in zip(
            self.emissions.sides, candidates.sides, pair, pair[::-1], strict=False
        ):
            cells = take(label, beside).add_(
                take(take(rows, own), word), alpha=len(self.labels) + 1
            )
            emitted += take(side.scores.flatten(), cells)
        return ScoredLattice(
            block, lattice, self.step_scores(lattice.move, take(emitted, lattice.pair))
        )

    def lattices(
        self, frame: Frame, allowed: Tensor | None, *, whole_sentences: bool = False
    ) -> Iterator[ScoredLattice]:
        """The wide lattices of the sentences that have words, block by block."""
        for part, mask in self._parts(frame, allowed):
            candidates = self._candidates(part, mask, wide=True)
            for block in blocks(candidates, part.lengths, self.contexts.order):
                yield self._scored(candidates, block, whole_sentences=whole_sentences)

    def _best_of_doubtful(self, candidates: Candidates, frame: Frame) -> Tensor:
        """As `_best`, leaving out of the search the words that are far from any in doubt.

        Their steps add the same to every path, and so do the false steps that bridge their gaps,
        unless one is impossible.
        """
        if frame.is_short or not self._allows_every_move():
            return self._best(candidates, frame.lengths)
        reach = max(self.contexts.order, 1)
        doubts = pad(candidates.size > 1, (reach + 1, reach)).cumsum(0, dtype=torch.int32)
        is_near = doubts[2 * reach + 1 :] > doubts[: frame.size]
        near = is_near.nonzero()[:, 0]
        path = take(candidates.labels, candidates.first)
        if not len(near):
            return path
        lengths = torch.searchsorted(near, pad(frame.lengths.cumsum(0), (1, 0))).diff()
        return path.scatter_(0, near, self._best(candidates.spread(near), lengths[lengths > 0]))

    def _allows_every_move(self) -> bool:
        """But for that from edge to edge, which only an empty sentence would take."""
        impossible = self.contexts.scores.isneginf()
        impossible[len(self.labels) + 1, -1] = False
        return not bool(impossible.any())

    def _best(self, candidates: Candidates, lengths: Tensor) -> Tensor:
        def best(block: Block) -> Tensor:
            return self._scored(candidates, block).best_labels()

        return torch.cat(
            map_blocks(best, list(blocks(candidates, lengths, self.contexts.order)), lengths.device)
        )

    def step_scores(self, moves: Tensor, emitted: Tensor) -> Tensor:
        """[A], from each step's context * (K + 1) + label, and its log emission."""
        moved = take(self.contexts.scores.flatten(), moves)
        if self.mixture is None:
            return moved.add_(emitted)
        weight = take(self.mixture, moves // (len(self.labels) + 1))
        mixed = torch.logaddexp(emitted + weight.log(), moved + (-weight).log1p())
        return mixed.masked_fill_(moved.isneginf() | emitted.isneginf(), -torch.inf)

    def decode(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        paths = [
            self._best_of_doubtful(self._candidates(part, mask, wide=mask is not None), part)
            for part, mask in self._parts(frame, allowed)
        ]
        return torch.cat([frame.lengths[:0], *paths])

    def log_partition(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        totals = torch.zeros_like(frame.lengths, dtype=torch.float64)
        found = [
            each.posterior().totals(each.block.sentence, each.block.sentences)
            for each in self.lattices(frame, allowed)
        ]
        return totals.masked_scatter_(frame.lengths > 0, torch.cat([totals[:0], *found]))

    def marginals(self, frame: Frame, allowed: Tensor | None = None) -> Tensor:
        width = len(self.labels) + 1
        parts = [self.contexts.scores.new_zeros(0, width - 1)]
        for each in self.lattices(frame, allowed):
            cells = (each.lattice.state_place * width + each.labels())[:-1]
            chances = parts[0].new_zeros(len(each.block.sentence), width)
            chances.view(-1).index_add_(0, cells, each.posterior().states().float())
            parts.append(chances[each.block.words, :-1])
        return torch.cat(parts)

    def k_best(self, frame: Frame, k: int, allowed: Tensor | None = None) -> tuple[Tensor, Tensor]:
        scores = torch.full((k, len(frame.lengths)), -torch.inf, device=frame.device).double()
        scores[0] = 0
        paths, totals = [frame.lengths.new_zeros(k, 0)], [scores[:, :0]]
        for each in self.lattices(frame, allowed, whole_sentences=True):
            states, found = k_best_states(each.lattice, each.scores, k)
            paths.append(each.labels(states[:, each.block.words]).clamp_(max=len(self.labels) - 1))
            totals.append(found)
        scores[:, frame.lengths > 0] = torch.cat(totals, 1)
        return torch.cat(paths, 1), scores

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
        for each in self.lattices(frame, given):
            words = each.block.words
            own = ((first >= low) & (first < low + len(words))).nonzero()[:, 0]
            if len(own):
                mask = allowed[ragged_range(rows[own], size[own])]
                found = each.posterior().windows(
                    words[first[own] - low], size[own], mask, each.labels()
                )
                chances[own] = found.float()
            low += len(words)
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
