"""Finding a frame's runs of capitalised words, and following the places around them."""

from __future__ import annotations

from functools import cached_property
from itertools import compress, pairwise

import numpy as np
import torch
from torch import Tensor

from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import EDGE_VALUE
from etiqueta.features.type_table import word_numbers
from etiqueta.ops.transfer import Integers
from etiqueta.text.schemes import OUTSIDE

CAPITALS = Vocabulary(["title", "upper", "mixed"])

# Past the frame's N words, position N is "nowhere" and N + 1 is the sentence's edge.
_MISSING = [OUTSIDE, EDGE_VALUE]
_ODD_MULTIPLIER = 0x2545F4914F6CDD1D


class Marks:
    """What runs need to know of each word type."""

    def __init__(self, links: list[str], skips: list[str], ordinary: Vocabulary) -> None:
        parts = [link.split() for link in links]
        pairs = [each for each in parts if len(each) == 2]
        self._sets = ordinary, Vocabulary(skips), Vocabulary(x[0] for x in parts if len(x) == 1)
        self._paired = Vocabulary(dict.fromkeys(word for pair in pairs for word in pair))
        self._radix = len(self._paired) + 1
        self._is_pair = torch.zeros(self._radix**2, dtype=torch.bool)
        for first, second in (self._paired.numbers(pair) + 1 for pair in pairs):
            self._is_pair[first * self._radix + second] = True

    def describe(self, frame: Frame) -> Integers:
        """[7, T]: four flags, a number among the words of longer links, and a hash in halves."""
        lower = frame["lower"]
        flags = [frame["case"].type_numbers(CAPITALS), *map(lower.type_numbers, self._sets)]
        hashes = np.fromiter(map(hash, lower.values), np.int64, lower.type_count)
        paired = lower.type_numbers(self._paired) + 1
        return np.vstack([np.array(flags) >= 0, paired, hashes.view(np.int32).reshape(-1, 2).T])

    def opens_link(self, paired: Tensor) -> Tensor:
        """[N], bool: the word and the next one are a link."""
        self._is_pair = self._is_pair.to(paired.device)
        return self._is_pair.index_select(0, paired.roll(-1).add_(paired, alpha=self._radix))


