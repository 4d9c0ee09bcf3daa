"""Baum-Welch: EM on the labels that the words hide, with expected counts pooled over sentences."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from typing import Literal, NamedTuple

import torch
from torch import Tensor

from etiqueta.errors import ModelError
from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.models.markov.blocks import blocks
from etiqueta.models.markov.contexts import ALMOST_ONE, ContextTree, Shape, contexts_of
from etiqueta.models.markov.emissions import EmissionCounts, Emissions
from etiqueta.models.markov.model import MarkovModel
from etiqueta.models.markov.observation import Observed
from etiqueta.ops.chain import block_rows
from etiqueta.ops.forward_backward import forward_backward
from etiqueta.ops.lattice import Automaton, Candidates, build_lattice, take
from etiqueta.ops.lattice_sums import LatticePosterior
from etiqueta.ops.ragged import offsets_of, split_by_budget
from etiqueta.ops.sparse_counts import SparseCounts

Start = Literal["supervised", "dictionary", "random"]

MAX_SECOND_ORDER_LABELS = 250
_GRID = 2.0**28
_NEGLIGIBLE = 1e-6


class Expected(NamedTuple):
    """Expected counts. V values of each observation, Q contexts."""

    moves: Tensor  # [Q, K + 1]
    emitted: list[Tensor]  # [2 V, K] each, as `Lexicon` has them


class Part(NamedTuple):
    """Sentences of about one length."""

    lengths: Tensor
    rows: list[Tensor]  # for each observation, each word's lexicon row


def _on_grid(counts: Tensor) -> Tensor:
    """Round to multiples of 2 ** -28, whose sums are exact and so the same in any order."""
    return counts.mul_(_GRID).round_().div_(_GRID)


def _log_shares(counts: Tensor, dim: int) -> Tensor:
    """Log relative counts along `dim`; a state with no counts gets -inf, not NaN."""
    totals = counts.sum(dim, keepdim=True)
    return (counts / torch.where(totals > 0, totals, 1)).log_()


class BaumWelch:
    """Re-estimates `model` on the sentences of `frames`, of which it keeps only the vocabulary.

    With `anchored`, the counts that the model was trained on are added to the expected ones.
    `log_likelihoods` has one entry for each iteration, of the parameters that it started from.
    """

    def __init__(
        self,
        model: MarkovModel,
        frames: Iterable[Frame],
        start: Start = "supervised",
        *,
        anchored: bool = False,
        seed: int = 0,
    ) -> None:
        tree, self.model = model.contexts, model
        self.order, self.width = tree.order, len(tree.legal)
        if model.mixture is not None:
            raise ModelError("Baum-Welch needs probabilities, which an additive mixture lacks")
        if self.order > 1 and len(model.labels) > MAX_SECOND_ORDER_LABELS:
            raise ModelError(
                f"Baum-Welch of order two takes at most {MAX_SECOND_ORDER_LABELS} labels, "
                f"got {len(model.labels)}: use order one"
            )
        self.shape = Shape.full(self.order, self.width, tree.keys.device)
        self.following = self.shape.following()
        self.log_likelihoods: list[float] = []
        self.expected: Expected | None = None
        self.words = 0
        self._vocabularies, self.emitted = self._read(frames, start)
        self.values = [each.strings for each in self._vocabularies]
        self.moves = self._first_moves(start)
        if start == "random":
            generator = torch.Generator().manual_seed(seed)
            for table, dim in [(self.moves, 1), *((each, 0) for each in self.emitted)]:
                noise = torch.rand(table.shape, generator=generator, device="cpu") + 0.1
                table.copy_(_log_shares(table.exp() * noise.to(table), dim))
        self.candidates = self._candidates(start) if self.order > 1 else None
        self.anchor = self._anchor() if anchored else None

    def parts(self, frame: Frame) -> list[Part]:
        """One of the frames, or a part of one, as `expect` takes it."""
        rows = []
        for lexicon, known in zip(self.model.emissions.lexicons, self._vocabularies, strict=True):
            seen = lexicon.observation.read(frame)
            rows.append(
                take(known.lookup(seen.values).to(frame.device) * 2 + seen.opens, seen.codes)
            )
        lengths, parts = frame.lengths, []
        order = lengths.argsort(stable=True)
        order, budget = order[lengths[order] > 0], 2 * block_rows(self.width, frame.device)
        for sentences in split_by_budget(order, lengths[order] + self.width, budget):
            words = frame.words_of(sentences)
            parts.append(Part(lengths[sentences], [take(each, words) for each in rows]))
        return parts

    def _read(self, frames: Iterable[Frame], start: Start) -> tuple[list[Vocabulary], list[Tensor]]:
        """For each observation: its values, and their first log emissions [V, K]."""
        lexicons, device = self.model.emissions.lexicons, self.shape.keys.device
        met = [set[tuple[str, int]]() for _ in lexicons]
        for frame in frames:
            self.words += frame.size
            for lexicon, pairs in zip(lexicons, met, strict=True):
                seen = lexicon.observation.read(frame)
                pairs.update(zip(seen.values, seen.opens.tolist(), strict=True))
        vocabularies, emitted = [], []
        for lexicon, found in zip(lexicons, map(sorted, met), strict=True):
            values, opens = [value for value, _ in found], [each for _, each in found]
            known = Vocabulary(sorted({*lexicon.values, *values}))
            codes = torch.arange(len(values), device=device)
            entries = lexicon.look_up(Observed(codes, values, codes.new_tensor(opens)))
            read = lexicon.probabilities if start == "supervised" else lexicon.dictionary
            first, value = read(entries).double(), known.lookup(values).to(device)
            table = first.new_zeros(len(known), self.width - 1)
            table.scatter_reduce_(0, value[:, None].expand_as(first), first, "amax")
            if start == "random":
                table.fill_(1)
            vocabularies.append(known)
            emitted.append((table / table.sum(0).clamp(min=1)).log_())
        return vocabularies, emitted

    def _first_moves(self, start: Start) -> Tensor:
        """[Q, K + 1], log probabilities."""
        tree, shape = self.model.contexts, self.shape
        before = (shape.oldest + 1) * (shape.depth == 2)
        moves = tree.scores[tree.following[before, shape.newest]].double()
        return moves if start == "supervised" else _log_shares(moves.isfinite().double(), 1)

    def _candidates(self, start: Start) -> Candidates:
        """The labels of each value of the first observation, which stay fixed."""
        emissions, emitted = self.model.emissions, self.emitted[0]
        joint = emitted.exp() * emissions.lexicons[0].label_totals.clamp(min=1)
        joint, ranked = joint.sort(dim=1, descending=True, stable=True)
        may_prune = len(self.emitted) == 1 and not self.model.contexts.forbids
        least = joint[:, :1] * emissions.options.pruning
        is_kept = joint >= least if may_prune and start == "supervised" else joint > 0
        count = is_kept.sum(1)
        labels = torch.cat([ranked[is_kept], count.new_full((1,), self.width - 1)])
        return Candidates(
            count.cumsum(0) - count, count, labels, torch.zeros_like(labels).float(), []
        )

    def _anchor(self) -> Expected:
        if self.model.history is None:
            raise ModelError("only a model that was trained by counting has counts to keep")
        anchor, history = self.no_counts(), self.model.history.long()
        moves = contexts_of(history, self.following, self.order)[:-1] * self.width + history[1:]
        anchor.moves.view(-1).add_(torch.bincount(moves, minlength=anchor.moves.numel()))
        lexicons = self.model.emissions.lexicons
        for lexicon, values, counts in zip(lexicons, self.values, anchor.emitted, strict=True):
            value = Vocabulary(values).lookup(lexicon.values.strings).to(counts.device)
            row, label = lexicon.counts.cells()
            counts[value[row // 2] * 2 + row % 2, label] = lexicon.counts.values
        return anchor

    def no_counts(self) -> Expected:
        emitted = [each.new_zeros(2 * len(each), self.width - 1) for each in self.emitted]
        return Expected(torch.zeros_like(self.moves), emitted)

    def has_converged(self, tolerance: float) -> bool:
        """Whether the last iteration gained less than `tolerance` for each word."""
        history = self.log_likelihoods
        return len(history) > 1 and history[-1] - history[-2] < tolerance * self.words

    def iterate(self, parts: Iterable[Part]) -> None:
        """One E step over all the `parts`, and one M step."""
        counts = self.no_counts()
        self.conclude(counts, self.expect(parts, counts))

    def expect(self, parts: Iterable[Part], counts: Expected) -> Tensor:
        """Add the expected counts of `parts` to `counts`, and give their log-likelihood."""
        total = self.moves.new_zeros(())
        expect = self._expect_first_order if self.order == 1 else self._expect_second_order
        for part in parts:
            marginals, likelihoods = expect(part, counts.moves)
            total += _on_grid(likelihoods.nan_to_num(neginf=0).sum())
            _on_grid(marginals.nan_to_num_(0))
            for emitted, rows in zip(counts.emitted, part.rows, strict=True):
                emitted.index_add_(0, rows, marginals)
        return total

    def conclude(self, counts: Expected, total: Tensor) -> None:
        """The M step, from the counts and the log-likelihood of every part. It changes both."""
        if self.anchor is not None:
            weights = [1.0, *self.model.emissions.weights]
            seen = [self.anchor.moves, *map(self._by_value, self.anchor.emitted)]
            for weight, count, logs in zip(weights, seen, [self.moves, *self.emitted], strict=True):
                total += weight * (count * logs.clamp(min=-100)).sum()
            for ours, theirs in zip(
                [counts.moves, *counts.emitted],
                [self.anchor.moves, *self.anchor.emitted],
                strict=True,
            ):
                ours += theirs
        self.log_likelihoods.append(float(total))
        self.maximise(counts)

    @staticmethod
    def _by_value(emitted: Tensor) -> Tensor:
        return emitted[0::2] + emitted[1::2]

    def maximise(self, expected: Expected) -> None:
        self.expected = expected
        self.moves = _log_shares(expected.moves, 1)
        self.emitted = [_log_shares(self._by_value(each), 0) for each in expected.emitted]

    def _word_scores(self, part: Part) -> Tensor:
        """[n, K]."""
        factors = zip(self.emitted, part.rows, self.model.emissions.weights, strict=True)
        return reduce(
            Tensor.add_,
            (table.index_select(0, rows // 2).mul_(weight) for table, rows, weight in factors),
        )

    def _expect_first_order(self, part: Part, moves: Tensor) -> tuple[Tensor, Tensor]:
        """Add to `moves`; return the marginals [n, K] and the sentences' log-likelihoods."""
        chain = self._word_scores(part), self.moves[1:], offsets_of(part.lengths)
        likelihoods, marginals, moved = forward_backward(*chain, True)
        moves[1:] += _on_grid(moved).sum(0)
        return marginals, likelihoods

    def _expect_second_order(self, part: Part, moves: Tensor) -> tuple[Tensor, Tensor]:
        assert self.candidates is not None
        candidates = self.candidates.spread(part.rows[0] // 2)
        automaton = Automaton(self.following, self.order, self.moves.float(), [], None)
        scores, marginals, likelihoods = self._word_scores(part), [], []
        for block in blocks(candidates, part.lengths, self.order):
            lattice = build_lattice(*block, automaton)
            words, places = lattice.word_places(), int(lattice.place[-1]) + 1
            emitted = scores.new_zeros(places, self.width)
            emitted[words, :-1], scores = scores[: len(words)], scores[len(words) :]
            arrivals = take(emitted[lattice.place, lattice.label], lattice.target)
            arrivals += take(self.moves.flatten(), lattice.move)
            posterior = LatticePosterior(lattice._replace(score=arrivals))
            moves.view(-1).index_add_(0, lattice.move, _on_grid(posterior.arcs()))
            marginals.append(posterior.marginals(self.width - 1))
            likelihoods.append(posterior.log_partition)
        return torch.cat(marginals), torch.cat(likelihoods)

    def estimates(self) -> tuple[ContextTree, Emissions]:
        """The model's parts after the iterations so far, with unknown words guessed anew."""
        if self.expected is None:
            return self.model.contexts, self.model.emissions
        moves = self.expected.moves.clone()
        for level in self.shape.levels[:0:-1]:
            moves.index_add_(0, self.shape.parent[level], moves[level].clone())
        trust = torch.full_like(moves[:, 0], ALMOST_ONE)
        tree = ContextTree(
            self.shape.keys, SparseCounts.from_dense(moves), trust, self.model.contexts.legal
        )
        counts = [
            SparseCounts.from_dense(each.float() * (each > _NEGLIGIBLE))
            for each in self.expected.emitted
        ]
        options = replace(self.model.emissions.options, previous_label=0.0, next_label=0.0)
        return tree, Emissions(EmissionCounts(self.values, counts, []), options)
