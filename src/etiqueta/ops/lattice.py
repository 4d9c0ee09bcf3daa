"""The lattice of a chain whose memory is longer than one label.

Sentences are laid end to end as a stream of P places, with an edge word before, between and after
them. Each place has a few candidate labels; the edge word has only the edge label, K. A *state* is
a context that the candidates can spell up to a place, and an *arc* takes it on by one candidate of
the next place. So the work grows with the ambiguity of the text, and never as K ** order.

The lattice is built for all places at once, one context length at a time. It holds no scores.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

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
    """The candidates of place `p` are `first[p] : first[p] + count[p]` of a shared list."""

    first: Tensor  # [P]
    count: Tensor  # [P], at least 1
    is_edge: Tensor  # [P], bool
    labels: Tensor  # [C]: the shared list


@dataclass(frozen=True)
class Lattice:
    """S states and A arcs. A *pair* is two candidates of neighbouring places; there are M.

    A place with a single state cuts the stream into independent pieces. `pieces` packs all places
    but the last, and states and arcs follow that order: step `t` is the arcs that leave the `t`-th
    place of every piece. The last state, at the last place, has no arcs.
    """

    pieces: Packing
    place_states: Tensor  # [P]: how many states each place has
    first_state: Tensor  # [P]
    state_place: Tensor  # [S]
    state_candidate: Tensor  # [S]: its newest label, in the shared list
    first_arc: Tensor  # [S + 1]
    step_states: list[int]  # [T]
    step_arcs: list[int]  # [T]
    source: Tensor  # [A]
    target: Tensor  # [A]
    move: Tensor  # [A]: context * (K + 1) + label
    pair: Tensor  # [A]
    earlier: Tensor  # [M], in the shared list
    later: Tensor  # [M], in the shared list

    @property
    def size(self) -> int:
        return len(self.state_place)

    @property
    def piece_ends(self) -> Tensor:
        """[pieces]: the state in which each piece ends, by rank."""
        return self.first_state[self.pieces.word[self.pieces.last] + 1]

    def steps(self, *per_arc: Tensor) -> list[tuple[Tensor, ...]]:
        """For each step: its arcs' sources, their targets, and its part of each of `per_arc`."""
        parts = (each.split(self.step_arcs) for each in (self.source, self.target, *per_arc))
        return list(zip(*parts, strict=True))


class _Matches(NamedTuple):
    """Contexts that the candidates spell, whether or not a longer one always hides them."""

    context: Tensor
    place: Tensor
    candidate: Tensor
    pairs: Tensor  # where the pairs that begin with its newest label start
    exits: Tensor  # where its successors start, one for each candidate of the next place
    is_state: Tensor


def take(values: Tensor, index: Tensor) -> Tensor:
    """`values[index]` for vectors, by the quickest kernel."""
    return values.gather(0, index)


