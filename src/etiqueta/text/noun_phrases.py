"""Noun phrases, as Santos (2005) defines them, read off a Universal Dependencies tree.

A phrase is a nominal head with its determiners, numerals, adjectives and prepositional modifiers.
It has no leading preposition and no clause, it stops at punctuation, conjuncts stand apart, and
clitic and relative pronouns stay outside.
"""

from __future__ import annotations

from collections.abc import Iterator

from etiqueta.errors import DataError
from etiqueta.text.document import NOUN_PHRASES, POS, WORD, Document
from etiqueta.text.schemes import OUTSIDE

_NOMINAL = frozenset({"NOUN", "PROPN", "PRON", "NUM", "SYM"})
_MODIFIERS = frozenset(
    {"det", "amod", "nummod", "nmod", "appos", "flat", "compound", "fixed", "case"}
)


def add_noun_phrases(document: Document) -> Document:
    """Fill the `noun_phrases` column, in IOB2, and its spans. Returns the same document."""
    if missing := [name for name in (POS, "head", "deprel") if name not in document.columns]:
        cause = "noun phrases come from a dependency treebank"
        raise DataError(f"{cause}; the input has no {missing[0]!r}")
    labels = [OUTSIDE] * len(document.starts)
    spans = []
    for first, stop in document.sentence_bounds():
        for start, end in sorted(_Tree(document, first, stop).phrases()):
            labels[first + start : first + end] = ["B-NP", *["I-NP"] * (end - start - 1)]
            spans.append(document.span(first + start, first + end, "NP"))
    document.columns[NOUN_PHRASES] = labels
    document.spans[NOUN_PHRASES] = spans
    return document


class _Tree:
    def __init__(self, document: Document, first: int, stop: int) -> None:
        columns = {name: values[first:stop] for name, values in document.columns.items()}
        self.tags = columns[POS]
        self.relations = [relation.partition(":")[0] for relation in columns["deprel"]]
        self.features = columns.get("feats", [""] * len(self.tags))
        self.words = columns[WORD]
        # The list past the last word's holds the roots.
        self.children: list[list[int]] = [[] for _ in range(len(self.tags) + 1)]
        numbers = {str(number): number - 1 for number in range(len(self.tags) + 1)}
        self.parents = [numbers.get(head, word) for word, head in enumerate(columns["head"])]
        for word, parent in enumerate(self.parents):
            self.children[parent].append(word)
        self.top_down = list(self.children[-1])
        for word in self.top_down:
            self.top_down += self.children[word]
        if len(self.top_down) != len(self.tags):
            opening = " ".join(self.words[:8])
            raise DataError(f"the HEAD column is not a dependency tree in the sentence {opening!r}")

    def phrases(self) -> Iterator[tuple[int, int]]:
        """Each phrase's first word and the word past its last, outermost heads first."""
        taken: set[int] = set()
        for head in self.top_down:
            if head in taken or not self._can_head(head):
                continue
            members = self._members(head) - taken
            start, end = head, head + 1
            while start - 1 in members:
                start -= 1
            while end in members:
                end += 1
            # A cut may leave a preposition or an article at the end without its noun.
            tags, parents = self.tags, self.parents
            while end - 1 > head and tags[end - 1] in ("ADP", "DET") and parents[end - 1] >= end:
                end -= 1
            taken.update(range(start, end))
            yield start, end

    def _can_head(self, word: int) -> bool:
        if self.tags[word] not in _NOMINAL or self.relations[word] in ("fixed", "expl"):
            return False
        outside = ("PronType=Rel", "Case=Acc", "Case=Dat")
        return self.tags[word] != "PRON" or not any(f in self.features[word] for f in outside)

    def _members(self, head: int) -> set[int]:
        """The head and all that hangs from it by the relations inside a phrase."""
        members = [head]
        for word in members:
            members += [child for child in self.children[word] if self._joins(child, word, head)]
        return set(members)

    def _joins(self, word: int, parent: int, head: int) -> bool:
        relation = self.relations[word]
        if self.tags[word] == "PUNCT" or (relation == "case" and parent == head):
            return False
        if relation in ("advmod", "obl"):
            return parent != head
        return relation in _MODIFIERS
