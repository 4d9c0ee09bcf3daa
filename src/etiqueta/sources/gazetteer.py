"""A gazetteer's matches as a column of IOB2 labels."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import torch

from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.features.templates import Test
from etiqueta.features.term_positions import passing
from etiqueta.formats.name_lists import read_names
from etiqueta.ops.ragged import ragged_range
from etiqueta.options import at_least
from etiqueta.sources.name_trie import NameTrie
from etiqueta.text.document import WORD
from etiqueta.text.schemes import OUTSIDE, find_chunks, join_label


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
            entries = [
                (word, category)
                for name, category in zip(names, categories, strict=True)
                for word in name.split()
            ]
            names, categories = [word for word, _ in entries], [each for _, each in entries]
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
        codes[ragged_range(first, stop - first)] = (2 * category + 2).repeat_interleave(
            stop - first
        )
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

    def _columns(self, codes: torch.Tensor) -> dict[str, Column]:
        labels = [join_label(prefix, name) for name in self.categories for prefix in "BI"]
        bare = [name for name in self.categories for _ in "BI"]
        return {"": Column(codes, [OUTSIDE, *labels]), "category": Column(codes, [OUTSIDE, *bare])}

    def inputs(self) -> set[str]:
        return set(self.where)

    def state(self) -> State:
        return {"trie": self.trie.state(), "categories": self.categories, "where": self.where}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(NameTrie.from_state(state["trie"]), state["categories"], state["where"])


def _entities(frame: Frame, labels: Column) -> tuple[list[str], list[str]]:
    """The labelled names and their categories, commonest first."""
    named = [label or OUTSIDE for label in labels.values]
    chunks = find_chunks(labels.codes.cpu().numpy(), named, frame.lengths.cpu().numpy())
    words = frame[WORD].strings()
    counts = Counter((" ".join(words[first:stop]), name) for first, stop, name in chunks.triples())
    entries = [entry for entry, _ in counts.most_common()]
    return [name for name, _ in entries], [category for _, category in entries]
