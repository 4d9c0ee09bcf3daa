"""FastTBL: count every context once, and then only around the words that a rule changes."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.errors import RecipeError
from etiqueta.features.templates import Template, Term
from etiqueta.ops.key_table import KeyTable, count_keys
from etiqueta.training.modules.tbl.corpus import TaggedCorpus, reads_tags
from etiqueta.training.modules.tbl.dynamic import MAX_DOMAIN, DynamicParts
from etiqueta.training.modules.tbl.scores import RuleScores
from etiqueta.training.modules.tbl.static import StaticPart

_BLOCK = 2**17
_DIRECT_DOMAIN = 2**26
_MAX_CODE = 2**62


class Proposal(NamedTuple):
    """The best rule. Of two as good: the one that breaks fewer words, has the earlier template,
    the lower digits (those of terms that read tags first), and the lower label."""

    fixed: int
    broken: int
    template: int
    label: int
    digits: list[int]
    words: Tensor
    """The words that it changes."""


def _parts(template: Template) -> tuple[tuple[Term, ...], tuple[Term, ...]]:
    """The terms that read tags, and the others."""
    dynamic = tuple(filter(reads_tags, template.terms))
    return dynamic, tuple(term for term in template.terms if term not in dynamic)


class RuleSearch:
    """Each word has S slots: one for each template, or more if the template has ranges.

    A slot holds at most one context, whose key is
    `base[template] + dynamic key * static combinations + static combination`.
    """

    def __init__(
        self,
        templates: Sequence[Template],
        corpus: TaggedCorpus,
        min_score: int,
        min_accuracy: float,
    ) -> None:
        self.templates, self.corpus = templates, corpus
        self._dynamic_terms, static_terms = zip(*map(_parts, templates), strict=True)
        self._dynamic = DynamicParts(list(dict.fromkeys(self._dynamic_terms)), corpus)
        read: dict[Term, Tensor] = {}
        parts = {
            terms: StaticPart(terms, read, corpus, min_score)
            for terms in dict.fromkeys(static_terms)
        }
        read.clear()
        self._static = [parts[terms] for terms in static_terms]
        self._rank_bits = self._static[0].rank_bits
        self._bases = self._lay_out_keys()
        self._lay_out_slots(list(parts.values()))
        # A direct table must not take longer to clear than the corpus takes to count.
        direct = min(_DIRECT_DOMAIN, 4 * corpus.size * len(self._slot_base))
        contexts = KeyTable(self._bases[-1], direct, corpus.gold.device)
        self._scores = RuleScores(contexts, self._target_counts, min_score, min_accuracy)
        blocks = torch.arange(corpus.size, device=corpus.gold.device).split(_BLOCK // 16)
        # [D, N]: twice each dynamic key, plus one if the word is tagged right; negative for none.
        self._states = torch.cat([self._read_states(at) for at in blocks], 1)
        for index in range(len(templates)):
            self._count_all(index)
        # [N, Z]: from here on, codes are read a word at a time.
        self._static_codes = torch.cat([part.codes for part in parts.values()]).T.contiguous()
        views = self._static_codes.T.split([len(part.codes) for part in parts.values()])
        for part, view in zip(parts.values(), views, strict=True):
            part.codes = view

    def propose(self) -> Proposal | None:
        if (best := self._scores.best()) is None:
            return None
        index = bisect_right(self._bases, best.context) - 1
        static, terms = self._static[index], self._dynamic_terms[index]
        key, combination = divmod(best.context - self._bases[index], static.count)
        label, rows = static.target(combination, best.rank), self._dynamic.rows[terms]
        words = self._words_with(static, combination, self._states[rows.start : rows.stop], key)
        moving = iter(self._dynamic.digits(terms, key))
        still = iter(static.values[combination].tolist())
        digits = [next(moving if term in terms else still) for term in self.templates[index].terms]
        changed = words[self.corpus.tags[words] != label]
        return Proposal(best.fixed, best.broken, index, label, digits, changed)

    def relabel(self, words: Tensor, label: int) -> None:
        """Move each word whose state this changes out of its old contexts and into its new ones."""
        self.corpus.tags.index_fill_(0, words, label)
        for at in self._dynamic.around(words).split(self._block):
            old, new = self._states[:, at], self._read_states(at)
            self._states[:, at] = new
            both = torch.stack([new, old], 1).masked_fill_((old == new)[:, None], -1).flatten(1)
            moved = (both.amax(0) >= 0).nonzero()[:, 0]
            is_old = moved >= len(at)
            words = at.index_select(0, torch.add(moved, is_old, alpha=-len(at)))
            self._recount(words, both[:, moved], is_old)

    @staticmethod
    def _words_with(static: StaticPart, combination: int, states: Tensor, key: int) -> Tensor:
        """The words that have the static combination, and `key` in any row of `states` [d, N]."""
        words = static.words_with(combination)
        if len(words) < states.shape[1]:
            states = torch.stack([row.index_select(0, words) for row in states])
        matches = states >> 1 == key
        return words[matches[0] if len(matches) == 1 else matches.any(0)]

    def _read_states(self, at: Tensor) -> Tensor:
        is_right = self.corpus.tags.index_select(0, at) == self.corpus.gold.index_select(0, at)
        return (self._dynamic.keys(at) << 1).add_(is_right)

    def _count_all(self, index: int) -> None:
        """Count one template over the whole corpus, adding up equal words beforehand."""
        static, terms = self._static[index], self._dynamic_terms[index]
        span = (static.count << self._rank_bits) + 1
        domain = (2 * self._dynamic.domain(terms) + 2) * span
        for row in self._dynamic.rows[terms]:
            # Shifted so that no state and no code are digits too, to drop once they are few.
            pairs = static.codes + (self._states[row] * span).add_(2 * span + 1)
            pairs, counts = count_keys(pairs.flatten(), domain)
            states = pairs // span
            codes = pairs.sub_(states, alpha=span) - 1
            live = ((codes >= 0) & (states >= 2)).nonzero()[:, 0]
            states, codes = states.index_select(0, live) - 2, codes.index_select(0, live)
            rules = codes.add_(states >> 1, alpha=span - 1) + (
                self._bases[index] << self._rank_bits
            )
            self._count(rules, states & 1, counts.index_select(0, live).int())

    def _recount(self, at: Tensor, states: Tensor, is_old: Tensor) -> None:
        """Count the words `at` [M] in `states` [D, M]: in, or where `is_old` [M], out."""
        static = self._static_codes.index_select(0, at).T.contiguous()
        static = static.index_select(0, self._static_row)
        states = states.index_select(0, self._dynamic_row)
        live = ((static | states) >= 0).flatten().nonzero()[:, 0]
        # One number for all that is needed of a slot, so that picking the live ones is one pass.
        codes = torch.addcmul(self._slot_base, states >> 1, self._slot_stride).add_(static)
        codes = torch.add(states.bitwise_and_(1), codes, alpha=4).add_(is_old.long(), alpha=2)
        codes = codes.flatten().index_select(0, live)
        self._count(codes >> 2, codes & 1, 1 - (codes & 2).int())

    def _count(self, rules: Tensor, is_right: Tensor, counts: Tensor) -> None:
        """`rules` [m] are contexts' keys, followed by the bits of a gold label's rank."""
        ranks = rules & (2**self._rank_bits - 1)
        self._scores.count(rules >> self._rank_bits, ranks, is_right, counts)

    def _target_counts(self, keys: Tensor) -> Tensor:
        template = torch.searchsorted(self._template_table[0], keys, right=True) - 1
        base, count, first = self._template_table.index_select(1, template)
        return self._sizes.index_select(0, (keys - base) % count + first)

    def _lay_out_keys(self) -> list[int]:
        domains = []
        for template, terms, static in zip(
            self.templates, self._dynamic_terms, self._static, strict=True
        ):
            dynamic = self._dynamic.domain(terms)
            domains.append(dynamic * static.count)
            if dynamic > MAX_DOMAIN or sum(domains) << self._rank_bits + 2 > _MAX_CODE:
                raise RecipeError(
                    f"the template '{template}' has too many possible values; "
                    "drop one of its terms that read tags"
                )
        return list(accumulate(domains, initial=0))

    def _lay_out_slots(self, parts: list[StaticPart]) -> None:
        self._sizes = torch.cat([part.sizes for part in parts])
        rows, first_size, row, size = {}, {}, 0, 0
        for part in parts:
            rows[part], first_size[part] = range(row, row + len(part.codes)), size
            row, size = rows[part].stop, size + part.count
        each = list(zip(self._bases, self._dynamic_terms, self._static, strict=False))
        slots = [
            (dynamic_row, static_row, base << self._rank_bits, part.count << self._rank_bits)
            for base, terms, part in each
            for dynamic_row in self._dynamic.rows[terms]
            for static_row in rows[part]
        ]
        table = self._sizes.new_tensor(slots).T.contiguous()
        self._dynamic_row, self._static_row = table[:2]
        self._slot_base, self._slot_stride = table[2:, :, None]
        self._block = max(1, _BLOCK // len(slots))
        by_template = [(base, part.count, first_size[part]) for base, _, part in each]
        self._template_table = self._sizes.new_tensor(by_template).T.contiguous()
