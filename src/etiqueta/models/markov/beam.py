"""A first look at each word between its two neighbours, which leaves most words one candidate."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn.functional import embedding_bag

from etiqueta.models.markov.candidates import Candidates
from etiqueta.models.markov.contexts import ContextTree
from etiqueta.models.markov.emissions import Emissions
from etiqueta.ops.chain import block_rows
from etiqueta.ops.lattice import fan_out, take
from etiqueta.ops.threads import map_blocks


class Beam(nn.Module):
    """Ranks a word's candidates by their first-order marginals in a window of three words.

    What a word says of the label after it, and of the label before, depends on its type alone.
    """

    prior: Tensor  # [K + 1]
    forwards: Tensor  # [rows, K + 1]: for a candidate, how likely each label is after it
    backwards: Tensor  # [rows, K + 1]: the same for the label before it, up to that label's prior

    def __init__(self, contexts: ContextTree, emissions: Emissions) -> None:
        super().__init__()
        # The best of a word's candidates always has this share.
        self.share = min(emissions.options.beam, 0.99 / emissions.options.max_candidates)
        forwards = contexts.scores[1 : len(contexts.legal) + 1].exp()
        prior = contexts.scores[0].exp()
        backwards = forwards.T / prior[:, None]
        if emissions.sides:
            before, after = emissions.sides
            forwards = after.scores.exp().mul_(forwards.index_select(0, after.row_labels))
            backwards = before.scores.exp().mul_(backwards.index_select(0, before.row_labels))
        self.register_buffer("prior", prior)
        self.register_buffer("forwards", forwards)
        self.register_buffer("backwards", backwards.contiguous())

    def narrow(self, types: Candidates, codes: Tensor, lengths: Tensor) -> Candidates:
        """The candidates of the words `codes` [N] that have at least `share` of the probability."""
        edge, labels = len(types.first), len(self.prior)
        first = torch.cat([types.first, types.first.new_full((1,), len(types.labels) - 1)])
        owner = fan_out(torch.cat([types.size, types.size.new_ones(1)]))[0]
        emitted = (types.scores - take(take(types.scores, first), owner)).exp_()
        weight = emitted * take(self.prior, types.labels)
        rows_before, rows_after = types.sides or (types.labels, types.labels)
        ahead, behind = (
            embedding_bag(rows, table, first, mode="sum", per_sample_weights=weight).flatten()
            for rows, table in ((rows_after, self.forwards), (rows_before, self.backwards))
        )

        ends = lengths.cumsum(0)
        previous = codes.roll(1).index_fill_(0, ends - lengths, edge).mul_(labels)
        following = codes.roll(-1).index_fill_(0, ends - 1, edge).mul_(labels)

        def choose(words: slice) -> tuple[Tensor, ...]:
            own = codes[words]
            word, number, starts = fan_out(take(types.size, own))
            candidate = take(take(types.first, own).sub_(starts), word).add_(number)
            label = take(types.labels, candidate)
            chance = take(emitted, candidate)
            chance *= take(ahead, take(previous[words], word).add_(label))
            chance *= take(behind, take(following[words], word).add_(label))
            least = chance.new_zeros(len(own)).index_add_(0, word, chance).mul_(self.share)
            chosen = (chance >= take(least, word)).nonzero()[:, 0]
            return take(candidate, chosen), torch.bincount(take(word, chosen), minlength=len(own))

        size = block_rows(8, codes.device)
        parts = [slice(low, low + size) for low in range(0, len(codes), size)]
        kept, counts = zip(*map_blocks(choose, parts, codes.device), strict=True)
        candidate, count = torch.cat([*kept, first[-1:]]), torch.cat(counts)
        return Candidates(
            count.cumsum(0).sub_(count),
            count,
            take(types.labels, candidate),
            take(types.scores, candidate),
            [take(rows, candidate) for rows in types.sides],
        )
