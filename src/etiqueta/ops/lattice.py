"""The lattice of a chain whose memory is longer than one label.

Sentences are laid end to end as a stream of P places, with an edge word before, between and after
them. Each place has a few candidate labels; the edge word has only the edge label, K. A *state* is
a context that the candidates can spell up to a place, and an *arc* takes it on by one candidate of
the next place. So the work grows with the ambiguity of the text, and never as K ** order.

The lattice is built for all places at once, one context length at a time. It holds no scores.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from etiqueta.ops.ragged import Packing


class Automaton(NamedTuple):
    """Q contexts, closed under dropping the oldest label and under dropping the newest.

    Context 0 is empty, and context `1 + k` is the label `k` alone.
    """

    longer: Tensor  # [Q, K + 1]: the context with a label appended, or 0 if there is none
    grows: Tensor  # [Q], bool: whether there is any

    def contexts_of(self, labels: Tensor, order: int) -> Tensor:
        """[P]: the longest context, of at most `order`, that ends at each of `labels` [P]."""
        longest = context = labels + 1
        for _ in range(1, order):
            before = torch.cat([context.new_zeros(1), context[:-1]])
            context = self.longer[before, labels].long()
            longest = torch.maximum(longest, context)
        return longest


class Stream(NamedTuple):
    """The candidates of place `p` are `first[p] : first[p] + size[p]` of a shared list."""

    first: Tensor  # [P]
    size: Tensor  # [P], at least 1
    is_edge: Tensor  # [P], bool
    labels: Tensor  # [C]: the shared list


@dataclass(frozen=True)
class Lattice:
    """S states and A arcs. A *pair* is two candidates of neighbouring places; there are M.

    Places with a single state cut the stream into independent pieces. `pieces` packs all places
    but the last, and states and arcs follow that order: step `t` is the arcs that leave the `t`-th
    place of every piece. The last state, at the last place, has no arcs.
    """

    pieces: Packing
    singles: Singles
    place_states: Tensor  # [P]: how many states each place has
    first_state: Tensor  # [P]
    state_single: Tensor  # [S]: its newest label
    first_arc: Tensor  # [S + 1]
    step_states: list[int]  # [T]
    step_arcs: list[int]  # [T]
    source: Tensor  # [A]
    target: Tensor  # [A]
    move: Tensor  # [A]: context * (K + 1) + label
    pair: Tensor  # [A]

    @property
    def size(self) -> int:
        return len(self.state_single)

    @property
    def state_place(self) -> Tensor:
        return take(self.singles.place, self.state_single)

    @property
    def state_candidate(self) -> Tensor:
        """[S]: each state's newest label, in the shared list."""
        return take(self.singles.candidate, self.state_single)

    @property
    def piece_ends(self) -> Tensor:
        """[pieces]: the state in which each piece ends, by rank."""
        return self.first_state[self.pieces.word[self.pieces.last] + 1]

    def steps(self, *per_arc: Tensor) -> list[tuple[Tensor, ...]]:
        """For each step: its arcs' sources, their targets, and its part of each of `per_arc`."""
        parts = (each.split(self.step_arcs) for each in (self.source, self.target, *per_arc))
        return list(zip(*parts, strict=True))


class Singles(NamedTuple):
    """Each candidate of each place, in reading order, and the M pairs of them."""

    place: Tensor
    candidate: Tensor  # in the shared list
    branches: Tensor  # how many candidates the next place has
    pairs: Tensor  # the first pair that it begins
    earlier: Tensor  # [M]
    later: Tensor  # [M]


class _Matches(NamedTuple):
    """Contexts of one length that the candidates spell, by rising place."""

    context: Tensor
    single: Tensor  # its newest label
    exits: Tensor  # where its successors start, one for each candidate of the next place
    is_state: Tensor  # 0 if each candidate of the place before it makes a longer match, or 1


def take(values: Tensor, index: Tensor) -> Tensor:
    """`values[index]` for vectors, by the quickest kernel."""
    return values.index_select(0, index)