class Runs:
    """The runs of one frame. A place is [N]: for each word, the position that it leads to."""

    def __init__(self, frame: Frame, marks: Marks) -> None:
        self.frame, self.here = frame, frame.layout.here
        self.nowhere, self.edge = frame.size, frame.size + 1
        numbers = word_numbers(frame, marks.describe, ("case", "lower"))
        self.has_capital, is_ordinary, self.is_skipped, is_link = numbers[:4].bool()
        paired, *self._hash = numbers[4:]
        self.has_previous, self.has_next = frame.layout.room.bool()

        self.is_name = self.has_capital & (self.has_previous >= is_ordinary)
        follows, precedes = self._shifted(self.is_name, -1), self._shifted(self.is_name, 1)
        opens_link = marks.opens_link(paired) & follows & self._shifted(precedes, 1)
        self.inside = self.is_name | (is_link & follows & precedes) | opens_link
        self.inside |= opens_link.roll(1)
        opens = self.inside > self._shifted(self.inside, -1)
        closes = self.inside > self._shifted(self.inside, 1)
        self.place = self.inside.long().add_(opens).add_(closes, alpha=2)

        start = (self.here * opens).cummax(0).values
        end = self.here.where(closes, frame.size).flip(0).cummin(0).values.flip(0)
        self.size = (end - start).add_(1).mul_(self.inside)
        self.first = start.where(self.inside, self.nowhere)
        self.last = end.where(self.inside, self.nowhere)
        self._beyond = torch.arange(self.nowhere, self.edge + 1, device=frame.device)
        self._codes: dict[int, Tensor] = {}

    def _shifted(self, flags: Tensor, offset: int) -> Tensor:
        """[N]: the flag of the next word, or the previous one, in the same sentence."""
        return flags.roll(-offset).logical_and_(self.has_next if offset > 0 else self.has_previous)

    def read(self, places: list[str], name: str) -> Column:
        column = self.frame[name]
        if (shared := id(column.codes)) not in self._codes:
            missing = self._beyond + (column.type_count - self.nowhere)
            self._codes[shared] = torch.cat([column.codes, missing])
        codes = self._codes[shared].index_select(0, self._follow(places))
        values = [*column.values, *_MISSING]
        if self.frame.is_short:
            return Column(codes, values)
        # Few types occur around names, and the model then looks up only those.
        is_used = codes.new_zeros(len(values)).index_fill_(0, codes, 1)
        codes = is_used.cumsum(0).sub_(1).index_select(0, codes)
        return Column(codes, list(compress(values, is_used.tolist())))

    def _follow(self, places: list[str]) -> Tensor:
        at: Tensor = getattr(self, places[0])
        for previous, place in pairwise(places):
            if place == previous == "before":  # One word further, in a run or not.
                step = self._previous
            elif place == previous == "after":
                step = self._next
            else:
                step = self._step(getattr(self, place))
            at = step.index_select(0, at)
        return at

    def _step(self, place: Tensor) -> Tensor:
        """[N + 2]: a place from which nowhere and the edge lead to themselves."""
        return torch.cat([place, self._beyond])

    @cached_property
    def _previous(self) -> Tensor:
        return self._step((self.here - 1).where(self.has_previous, self.edge))

    @cached_property
    def _next(self) -> Tensor:
        return self._step((self.here + 1).where(self.has_next, self.edge))

    @cached_property
    def before(self) -> Tensor:
        return self._previous.index_select(0, self.first)

    @cached_property
    def after(self) -> Tensor:
        return self._next.index_select(0, self.last)

    @cached_property
    def cue(self) -> Tensor:
        """The nearest word before the run that is not one of `skips`."""
        nearest = self.here.masked_fill(self.is_skipped, -1).cummax(0).values
        nearest.masked_fill_(self.here - nearest > self.frame.before, self.edge)
        return self._step(nearest).index_select(0, self.before)

    @cached_property
    def group(self) -> Tensor:
        """[N]: a number below N that the same word shares throughout a document, in any case.

        Words are told apart by a hash of 64 bits, which the table of types can hold.
        """
        document = self.frame.document.index_select(0, self.frame.sentence)
        keys = document.mul_(_ODD_MULTIPLIER).add_(self._hash[0]).add_(self._hash[1], alpha=2**32)
        if self.frame.is_short:
            return torch.searchsorted(keys.sort().values, keys)
        group: Tensor = keys.unique(return_inverse=True)[1]
        return group

    @cached_property
    def echo(self) -> Tensor:
        def count(flags: Tensor) -> Tensor:
            return torch.zeros_like(flags).scatter_add_(0, self.group, flags).gather(0, self.group)

        capital = self.has_capital.long()
        inner = capital * self.has_previous
        has_lower, has_inner = count(1 - capital).clamp_(max=1), count(inner) > inner
        return has_lower.add_(has_inner, alpha=2).add_(1).mul_(capital)

    @cached_property
    def _mentions(self) -> Tensor:
        """[M]: the capitalised words of runs, group by group and then in order."""
        mentions = self.is_name.nonzero()[:, 0]
        return mentions[self.group[mentions].argsort(stable=True)]

    def _neighbour(self, origin: Tensor, target: Tensor) -> Tensor:
        same = self.group[origin] == self.group[target]
        nowhere = torch.full_like(self.here, self.nowhere)
        return nowhere.index_copy_(0, origin, target.where(same, self.nowhere))

    @cached_property
    def earlier(self) -> Tensor:
        return self._neighbour(self._mentions[1:], self._mentions[:-1])

    @cached_property
    def later(self) -> Tensor:
        return self._neighbour(self._mentions[:-1], self._mentions[1:])
