"""P(observation | label), for known and unknown values alike.

    P(label | value) = (count(value, label) + smoothing * guess) / (count(value) + smoothing)

Bayes' rule turns that round, with an unknown value as likely as one seen once. The guess comes
from rare values: for words, from those with the same shape, suffix and kind of relative.
"""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor, nn

from etiqueta.features.column import Vocabulary
from etiqueta.models.markov.observation import Observation, Observed
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.models.markov.suffixes import Examples, SuffixTree, last_letters, spell
from etiqueta.ops.lattice import take
from etiqueta.ops.sparse_counts import SparseCounts, SparseRows

FLOOR = 1e-30
"""The probability of a label that a value cannot have, so that a user can still impose it."""

_CLOSED_SHARE = 1e-4
_RELATIVE_SMOOTHING = 8.0


class Entries(NamedTuple):
    """Where T observed values are in a lexicon, [T] each; -1 is unknown."""

    row: Tensor
    lower: Tensor  # for a capitalised word that opens a sentence, the value of its lower case
    shape: Tensor
    suffix: Tensor  # a node of the suffix tree
    relative: Tensor  # a node of the tree of relatives

    def part(self, which: slice | Tensor) -> Entries:
        return Entries(*(each[which] for each in self))


class _Clues(NamedTuple):
    lower: Tensor  # [T]
    shape: Tensor  # [T]
    suffix: Tensor  # [T, L]: a path in the suffix tree
    relative: Tensor  # [T, L']: a path in the tree of relatives


