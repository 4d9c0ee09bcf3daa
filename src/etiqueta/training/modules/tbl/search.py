"""FastTBL: count every context once, and then only around the words that a rule changes."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.errors import RecipeError
from etiqueta.features.templates import Template, Term
from etiqueta.ops.key_table import KeyTable, count_keys, grown
from etiqueta.ops.ragged import ragged_range
from etiqueta.training.modules.tbl.parts import (
    MAX_DOMAIN,
    DynamicParts,
    StaticPart,
    TaggedCorpus,
    reads_tags,
)

_SHORTLIST = 400
_RESCAN_SHARE = 64
_BLOCK = 2**17
_DIRECT_DOMAIN = 2**26
_MAX_CODE = 2**62


class RuleScores:
    """A context is a template with values. Each that occurs owns a block of cells: cell `r` is
    the rule that gives its target of rank `r`, and cell 0 takes words with any other gold label.

    A cell counts its words that are tagged wrong, which its rule fixes, and those tagged right.
    The rule breaks the words of the context that are tagged right in the other cells.
    """

    def __init__(
        self,
        contexts: KeyTable,
        target_counts: Callable[[Tensor], Tensor],
        min_score: int,
        min_accuracy: float,
    ) -> None:
        """`target_counts` gives the number of targets of contexts, from their keys."""
        self._contexts, self._target_counts = contexts, target_counts
        self._min_score, self._min_accuracy = min_score, min_accuracy
        integers = contexts.keys.new_zeros(2, dtype=torch.int32)
        self._bounds = contexts.keys.new_zeros(2)  # By context: its first cell.
        self._right = integers.clone()  # By context: its words that are tagged right.
        self._owners = integers.clone()  # By cell: its context.
        self._counts = integers.clone()  # Two a cell: wrong, right.
        self._cells = 0
        # Between them, the shortlist and the cells that may have risen hold every rule whose
        # score reaches the bar. With no bar, all cells must be looked at.
        self._bar: int | None = None
        self._risen: list[Tensor] = []

    def count(self, keys: Tensor, rank: Tensor, is_right: Tensor, words: Tensor) -> None:
        """Add so many `words`, or take them away, by context and gold label. All are [m]."""
        known = self._contexts.size
        context = self._contexts.add(keys)
        if self._contexts.size > known:
            self._make_blocks(known)
        first = self._bounds.index_select(0, context)
        cell = first + rank
        self._counts.scatter_add_(0, torch.add(is_right, cell, alpha=2), words)
        context = context.long()
        self._right.scatter_add_(0, context, right := words * is_right.int())
        if len(keys) * _RESCAN_SHARE > self._cells + 2**20:
            self._bar = None
        if self._bar is not None:
            # A score rises when its rule has one more word to fix, or one less to break.
            relieved = context[right < 0]
            start = self._bounds.index_select(0, relieved) + 1
            sizes = self._bounds.index_select(0, relieved + 1) - start
            self._risen += [cell[(words > right) & (rank > 0)], ragged_range(start, sizes)]

    def best(self) -> tuple[int, int, int, int] | None:
        """The words fixed and broken, the context's key and the rank of the best rule.

        It has the highest score; of equals, the fewest words broken, then the lowest key and rank.
        """
        if self._bar is not None:
            cells, score, fixed = self._scored(torch.cat(self._risen), self._bar)
        if self._bar is None or (not len(cells) and self._bar > self._min_score):
            cells, score, fixed = self._rescan()
        self._risen = [cells]
        if not len(cells):
            return None
        merit = (score.long() << 32) - fixed
        top = merit.max()
        tied = cells[merit == top]
        context = self._owners.index_select(0, tied)
        keys = self._contexts.keys.index_select(0, context)
        key = keys.min()
        ranks = (tied - self._bounds.index_select(0, context))[keys == key]
        best_score, best_fixed = divmod(-int(top), 2**32)
        return best_fixed, best_fixed + best_score, int(key), int(ranks.min())

    def _scored(self, cells: Tensor, bar: int) -> tuple[Tensor, Tensor, Tensor]:
        """Those of `cells` whose rule is accurate enough and reaches `bar`; scores; words fixed."""
        fixed, right = self._counts.view(-1, 2).index_select(0, cells).unbind(1)
        broken = self._right.index_select(0, self._owners.index_select(0, cells)) - right
        score = fixed - broken
        is_kept = score >= bar
        if self._min_accuracy > 0.5:  # A rule that gains anything is right more often than not.
            is_kept &= fixed.double() / (fixed + broken) >= self._min_accuracy
        kept = is_kept.nonzero()[:, 0]
        return cells.index_select(0, kept), score.index_select(0, kept), fixed.index_select(0, kept)

    def _rescan(self) -> tuple[Tensor, Tensor, Tensor]:
        cells = (self._counts[: 2 * self._cells : 2] >= self._min_score).nonzero()[:, 0]
        is_rule = cells != self._bounds.index_select(0, self._owners.index_select(0, cells))
        cells, score, _ = self._scored(cells[is_rule], self._min_score)
        is_long = len(cells) > _SHORTLIST
        self._bar = int(score.topk(_SHORTLIST).values[-1]) if is_long else self._min_score
        return self._scored(cells, self._bar)

    def _make_blocks(self, start: int) -> None:
        stop = self._contexts.size
        sizes = self._target_counts(self._contexts.keys[start:stop]) + 1
        ends = sizes.cumsum(0) + self._cells
        first, self._cells = self._cells, int(ends[-1])
        self._bounds, self._right = grown(self._bounds, stop + 1), grown(self._right, stop)
        self._owners = grown(self._owners, self._cells)
        self._counts = grown(self._counts, 2 * self._cells)
        self._bounds[start + 1 : stop + 1] = ends
        owners = torch.repeat_interleave(sizes, output_size=self._cells - first)
        self._owners[first : self._cells] = owners + start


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
        fixed, broken, context, rank = best
        index = bisect_right(self._bases, context) - 1
        static, terms = self._static[index], self._dynamic_terms[index]
        key, combination = divmod(context - self._bases[index], static.count)
        label, rows = static.target(combination, rank), self._dynamic.rows[terms]
        words, states = static.words_with(combination), self._states[rows.start : rows.stop]
        if len(words) < self.corpus.size:
            states = torch.stack([row.index_select(0, words) for row in states])
        matches = states >> 1 == key
        words = words[matches[0] if len(matches) == 1 else matches.any(0)]
        moving = iter(self._dynamic.digits(terms, key))
        still = iter(static.values[combination].tolist())
        digits = [next(moving if term in terms else still) for term in self.templates[index].terms]
        changed = words[self.corpus.tags[words] != label]
        return Proposal(fixed, broken, index, label, digits, changed)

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
            base = self._bases[index] << self._rank_bits
            rules = codes.add_(states >> 1, alpha=span - 1) + base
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
        for index, template in enumerate(self.templates):
            dynamic = self._dynamic.domain(self._dynamic_terms[index])
            domains.append(dynamic * self._static[index].count)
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
