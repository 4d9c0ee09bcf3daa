"""The part of a template that no rule changes, read once."""

from __future__ import annotations

from functools import cached_property

import torch
from torch import Tensor

from etiqueta.features.templates import Term
from etiqueta.features.term_positions import locate
from etiqueta.ops.key_table import rank_keys
from etiqueta.training.modules.tbl.corpus import TaggedCorpus


class StaticPart:
    """Numbers the `count` combinations of values that `terms` read, in order of value.

    A rule gains at most as many words as have its combination and its label. So a label is
    a *target* of a combination only if `min_score` words have both, and a combination with no
    target is dropped. Most word bigrams go this way.
    """

    def __init__(
        self,
        terms: tuple[Term, ...],
        digits: dict[Term, Tensor],
        corpus: TaggedCorpus,
        min_score: int,
    ) -> None:
        """`digits` is a cache of what each term reads, shared between parts."""
        # Number 0 gathers the words where some term reads nothing.
        number = corpus.gold.new_ones(1, corpus.size)
        values = corpus.gold.new_zeros(2, 0)
        for term in terms:
            if term not in digits:
                words = torch.arange(corpus.size, device=number.device)
                digits[term] = corpus.read(term, locate(term, corpus.frame, words)).T.contiguous()
            radix, own = corpus.radix(term), digits[term]
            keys = torch.add(own, number[:, None], alpha=radix)
            keys = keys.mul_((own >= 0) & (number[:, None] > 0)).flatten()
            distinct, number = rank_keys(torch.cat([keys, keys.new_zeros(1)]), len(values) * radix)
            number = number[:-1].view(-1, corpus.size)
            values = torch.cat([values[distinct // radix], (distinct % radix)[:, None]], 1)
        labels = corpus.label_count
        pairs, pair = rank_keys(torch.add(corpus.gold, number, alpha=labels), len(values) * labels)
        is_target = (torch.bincount(pair.flatten()) >= min_score) & (pairs >= labels)
        owner = pairs // labels
        sizes = torch.bincount(owner[is_target], minlength=len(values))
        is_kept = sizes > 0
        rank = (is_target.cumsum(0) - (sizes.cumsum(0) - sizes)[owner]) * is_target
        self.rank_bits = labels.bit_length()
        code = ((is_kept.cumsum(0) - 1 << self.rank_bits)[owner] + rank).where(is_kept[owner], -1)

        self.values = values[is_kept]  # [count, len(terms)]: each combination's digits
        self.count = len(self.values)
        self.sizes = sizes[is_kept]  # [count]: how many targets each has
        self._targets = pairs[is_target] % labels
        self._first_target = self.sizes.cumsum(0) - self.sizes
        # [W, N]: the combination, then the bits of the gold label's rank among its targets (from
        # 1, or 0 if it is none); -1 for no combination. W is the product of the ranges' widths.
        is_narrow = self.count + 1 << self.rank_bits < 2**31
        self.codes = (code.int() if is_narrow else code).take(pair)

    def target(self, combination: int, rank: int) -> int:
        return int(self._targets[int(self._first_target[combination]) + rank - 1])

    def words_with(self, combination: int) -> Tensor:
        places, bounds = self._by_combination
        first, stop = bounds[combination : combination + 2].tolist()
        words = places[first:stop]
        return (words if len(self.codes) == 1 else words % self.codes.shape[1]).long()

    @cached_property
    def _by_combination(self) -> tuple[Tensor, Tensor]:
        combinations, order = (self.codes.flatten() >> self.rank_bits).sort(stable=True)
        firsts = torch.arange(self.count + 1, device=order.device, dtype=combinations.dtype)
        return order.int(), torch.searchsorted(combinations, firsts)