def _fan_out(counts: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """For `counts` [n] branches each: their owners, their own numbers, and each owner's first."""
    owner = torch.repeat_interleave(counts)
    return owner, torch.arange(len(owner), device=counts.device), counts.cumsum(0).sub_(counts)


def _match(automaton: Automaton, stream: Stream) -> tuple[_Matches, Tensor, Tensor, Tensor]:
    """All matches by rising length, their successors, and the two candidates of each pair.

    As in Aho and Corasick's automaton, a match followed by a label is a longer match if there is
    such a context, and otherwise leads where it would without its oldest label.
    """
    width, longer = automaton.longer.shape[1], automaton.longer.flatten()
    none = stream.count.new_zeros(1)
    count_ahead = torch.cat([stream.count[1:], none])
    first_ahead = torch.cat([stream.first[1:], none])

    place, number, first_match = _fan_out(stream.count)
    candidate = take(stream.first - first_match, place).add_(number)
    context = take(stream.labels, candidate).add_(1)
    # A match is hidden when each candidate of the place before it makes a longer match.
    ways_in = take(torch.cat([none + 1, stream.count[:-1]]), place)

    owner, number, exits = _fan_out(take(count_ahead, place))
    single_exits = pairs = exits
    successor = take(take(first_match.roll(-1), place).sub_(exits), owner).add_(number)
    earlier, later = take(candidate, owner), take(candidate, successor)
    following = later
    levels, successors = [], []
    first_of_level = first_exit = 0
    while True:
        moves = take(stream.labels, following).add_(take(context, owner), alpha=width)
        extended = take(longer, moves)
        found = extended.nonzero()[:, 0]
        shorter, prefix = take(successor, found).sub_(first_of_level), take(owner, found)
        is_state = torch.bincount(shorter, minlength=len(place)) < ways_in
        levels.append(_Matches(context, place, candidate, pairs, exits, is_state))
        first_of_level += len(place)
        first_exit += len(successor)
        new = torch.arange(first_of_level, first_of_level + len(found), device=found.device)
        successors.append(successor.scatter_(0, found, new))
        if not len(found):
            break
        context, ways_in = take(extended, found).long(), take(ways_in, prefix)
        place, candidate, pairs = (take(each, shorter) for each in (place, candidate, pairs))
        exits = pairs if exits is single_exits else take(exits, shorter)
        # Only a context that can grow needs successors of its own.
        growing = take(automaton.grows, context).nonzero()[:, 0]
        at = take(place, growing)
        owner, number, own_exits = _fan_out(take(count_ahead, at))
        inherited = take(exits, growing).sub_(own_exits).sub_(first_exit - len(successor))
        successor = take(successor, take(inherited, owner).add_(number))
        following = take(take(first_ahead, at).sub_(own_exits), owner).add_(number)
        exits, owner = exits.scatter(0, growing, own_exits + first_exit), take(growing, owner)
    matches = _Matches(*map(torch.cat, zip(*levels, strict=True)))
    return matches, torch.cat(successors), earlier, later


def build_lattice(
    automaton: Automaton, stream: Stream, *, whole_sentences: bool = False
) -> Lattice:
    """With `whole_sentences`, the stream is cut at its edge words only."""
    matches, successors, earlier, later = _match(automaton, stream)
    places, device = len(stream.count), stream.count.device
    states = matches.is_state.nonzero()[:, 0]
    place = take(matches.place, states)
    place_states = torch.bincount(place, minlength=places)
    cuts = (stream.is_edge if whole_sentences else place_states == 1).nonzero()[:, 0]
    pieces = Packing.of(cuts.diff())

    packed = torch.cat([pieces.word, cuts[-1:]])
    row = torch.empty_like(packed).scatter_(0, packed, torch.arange(places, device=device))
    order = take(row, place).sort(stable=True).indices
    states, place = take(states, order), take(place, order)
    state_of_match = torch.empty_like(matches.place)
    state_of_match.scatter_(0, states, torch.arange(len(states), device=device))
    packed_states = take(place_states, packed)
    first_state = packed_states.cumsum(0).sub_(packed_states)

    count_ahead = torch.cat([stream.count[1:], stream.count.new_zeros(1)])
    source, number, first_arc = _fan_out(take(count_ahead, place))
    pair = take(take(matches.pairs, states).sub_(first_arc), source).add_(number)
    exits = take(take(matches.exits, states).sub_(first_arc), source).add_(number)
    move = take(take(matches.context, states).mul_(automaton.longer.shape[1]), source)
    step_starts = first_state[torch.tensor(pieces.offsets, device=device)]
    return Lattice(
        pieces=pieces,
        place_states=place_states,
        first_state=take(first_state, row),
        state_place=place,
        state_candidate=take(matches.candidate, states),
        first_arc=torch.cat([first_arc, first_arc[-1:]]),
        step_states=step_starts.diff().tolist(),
        step_arcs=first_arc[step_starts].diff().tolist(),
        source=source,
        target=take(take(state_of_match, successors), exits),
        move=move.add_(take(take(stream.labels, later), pair)),
        pair=pair,
        earlier=earlier,
        later=later,
    )
