"""What templates read at the training words: a static part, and one that rules change."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, product

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Term
from etiqueta.features.term_positions import locate, nearest, window
from etiqueta.models.tbl.rules import TAG
from etiqueta.ops.key_table import rank_keys

MAX_DOMAIN = 2**52
"""Keys are summed by a matrix product, and a double is exact up to here."""


class TaggedCorpus:
    """A frame with the `gold` and the current `tags` [N] of its words.

    A column of V values has the digits 0 to V - 1, in order of value (for `tag`, of label),
    then V for the sentence's edge. A term that reads nothing has the digit -1.
    """

    def __init__(self, frame: Frame, labels: list[str], gold: Tensor, tags: Tensor) -> None:
        self.frame, self.gold, self.size = frame, gold, frame.size
        self.label_count = len(labels)
        self._vocabularies = {TAG: Vocabulary(labels)}
        self._digits = {TAG: _with_ends(tags, len(labels))}
        self.tags = self._digits[TAG][: frame.size]

    def vocabulary(self, column: str) -> Vocabulary:
        if column not in self._vocabularies:
            distinct = self.frame[column].distinct()
            self._vocabularies[column] = Vocabulary(distinct.values)
            self._digits[column] = _with_ends(distinct.codes, len(distinct.values))
        return self._vocabularies[column]

    def radix(self, term: Term) -> int:
        return len(self.vocabulary(term.column)) + 1

    def digits(self, column: str) -> Tensor:
        """[N + 2]: to be indexed by positions, NOWHERE and EDGE included."""
        self.vocabulary(column)
        return self._digits[column]

    def positions(self, term: Term) -> Tensor:
        """[N, W]: where a term that tests no tag reads at each word."""
        return locate(term, self.frame, torch.arange(self.size, device=self.gold.device))

    def read(self, term: Term, positions: Tensor) -> Tensor:
        """The digits at the term's `positions` [M, W]. In a range, a repeated value is -1."""
        digits = self.digits(term.column).take(positions)
        if term.is_range:
            digits = digits.sort(dim=1).values
            digits[:, 1:].masked_fill_(digits[:, 1:] == digits[:, :-1], -1)
        return digits

    def value(self, term: Term, digit: int) -> str | None:
        values = self.vocabulary(term.column).strings
        return values[digit] if digit < len(values) else None


def _with_ends(digits: Tensor, edge: int) -> Tensor:
    return torch.cat([digits, digits.new_tensor([-1, edge])])


def reads_tags(term: Term) -> bool:
    """Whether what the term reads can change as rules apply."""
    return term.column == TAG or (term.test is not None and term.test.column == TAG)


def width(term: Term) -> int:
    """How many values the term can read at one word."""
    return len(term.offsets) if term.is_range else 1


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
                digits[term] = corpus.read(term, corpus.positions(term)).T.contiguous()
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


class DynamicParts:
    """Reads each of `parts` as one key, whose digits are its terms' values.

    A part with ranges has a row for each combination of their offsets; there are D rows in all.
    """

    def __init__(self, parts: Sequence[tuple[Term, ...]], corpus: TaggedCorpus) -> None:
        self.corpus = corpus
        terms = list(dict.fromkeys(term for part in parts for term in part))
        fixed = [term for term in terms if term.is_fixed]
        self._others = [term for term in terms if not term.is_fixed]
        self._fixed_offsets = corpus.gold.new_tensor([term.near for term in fixed])
        self._offsets = {(t.near, t.far): corpus.gold.new_tensor(t.offsets) for t in self._others}
        self._located = {
            (term.near, term.far, term.test): corpus.positions(term)
            for term in self._others
            if term.test and term.test.column != TAG
        }
        labels = corpus.vocabulary(TAG)
        self._passes = {
            term.test: torch.tensor(
                [label in term.test.values for label in [*labels, None]], device=corpus.gold.device
            )
            for term in self._others
            if term.test and term.test.column == TAG
        }
        reach = {0} | {-offset for term in terms for offset in term.offsets}
        self._reach = corpus.gold.new_tensor(sorted(reach))

        ordered = [*fixed, *self._others]
        *firsts, readings = accumulate(map(width, ordered), initial=0)
        first = dict(zip(ordered, firsts, strict=True))
        self.rows: dict[tuple[Term, ...], range] = {}
        strides: list[list[int]] = []
        for part in parts:
            start = len(strides)
            for choice in product(*(range(width(term)) for term in part)):
                strides.append([0] * readings)
                for place, (term, offset) in enumerate(zip(part, choice, strict=True)):
                    strides[-1][first[term] + offset] += self.domain(part[place + 1 :])
            self.rows[part] = range(start, len(strides))
        self._strides = torch.tensor(strides, dtype=torch.double, device=corpus.gold.device)

    def domain(self, part: tuple[Term, ...]) -> int:
        return math.prod(map(self.corpus.radix, part))

    def digits(self, part: tuple[Term, ...], key: int) -> list[int]:
        return [
            key // self.domain(part[place + 1 :]) % self.corpus.radix(term)
            for place, term in enumerate(part)
        ]

    def around(self, changed: Tensor) -> Tensor:
        """The words, rising, whose keys may depend on the tags of the words `changed`."""
        return (changed[:, None] + self._reach).clamp_(0, self.corpus.size - 1).unique()

    def keys(self, at: Tensor) -> Tensor:
        """[D, M]: the keys of the words `at` [M], or -1 where a term reads nothing."""
        corpus, room = self.corpus, (self.corpus.frame.before, self.corpus.frame.after)
        tags = corpus.digits(TAG)
        readings = [tags.take(window(self._fixed_offsets, at, *room))]
        windows: dict[tuple[object, ...], Tensor] = {}
        for term in self._others:
            ends, test = (term.near, term.far), term.test
            if (place := (*ends, test)) in self._located:
                windows[place] = self._located[place].index_select(0, at)
            if place not in windows:
                if ends not in windows:
                    windows[ends] = window(self._offsets[ends], at, *room)
                positions = windows[ends]
                if test is not None:
                    positions = nearest(positions, self._passes[test].take(tags.take(positions)))
                windows[place] = positions
            readings.append(corpus.read(term, windows[place]))
        digits = torch.cat(readings, 1).double()
        digits.masked_fill_(digits < 0, -2.0 * MAX_DOMAIN)
        return (self._strides @ digits.T).clamp_(min=-1).long()
