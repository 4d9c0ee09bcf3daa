"""A trie of multi-word names, built and walked with tensors."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary, factorize
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.ops.ragged import leftmost, ragged_range
from etiqueta.text.contractions import CONTRACTIONS
from etiqueta.text.document import WORD
from etiqueta.text.normalization import normalize

# Names and text are both cut into pieces finer than any tokenizer's words.
_PIECE = re.compile(r"\w+|\S|\n")
_NONE = torch.iinfo(torch.long).max


class Matches(NamedTuple):
    """[M] each: the first word, the word past the last, and the rank of the name found."""

    first: Tensor
    stop: Tensor
    rank: Tensor


def _pieces(texts: Sequence[str]) -> tuple[Tensor, Tensor, list[str]]:
    """The codes of all the texts' lower-case pieces, each text's number of them, and the pieces."""
    joined = normalize("\n".join(["", *(text.replace("\n", " ") for text in texts)])).lower()
    codes, written = factorize(_PIECE.findall(joined))
    parts = [() if piece == "\n" else CONTRACTIONS.get(piece, (piece,)) for piece in written]
    part_codes, pieces = factorize(part for each in parts for part in each)
    sizes = torch.tensor(list(map(len, parts)), dtype=torch.long)
    text = (codes == 0).cumsum(0) - 1
    lengths = torch.zeros(len(texts), dtype=torch.long).index_add_(0, text, sizes[codes])
    return part_codes[ragged_range((sizes.cumsum(0) - sizes)[codes], sizes[codes])], lengths, pieces


def _capitalized(texts: Sequence[str]) -> Tensor:
    return torch.tensor([text[:1].isupper() for text in texts], dtype=torch.bool)


@dataclass(eq=False)
class NameTrie:
    """Edge `e` leads to node `e + 1`; node 0 is the root."""

    pieces: Vocabulary
    edges: Tensor  # [E], sorted: parent * len(pieces) + piece
    ranks: Tensor  # [E, 2]: the name that ends here, for text without and with a capital; or -1

    @classmethod
    def of(cls, names: Sequence[str], ranks: Tensor, *, ignore_case: bool = False) -> Self:
        """Of equal names, the lowest of `ranks` [len(names)] is kept.

        Case is ignored, but a name that starts with a capital needs one unless `ignore_case`.
        """
        codes, lengths, pieces = _pieces(names)
        starts = lengths.cumsum(0) - lengths
        node = torch.zeros(len(names), dtype=torch.long)
        levels, size = [codes[:0]], 1
        alive = torch.arange(len(names))
        while len(alive := alive[lengths[alive] >= len(levels)]):
            keys = node[alive] * len(pieces) + codes[starts[alive] + len(levels) - 1]
            edges, edge = keys.unique(return_inverse=True)
            node[alive] = size + edge
            size += len(edges)
            levels.append(edges)
        lower = ranks if ignore_case else ranks.masked_fill(_capitalized(names), _NONE)
        best = torch.full((size, 2), _NONE).scatter_reduce_(
            0, node[:, None].expand(-1, 2), torch.stack([lower, ranks], 1), "amin"
        )[1:]
        return cls(Vocabulary(pieces), torch.cat(levels), best.masked_fill(best == _NONE, -1).int())

    def find(self, frame: Frame, may_start: Tensor | None = None) -> Matches:
        """The leftmost longest names, within sentences. `may_start` is [N], bool."""
        longest, rank = self._longest(frame)
        is_found = rank >= 0 if may_start is None else (rank >= 0) & may_start
        first = is_found.nonzero()[:, 0]
        first = first[leftmost(first, longest[first])]
        return Matches(first, longest[first], rank[first])

    def _longest(self, frame: Frame) -> tuple[Tensor, Tensor]:
        """[N] each: where the longest name from each word stops, and its rank or -1."""
        device, words = frame.device, frame[WORD]
        stop = torch.zeros(frame.size, dtype=torch.long, device=device)
        rank = torch.full_like(stop, -1)
        if not len(self.edges):
            return stop, rank
        self.edges, self.ranks = self.edges.to(device), self.ranks.to(device)
        codes, lengths, pieces = _pieces(words.values)
        size = words.spread(lengths)
        piece = self.pieces.lookup(pieces)[codes].to(device)
        piece = piece[ragged_range(words.spread(lengths.cumsum(0) - lengths), size)]
        word, ends = torch.repeat_interleave(size), size.cumsum(0)
        limit = ends[torch.arange(frame.size, device=device) + frame.after]
        capital = words.spread(_capitalized(words.values)).long()
        first = size.nonzero()[:, 0]
        at, node = (ends - size)[first], torch.zeros_like(first)
        # One pass for each piece of the longest name met, over the walks that are still alive.
        while len(first):
            key = node * len(self.pieces) + piece[at]
            edge = torch.searchsorted(self.edges, key).clamp(max=len(self.edges) - 1)
            steps = (self.edges[edge] == key) & (piece[at] >= 0)
            name = self.ranks[edge, capital[first]].long()
            is_name = steps & (name >= 0) & (ends[word[at]] == at + 1)
            stop[first] = torch.where(is_name, word[at] + 1, stop[first])
            rank[first] = torch.where(is_name, name, rank[first])
            alive = (steps & (at + 1 < limit[first])).nonzero()[:, 0]
            first, at, node = first[alive], at[alive] + 1, edge[alive] + 1
        return stop, rank

    def state(self) -> State:
        return {"pieces": self.pieces.strings, "edges": self.edges, "ranks": self.ranks}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Vocabulary(state["pieces"]), state["edges"], state["ranks"])
