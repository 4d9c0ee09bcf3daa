"""A gazetteer's matches as a column of IOB2 labels, found in a trie of its names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import torch
from torch import Tensor

from etiqueta.features.column import Column, Vocabulary, factorize
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.features.templates import Test
from etiqueta.features.term_positions import passing
from etiqueta.formats.name_lists import read_names
from etiqueta.ops.ragged import leftmost, ragged_range
from etiqueta.options import at_least
from etiqueta.text.contractions import CONTRACTIONS
from etiqueta.text.document import WORD
from etiqueta.text.normalization import normalize
from etiqueta.text.schemes import OUTSIDE, find_chunks, join_label

# Names and text are both cut into pieces finer than any tokenizer's words.
_PIECE = re.compile(r"\w+|\S|\n")
_NONE = torch.iinfo(torch.long).max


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

    def find(self, frame: Frame, may_start: Tensor | bool = True) -> tuple[Tensor, ...]:
        """The leftmost longest names in each sentence: their first words, ends and ranks [M]."""
        longest, rank = self._longest(frame)
        first = ((rank >= 0) & may_start).nonzero()[:, 0]
        first = first[leftmost(first, longest[first])]
        return first, longest[first], rank[first]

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


@dataclass(frozen=True)
class GazetteerOptions:
    lists: dict[str, list[Path]] | list[Path] = field(default_factory=list)
    """Files of names, alone or under a category. With none, the training set's own entities."""
    priority: list[str] = field(default_factory=list)
    """The categories that win a name listed under several; then the first listed, or commonest."""
    ignore_case: bool = False
    """Whether a name that starts with a capital also matches text that does not."""
    single_words: bool = False
    """Whether to match each word of a name by itself, as Moura does, and not the whole name."""
    where: dict[str, list[str]] = field(default_factory=dict)
    """A match may start only at a word that has one of these values in each of these columns."""
    folds: int = at_least(2, 10)
    """With no lists, each of this many parts of the training set sees only the others' names."""


@dataclass(eq=False)
class GazetteerMatches(ColumnSource):
    """Gives the IOB2 label of the leftmost longest names, and their bare `category`."""

    kind = "gazetteer"
    Options = GazetteerOptions

    trie: NameTrie
    categories: list[str]
    """The category of each of the trie's ranks."""
    where: dict[str, list[str]]
    learned_with: GazetteerOptions | None = None

    @classmethod
    def fit(cls, options: GazetteerOptions, frame: Frame, labels: Column) -> Self:
        if not options.lists:
            source = cls.of_names(*_entities(frame, labels), options)
            return replace(source, learned_with=options)
        lists = options.lists if isinstance(options.lists, dict) else {"": options.lists}
        names, categories = [], []
        for category, paths in lists.items():
            for path in paths:
                its_names, its_categories = read_names(path, category or None)
                names += its_names
                categories += its_categories
        return cls.of_names(names, categories, options)

    @classmethod
    def of_names(cls, names: list[str], categories: list[str], options: GazetteerOptions) -> Self:
        if options.single_words:
            split = list(map(str.split, names))
            categories = [own for words, own in zip(split, categories, strict=True) for _ in words]
            names = [word for words in split for word in words]
        preferred = Vocabulary(dict.fromkeys(options.priority))
        order = preferred.lookup(categories, len(preferred)).argsort(stable=True)
        trie = NameTrie.of(names, order.argsort(), ignore_case=options.ignore_case)
        # Once ties are settled, a name's category is all that is left to know of it.
        known = Vocabulary(dict.fromkeys(categories))
        category_of = torch.cat([known.lookup(categories)[order], torch.tensor([-1])])
        trie.ranks = category_of[trie.ranks.long()].int()
        return cls(trie, known.strings, options.where)

    def compute(self, frame: Frame) -> dict[str, Column]:
        may_start = torch.ones(frame.size, dtype=torch.bool, device=frame.device)
        for column, values in self.where.items():
            may_start &= passing(Test(column, tuple(values)), frame)
        first, stop, category = self.trie.find(frame, may_start)
        codes = torch.zeros(frame.size, dtype=torch.long, device=frame.device)
        sizes = stop - first
        codes[ragged_range(first, sizes)] = (2 * category + 2).repeat_interleave(sizes)
        codes[first] -= 1
        return self._columns(codes)

    def compute_for_training(self, frame: Frame, labels: Column) -> dict[str, Column]:
        if self.learned_with is None:
            return self.compute(frame)
        for column in self.where:
            frame[column]  # Computed once, before the frame is cut.
        codes = torch.zeros(frame.size, dtype=torch.long, device=frame.device)
        known = Vocabulary(self._columns(codes)[""].values)
        for held, rest in frame.held_out(self.learned_with.folds):
            its_labels = Column(labels.codes[frame.words_of(rest)], labels.values)
            others = self.of_names(*_entities(frame.select(rest), its_labels), self.learned_with)
            codes[frame.words_of(held)] = others.compute(frame.select(held))[""].ids(known)
        return self._columns(codes)

    def _columns(self, codes: Tensor) -> dict[str, Column]:
        labels = [join_label(prefix, name) for name in self.categories for prefix in "BI"]
        bare = [name for name in self.categories for _ in "BI"]
        return {"": Column(codes, [OUTSIDE, *labels]), "category": Column(codes, [OUTSIDE, *bare])}

    def inputs(self) -> set[str]:
        return set(self.where)

    def state(self) -> State:
        trie = vars(self.trie) | {"pieces": self.trie.pieces.strings}
        return {"trie": trie, "categories": self.categories, "where": self.where}

    @classmethod
    def from_state(cls, state: State) -> Self:
        trie = NameTrie(**state["trie"] | {"pieces": Vocabulary(state["trie"]["pieces"])})
        return cls(trie, state["categories"], state["where"])


def _entities(frame: Frame, labels: Column) -> tuple[list[str], list[str]]:
    """The labelled names and their categories, commonest first."""
    named = [label or OUTSIDE for label in labels.values]
    chunks = find_chunks(labels.codes.cpu().numpy(), named, frame.lengths.cpu().numpy())
    words = frame[WORD].strings()
    counts = Counter((" ".join(words[first:stop]), name) for first, stop, name in chunks.triples())
    entries = [entry for entry, _ in counts.most_common()]
    return [name for name, _ in entries], [category for _, category in entries]
