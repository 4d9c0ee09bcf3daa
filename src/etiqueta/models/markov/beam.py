"""A first look at each word between its two neighbours, which leaves most words one candidate."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn.functional import embedding_bag

from etiqueta.models.markov.contexts import ContextTree
from etiqueta.models.markov.emissions import Emissions
from etiqueta.ops.beam import likely_candidates
from etiqueta.ops.lattice import Candidates, take
from etiqueta.ops.ragged import offsets_of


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
        first = torch.cat([types.first, types.first.new_full((1,), len(types.labels) - 1)])
        owner = torch.repeat_interleave(torch.cat([types.size, types.size.new_ones(1)]))
        emitted = (types.scores - take(take(types.scores, first), owner)).exp_()
        weight = emitted * take(self.prior, types.labels)
        rows_before, rows_after = types.sides or (types.labels, types.labels)
        ahead, behind = (
            embedding_bag(rows, table, first, mode="sum", per_sample_weights=weight)
            for rows, table in ((rows_after, self.forwards), (rows_before, self.backwards))
        )
        given = codes, offsets_of(lengths), types._replace(scores=emitted), ahead, behind
        kept, count = likely_candidates(*given, self.share)
        candidate = torch.cat([kept, first[-1:]])
        return Candidates(
            count.cumsum(0).sub_(count),
            count,
            take(types.labels, candidate),
            take(types.scores, candidate),
            [take(rows, candidate) for rows in types.sides],
        )
