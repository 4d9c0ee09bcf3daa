"""P(observation | label), for known and unknown values alike.

    P(label | value) = (count(value, label) + smoothing * guess) / (count(value) + smoothing)

Bayes' rule turns that round, with an unknown value as likely as one seen once. The guess comes
from rare values: for words, from those with the same shape, suffix and relatives.
"""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor, nn

from etiqueta.features.column import Vocabulary
from etiqueta.features.source import State
from etiqueta.models.markov.observation import Observation, Observed
from etiqueta.models.markov.options import EmissionOptions
from etiqueta.models.markov.suffixes import Examples, Spelled, SuffixTree, last_letters, spell
from etiqueta.ops.sparse_counts import SparseCounts, SparseRows

FLOOR = 1e-30
"""The probability of a label that a value cannot have, so that a user can still impose it."""
_CLOSED_SHARE = 1e-4
_WELL_KNOWN = 50
X = dict(kin=1.0, ks=4.0, lo=1.0, stem=1, ex=1.0, pre=0.0)


class Entries(NamedTuple):
    """Where T observed values are in a lexicon. A row of -1 is unknown."""

    row: Tensor
    twin: Tensor  # the same word inside a sentence
    lower: Tensor  # its lower-case form
    shape: Tensor
    suffix: Tensor  # a node of the suffix tree
    relative: Tensor  # a node of the tree of relatives

    def part(self, which: slice | Tensor) -> Entries:
        return Entries(*(each[which] for each in self))


