"""Which labels the search considers for each word."""

from __future__ import annotations

import torch
from torch import Tensor

from etiqueta.models.markov.emissions import Emissions, Read
from etiqueta.models.markov.lexicon import FLOOR, Entries
from etiqueta.ops.chain import block_rows
from etiqueta.ops.forward_backward import forward_backward
from etiqueta.ops.lattice import Candidates, take
from etiqueta.ops.ragged import ragged_range
from etiqueta.ops.viterbi import viterbi


def by_type(emissions: Emissions, entries: Entries, least: int) -> Candidates:
    """For each of `entries`, of the only observation, its likely labels and its `least` best."""
    lexicon, found = emissions.lexicons[0], []
    labels = len(lexicon.label_totals)
    block = block_rows(labels, entries.row.device)
    for low in range(0, len(entries.row), block):
        joint = lexicon.joint(entries.part(slice(low, low + block)))
        cells = _likely(joint, emissions.options.pruning, least).flatten().nonzero()[:, 0]
        found.append((cells + low * labels, take(joint.flatten(), cells)))
    cells, joint = map(torch.cat, zip(*found, strict=True))
    row = cells // labels
    label = cells - row * labels
    scores = lexicon.given_label(joint.clone(), label).log_().mul_(emissions.weights[0])
    return _listed(emissions, entries, row, label, scores, joint)


class WordScores:
    """Candidates from the scores [N, K] of every word, which sum its observations.

    If there is a `chain` of moves and offsets, labels are ranked by their marginals under it, and
    its best path is kept, so that a legal path is always left.
    """

    def __init__(
        self, emissions: Emissions, read: Read, chain: tuple[Tensor, Tensor] | None
    ) -> None:
        self.emissions, self.chain = emissions, chain
        self.entries = read[0][1].part(read[0][0])
        self.scores = emissions.scores(read)
        self.chance = self._chances(self.scores)

    def _chances(self, scores: Tensor) -> Tensor:
        if self.chain is None:
            prior = self.emissions.lexicons[0].label_totals.clamp(min=FLOOR).log()
            return (scores + prior).softmax(1).nan_to_num_(0)
        chance = forward_backward(scores, *self.chain, False)[1]
        path = viterbi(scores, *self.chain)[:, None]
        return chance.scatter_(1, path, chance.amax(1, True) * 1.001 + FLOOR)

    def likely(self, least: int) -> Candidates:
        kept = _likely(self.chance, self.emissions.options.pruning, least)
        return self._listed(kept, self.scores, self.chance)

    def restricted(self, usual: Candidates, allowed: Tensor) -> Candidates:
        """A word that `allowed` [N, K] restricts takes its allowed labels, seen with it or not."""
        scores = self.scores.masked_fill(~allowed, -torch.inf)
        chance, kept = self._chances(scores), allowed & ~allowed.all(1, keepdim=True)
        word = torch.repeat_interleave(usual.size)
        label = usual.labels[ragged_range(usual.first, usual.size)]
        kept[word, label] = allowed[word, label]
        is_stuck = ~kept.any(1, keepdim=True) | (self.chain is not None)
        best = chance.argmax(1, keepdim=True)
        kept.scatter_(1, best, kept.gather(1, best) | is_stuck)
        return self._listed(kept, scores, chance + allowed * FLOOR)

    def _listed(self, kept: Tensor, scores: Tensor, chance: Tensor) -> Candidates:
        row, label = kept.nonzero().unbind(1)
        cells = row, label
        return _listed(self.emissions, self.entries, row, label, scores[cells], chance[cells])


def restrict_words(
    emissions: Emissions, read: Read, usual: Candidates, allowed: Tensor
) -> Candidates:
    """As `WordScores.restricted` with no chain, scoring only the words that are restricted."""
    is_restricted = ~allowed.all(1)
    words = is_restricted.nonzero()[:, 0]
    if not len(words):
        return usual
    own = [
        (torch.arange(len(words), device=words.device), e.part(codes[words])) for codes, e in read
    ]
    chosen = WordScores(emissions, own, None).restricted(usual.spread(words), allowed[words])
    return chosen.spread((is_restricted.cumsum(0) - 1).clamp_(min=0)).where(is_restricted, usual)


def _likely(chance: Tensor, pruning: float, least: int) -> Tensor:
    """[T, K], bool."""
    kept = chance >= chance.amax(1, keepdim=True) * pruning
    if least > 1:
        last = chance.topk(min(least, chance.shape[1])).values[:, -1:]
        kept |= chance >= last.clamp_(min=1e-20)
    return kept


def _listed(
    emissions: Emissions,
    entries: Entries,
    row: Tensor,
    label: Tensor,
    scores: Tensor,
    chance: Tensor,
) -> Candidates:
    # The bits of a float that is not negative sort as the float does.
    order = (row * 2**31 - chance.view(torch.int32)).sort(stable=True).indices
    count = torch.bincount(row, minlength=len(entries.row))
    first, count = count.cumsum(0) - count, count.clamp(max=emissions.options.max_candidates)
    order = take(order, ragged_range(first, count))
    row, label, scores = take(row, order), take(label, order), take(scores, order)
    edge = row.new_full((1,), len(emissions.lexicons[0].label_totals))
    owner = take(entries.row, row), take(entries.shape, row)
    return Candidates(
        count.cumsum(0) - count,
        count,
        torch.cat([label, edge]),
        torch.cat([scores, scores.new_zeros(1)]),
        [torch.cat([side.rows(*owner, label), edge]) for side in emissions.sides],
    )