class Lexicon(nn.Module):
    """`counts` is [2 V, K]: for each of `values` a row, then one for when it opens a sentence."""

    label_totals: Tensor  # [K]
    value_totals: Tensor  # [V + 1]
    is_open: Tensor  # [K]
    usual: Tensor  # [V + 1]: 1 + the most frequent label inside a sentence, or 0
    shapes: Tensor  # [2 V]
    known: Tensor  # [4, 2 V + 1]: the other `Entries` of each row that has counts, or -1

    def __init__(
        self, observed: str, values: list[str], counts: SparseCounts, options: EmissionOptions
    ) -> None:
        super().__init__()
        self.observation, self.values = Observation(observed), Vocabulary(values)
        self.counts, self.options = counts, options
        self.has_relatives = options.relatives and self.observation.is_spelled
        (row, label), labels = counts.cells(), counts.shape[1]
        by_value = SparseCounts.of((len(values) + 1, labels), (row // 2, label), counts.values)
        self.rows = SparseRows(by_value)
        self.register_buffer("value_totals", by_value.totals(0).float())
        self.register_buffer("label_totals", counts.totals(1).float())

        is_open = self.label_totals > 0
        if self.observation.is_spelled:
            is_common = torch.bincount(self.rows.columns, minlength=labels) >= options.open_tags
            is_open &= is_common | ~is_common.any()
        self.register_buffer("is_open", is_open)
        ranked = ((counts.values * 16).long() * (labels + 1) + label + 1) * (1 - row % 2)
        usual = row.new_zeros(len(values) + 1).scatter_reduce_(0, row // 2, ranked, "amax")
        self.register_buffer("usual", usual % (labels + 1))

        filled, word = row.unique_consecutive(return_inverse=True)
        words = list(map(values.__getitem__, (filled // 2).tolist()))
        clues = self._clues(words, filled % 2, options.suffix_share)
        self.register_buffer(
            "shapes", row.new_zeros(2 * len(values)).scatter_(0, filled, clues.shape)
        )
        seen = take(counts.totals(0), row)
        chosen = ((seen <= (options.rare or torch.inf)) & is_open[label]).nonzero()[:, 0]
        examples = Examples(word[chosen], label[chosen], (counts.values / seen)[chosen].float())
        prior = self.label_totals * torch.where(is_open, 1, _CLOSED_SHARE)
        prior = (prior / prior.sum().clamp(min=FLOOR)).clamp(min=1e-12)
        self.suffixes = SuffixTree(clues.suffix, examples, prior, options.suffix_smoothing)
        self.relatives = SuffixTree(clues.relative, examples, prior, _RELATIVE_SMOOTHING)
        self.relatives.keep_evidence()
        whole = clues if options.suffix_share == 1 else self._clues(words, filled % 2)
        known = row.new_full((4, 2 * len(values) + 1), -1)
        self.register_buffer("known", known.index_copy_(1, filled, self._nodes(whole)))

    def _find(self, values: list[str]) -> Tensor:
        return self.values.lookup(values).to(self.usual.device)

    def _clues(self, words: list[str], opens: Tensor, share: float = 1.0) -> _Clues:
        none, no_path = torch.full_like(opens, -1), opens.new_zeros(len(opens), 0)
        if not self.observation.is_spelled:
            return _Clues(none, none + 1, no_path, no_path)
        shape, lowered, norms = spell(words, opens)
        letters = last_letters(norms, self.options.suffix_length, share).to(shape.device)
        suffix = torch.cat([shape[:, None] + 1, letters], 1)
        if not self.has_relatives:
            return _Clues(none, shape, suffix, no_path)
        # A word's relative is its lower case or, if it is that already, itself less a letter.
        pairs = zip(words, lowered, strict=True)
        kin = self._find([word[:-1] if word == lower else lower for word, lower in pairs])
        relative = torch.stack([shape, self.usual[kin]], 1) + 1
        return _Clues(torch.where(opens > 0, kin, none), shape, suffix, relative)

    def _nodes(self, clues: _Clues) -> Tensor:
        nodes = self.suffixes.deepest(clues.suffix), self.relatives.deepest(clues.relative)
        return torch.stack([clues.lower, clues.shape, *nodes])

    def look_up(self, observed: Observed) -> Entries:
        row = (self._find(observed.values) * 2 + observed.opens).clamp_(min=-1)
        found = self.known[:, row]
        if len(new := (found[1] < 0).nonzero()[:, 0]):
            words = [observed.values[each] for each in new.tolist()]
            found[:, new] = self._nodes(self._clues(words, observed.opens[new]))
        return Entries(row, *found)

    def seen(self, entries: Entries) -> Tensor:
        """[T]: how often training saw each."""
        return self.value_totals[entries.row // 2] + self.value_totals[entries.lower]

    def _with_counts(self, rows: Tensor, entries: Entries) -> Tensor:
        return self.rows.add_to(self.rows.add_to(rows, entries.row // 2), entries.lower)

    def joint(self, entries: Entries) -> Tensor:
        """[T, K]: smoothed counts of each value with each label."""
        guess, seen = self.suffixes.rows(entries.suffix), self.seen(entries)
        if self.has_relatives:
            guess *= self.relatives.rows(entries.relative)
        worth = torch.where(seen > 0, self.options.lexical_smoothing, 1)
        guess *= (worth / guess.sum(1))[:, None]
        kept = torch.where(seen > 0, seen / (seen + worth), 1)
        return self._with_counts(guess, entries).mul_(kept[:, None])

    def given_label(self, joint: Tensor, labels: Tensor | slice = slice(None)) -> Tensor:
        """From `joint` counts with `labels` to P(value | label), in place."""
        totals = torch.where(self.label_totals > 0, self.label_totals, torch.inf)
        return joint.div_(totals[labels]).clamp_(min=FLOOR)

    def probabilities(self, entries: Entries) -> Tensor:
        """[T, K]: P(value | label)."""
        return self.given_label(self.joint(entries))

    def dictionary(self, entries: Entries) -> Tensor:
        """[T, K], bool: the labels that each was seen with, or the open ones if it is unknown."""
        counts = self._with_counts(
            self.label_totals.new_zeros(len(entries.row), len(self.is_open)), entries
        )
        return (counts > 0) | (self.is_open & (self.seen(entries) == 0)[:, None])