class Lexicon(nn.Module):
    """`counts` is [2 V, K]: a row for each of `values`, then one for when it opens a sentence."""

    label_totals: Tensor  # [K]
    row_totals: Tensor  # [2 V + 1]
    shapes: Tensor  # [2 V]
    usual: Tensor  # [2 V + 1]: 1 + the most frequent label, or 0

    def __init__(
        self, observed: str, values: list[str], counts: SparseCounts, options: EmissionOptions
    ) -> None:
        super().__init__()
        self.observation, self.values = Observation(observed), Vocabulary(values)
        self.counts, self.rows, self.options = counts, SparseRows(counts), options
        row, label = counts.cells()
        count, labels = counts.values.float(), counts.shape[1]
        totals = count.new_zeros(2 * len(values) + 1).index_add_(0, row, count)
        self.register_buffer("row_totals", totals)
        self.register_buffer("label_totals", counts.totals(1).float())
        ranked = (count * 16).long() * (labels + 1) + label + 1
        usual = row.new_zeros(len(totals)).scatter_reduce_(0, row, ranked, "amax")
        self.register_buffer("usual", usual % (labels + 1))

        filled, word = row.unique_consecutive(return_inverse=True)
        words = list(map(values.__getitem__, (filled // 2).tolist()))
        spelled = self._spell(words, filled % 2)
        self.register_buffer("shapes", row.new_zeros(2 * len(values)))
        self.shapes[filled] = spelled.shapes
        share = count / totals[row]
        is_open = torch.ones_like(self.label_totals, dtype=torch.bool)
        if self.observation.is_spelled:
            distinct = (row // 2 * labels + label).unique() % labels
            is_open = torch.bincount(distinct, minlength=labels) >= options.open_tags
            is_open |= ~is_open.any()
        self.open_labels = int((is_open & (self.label_totals > 0)).sum())
        is_rare = totals[row] <= (options.rare or torch.inf)
        chosen = (is_rare & is_open[label]).nonzero()[:, 0]
        examples = Examples(word[chosen], label[chosen], share[chosen])
        prior = self.label_totals * torch.where(is_open, 1, _CLOSED_SHARE)
        prior = (prior / prior.sum().clamp(min=FLOOR)).clamp(min=1e-12)
        suffixes, relatives = self._paths(words, spelled, options.suffix_share)
        self.suffixes = SuffixTree(suffixes, examples, prior, options.suffix_smoothing)
        self.relatives = SuffixTree(relatives, examples, prior, X["ks"])

    def _spell(self, words: list[str], opens: Tensor) -> Spelled:
        if self.observation.is_spelled:
            return spell(words, opens)
        return Spelled(torch.zeros_like(opens), words, words)

    def _find(self, values: list[str]) -> Tensor:
        """The rows of `values` inside a sentence."""
        return (self.values.lookup(values) * 2).clamp_(min=-1).to(self.usual.device)

    def _paths(self, words: list[str], spelled: Spelled, share: float) -> tuple[Tensor, Tensor]:
        """Each word's path in the suffix tree and in the tree of relatives."""
        shape = spelled.shapes[:, None] + 1
        if not self.observation.is_spelled:
            return shape[:, :0], shape[:, :0]
        letters = last_letters(spelled.norms, self.options.suffix_length, share).to(shape.device)
        relatives = [shape]
        if self.options.relatives:
            is_lower = spelled.shapes == 0
            usual = self.usual[self._find(spelled.lower)] * ~is_lower
            labels = self.counts.shape[1] + 1
            cut = self.usual[self._find([w[:-1] for w in spelled.lower])]
            plural = self.usual[self._find([w + "s" for w in spelled.lower])]
            swap = self.usual[
                self._find(
                    [
                        w[:-1] + {"a": "o", "o": "a"}.get(w[-1:], "#")
                        if w[-1:] != "s"
                        else w[:-2] + {"a": "os", "o": "as"}.get(w[-2:-1], "#")
                        for w in spelled.lower
                    ]
                )
            ]
            for n, other in enumerate([cut, plural, swap][: X["stem"]]):
                usual = torch.where(
                    (usual == 0) & (other > 0) & is_lower, other + (n + 1) * labels, usual
                )
            relatives.append(usual[:, None] + 1)
        return torch.cat([shape, letters], 1), torch.cat(relatives, 1)

    def look_up(self, observed: Observed) -> Entries:
        inside = self._find(observed.values)
        row = torch.where(inside < 0, inside, inside + observed.opens)
        spelled = self._spell(observed.values, observed.opens)
        suffixes, relatives = self._paths(observed.values, spelled, 1.0)
        opens = observed.opens > 0
        lower = torch.full_like(row, -1)
        if self.options.relatives:
            lower = torch.where(opens, self._find(spelled.lower), lower)
        twin = torch.where(inside < 0, inside, inside + 1 - observed.opens)
        nodes = self.suffixes.deepest(suffixes), self.relatives.deepest(relatives)
        return Entries(row, twin, lower, spelled.shapes, *nodes)

    def probabilities(self, entries: Entries) -> Tensor:
        """[T, K]: P(value | label)."""
        guess = self.suffixes.rows(entries.suffix)
        if self.options.relatives and self.observation.is_spelled:
            shape = self.relatives.deepest(entries.shape[:, None] + 1)
            guess *= (self.relatives.rows(entries.relative) / self.relatives.rows(shape)) ** X[
                "kin"
            ]
        seen = (
            self.row_totals[entries.row]
            + self.row_totals[entries.twin]
            + self.row_totals[entries.lower]
        )
        worth = torch.where(seen > 0, self.options.lexical_smoothing, 1)
        guess *= (worth / guess.sum(1))[:, None]
        self.rows.add_to(guess, entries.row)
        guess += self.rows.add_to(torch.zeros_like(guess), entries.twin) * X["ex"]
        guess += self.rows.add_to(torch.zeros_like(guess), entries.lower) * X["lo"]
        guess *= torch.where(seen > 0, seen / (seen + worth), 1)[:, None]
        return guess.div_(torch.where(self.label_totals > 0, self.label_totals, 1)).clamp_(
            min=FLOOR
        )

    def state(self) -> State:
        return {"values": self.values.strings, "counts": self.counts.state()}

    def seen(self, entries: Entries) -> Tensor:
        return (
            self.row_totals[entries.row]
            + self.row_totals[entries.twin]
            + self.row_totals[entries.lower]
        )
