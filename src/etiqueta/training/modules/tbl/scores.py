"""The good and bad counts of every rule, kept sparsely, and the best rule among them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.ops.key_table import KeyTable, grown
from etiqueta.ops.ragged import ragged_range

_SHORTLIST = 400
_RESCAN_SHARE = 64


class Best(NamedTuple):
    fixed: int
    broken: int
    context: int
    """The context's key."""
    rank: int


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

    def best(self) -> Best | None:
        """The highest score; of equals, the fewest words broken, then the lowest key and rank."""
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
        return Best(best_fixed, best_fixed + best_score, int(key), int(ranks.min()))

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