def fan_out(counts: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """For `counts` [n] branches each: their owners, their own numbers, and each owner's first."""
    ends = counts.cumsum(0)
    size = int(ends[-1]) if len(ends) else 0
    # Twice as quick as repeat_interleave, whose loop stumbles over short runs.
    owner = torch.bincount(ends, minlength=size)[:size].cumsum_(0)
    return owner, torch.arange(size, device=counts.device), ends.sub_(counts)


def _singles(stream: Stream) -> Singles:
    place, number, first = fan_out(stream.size)
    candidate = take(stream.first - first, place).add_(number)
    branches = take(pad(stream.size[1:], (0, 1)), place)
    earlier, number, pairs = fan_out(branches)
    later = take(take(first.add_(stream.size), place).sub_(pairs), earlier).add_(number)
    return Singles(place, candidate, branches, pairs, earlier, later)


def _match(
    automaton: Automaton, stream: Stream, singles: Singles
) -> tuple[list[_Matches], Tensor, Tensor]:
    """The matches of each length; all their successors, numbered through the lengths; pair labels.

    As in Aho and Corasick's automaton, a match followed by a label is a longer match if there is
    such a context, and otherwise leads where it would without its oldest label.
    """
    width, longer = automaton.longer.shape[1], automaton.longer.flatten()
    label = take(stream.labels, singles.candidate)
    pair_labels = following = take(label, singles.later)
    context, single, exits = label + 1, torch.arange(len(label), device=label.device), singles.pairs
    ways_in = take(pad(stream.size[:-1], (1, 0), value=1), singles.place)
    owner, successor = singles.earlier, singles.later.clone()
    levels, successors, first_match, first_exit = [], [], 0, 0
    while True:
        extended = take(longer, torch.add(following, take(context, owner), alpha=width))
        found = extended.nonzero()[:, 0]
        shorter = take(successor, found).sub_(first_match)
        hidden_ways = torch.bincount(shorter, minlength=len(context))
        levels.append(_Matches(context, single, exits, (ways_in - hidden_ways).clamp_(max=1)))
        first_match += len(context)
        new = torch.arange(first_match, first_match + len(found), device=found.device)
        successors.append(successor.scatter_(0, found, new))
        if not len(found):
            return levels, torch.cat(successors), pair_labels
        context, ways_in = take(extended, found), take(ways_in, take(owner, found))
        single, exits = take(single, shorter), take(exits, shorter)

        # Only a context that can grow needs successors of its own.
        growing = take(automaton.grows, context).nonzero()[:, 0]
        owner, number, own_exits = fan_out(take(singles.branches, take(single, growing)))
        inherited = take(take(exits, growing).sub_(own_exits).sub_(first_exit), owner).add_(number)
        first_exit += len(successor)
        successor, following = take(successor, inherited), take(following, inherited)
        exits.scatter_(0, growing, own_exits.add_(first_exit))
        owner = take(growing, owner)


def build_lattice(
    automaton: Automaton, stream: Stream, *, whole_sentences: bool = False
) -> Lattice:
    """With `whole_sentences`, the stream is cut at its edge words only."""
    singles = _singles(stream)
    levels, successors, pair_labels = _match(automaton, stream, singles)
    level_places = [singles.place, *(take(singles.place, level.single) for level in levels[1:])]
    level_states = [
        torch.zeros_like(stream.size).index_add_(0, place, level.is_state)
        for place, level in zip(level_places, levels, strict=True)
    ]
    place_states = reduce(torch.add, level_states)
    is_cut = stream.is_edge
    if not whole_sentences:
        is_cut = is_cut | ((place_states == 1) & (stream.size.roll(-1) > 1))
    cuts = is_cut.nonzero()[:, 0]
    pieces = Packing.of(cuts.diff())
    packed = torch.cat([pieces.word, cuts[-1:]])
    packed_first = pad(take(place_states, packed).cumsum_(0), (1, 0))
    first_state = torch.empty_like(packed).scatter_(0, packed, packed_first)

    # A counting sort, by place and then length. Slot 0 takes the matches that are no state.
    columns = packed.new_empty(3, int(packed_first[-1]) + 1)
    free, slots = first_state.clone(), []
    for level, place, counts in zip(levels, level_places, level_states, strict=True):
        slot = take(free.add_(counts) - counts.cumsum(0), place).add_(level.is_state.cumsum(0))
        slots.append(slot.mul_(level.is_state))
        for column, values in zip(columns, level, strict=False):
            column.scatter_(0, slot, values.long())
    context, single, exits = columns[:, 1:]

    source, number, first_arc = fan_out(take(singles.branches, single))
    pair = take(take(singles.pairs, single).sub_(first_arc), source).add_(number)
    successor = take(successors, take(exits.sub_(first_arc), source).add_(number))
    step_starts = packed_first[torch.tensor(pieces.offsets, device=packed.device)]
    return Lattice(
        pieces=pieces,
        singles=singles,
        place_states=place_states,
        first_state=first_state,
        state_single=single,
        first_arc=torch.cat([first_arc, first_arc[-1:]]),
        step_states=step_starts.diff().tolist(),
        step_arcs=first_arc[step_starts].diff().tolist(),
        source=source,
        target=take(torch.cat(slots), successor).sub_(1),
        move=take(pair_labels, pair).add_(take(context, source), alpha=automaton.longer.shape[1]),
        pair=pair,
    )
