"""A small learned model of the sentence ends that have no full stop: headlines, run-in headings."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, compress, count, pairwise, repeat
from typing import NamedTuple

import numpy as np

from etiqueta.text.normalization import normalize
from etiqueta.text.tokenizer.sentences import heads_article
from etiqueta.text.tokenizer.words import Words
from etiqueta.text.wordlists import ARTICLES, BEFORE_TITLES, DANGLING

_LONGEST_HEADLINE = 24
_FEWEST_EXAMPLES = 50
_STEPS, _RATE, _PENALTY = 60, 0.5, 1.0
_SHORTEST_REST = 2
_SHORTEST_BEFORE_NAME = 3
_VERB_ENDINGS = ("ou", "eu", "iu", "am", "ndo", "ava", "mos", "ei", "fez")
# Each starts at the word after the gap, which is the rarer and so the quicker to search for.
_GAP_BEFORE_OPENER = re.compile(r"O(?<=[lCds)]O)")
_GAP = re.compile(r"[CO(](?:(?<=[lCds)]O)|(?<=[l)]C)|(?<=[l)]\()(?=[CO]))")
_LONG_QUOTE = re.compile(r":\([CO][^)]{4}")


class Example(NamedTuple):
    """A text, where the rules start its sentences, and the offsets at which its corpus does."""

    words: Words
    firsts: list[int]
    gold_starts: set[int]


@dataclass(frozen=True)
class Headlines:
    """Logistic regression on the gaps before capitalised words early in a sentence."""

    weights: dict[str, float]
    common_words: list[str]
    """Words that the corpus capitalises mostly to open a sentence."""

    @cached_property
    def _common(self) -> frozenset[str]:
        return frozenset(self.common_words)

    def boundaries(self, words: Words, firsts: Sequence[int]) -> Iterator[int]:
        """More first words of sentences, given the sorted `firsts` and the end of the text."""
        weight = self.weights.get
        for index, features in _candidates(words, firsts, self._common):
            if sum(map(weight, features, repeat(0.0))) > 0 and not heads_article(words, index - 1):
                yield index


def learn_headlines(examples: Sequence[Example]) -> Headlines | None:
    """None for a corpus whose sentences the rules already find."""
    common = _common_words(examples)
    rows, labels = [], []
    for words, firsts, gold_starts in examples:
        for index, features in _candidates(words, firsts, common):
            rows.append(features)
            labels.append(words.starts[index] in gold_starts)
    if sum(labels) < _FEWEST_EXAMPLES:
        return None
    return Headlines(_fit_weights(rows, labels), sorted(common))


def _common_words(examples: Sequence[Example]) -> frozenset[str]:
    everywhere = Counter(chain.from_iterable(example.words.forms for example in examples))
    opening = Counter(
        words.forms[index]
        for words, _, gold_starts in examples
        for index in compress(count(), map(gold_starts.__contains__, words.starts))
    )
    common = set()
    for word, times in everywhere.items():
        capitalised = word.capitalize()
        if word.islower() and times > max(1, 2 * (everywhere[capitalised] - opening[capitalised])):
            common.add(normalize(word))
    return frozenset(common)


def _candidates(
    words: Words, firsts: Sequence[int], common: frozenset[str]
) -> Iterator[tuple[int, list[str]]]:
    """Each word that might open a sentence, with the features of the gap before it."""
    forms, kinds = words.forms, words.kinds
    has_quotes = ":(" in kinds
    for first, stop in pairwise(firsts):
        limit = min(stop - _SHORTEST_REST, first + _LONGEST_HEADLINE)
        # Before a possible name, only a phrase that is shaped like a headline counts.
        gap = _GAP_BEFORE_OPENER if kinds[first] == "O" else _GAP
        for match in gap.finditer(kinds, first + 1, limit):
            index = match.start()
            if forms[index - 1] not in DANGLING and _may_open(words, first, index, common):
                yield index, _features(words, first, index, stop, common)
        quote = has_quotes and _LONG_QUOTE.search(kinds, first, stop)
        if quote and forms[quote.start()] == ":":
            yield quote.start() + 1, ["quote"]


def _plain(form: str) -> str:
    return (form if form.isalpha() else normalize(form)).lower()


def _may_open(words: Words, first: int, index: int, common: frozenset[str]) -> bool:
    """False wherever a cut could fall inside a name or between brackets."""
    forms, kinds = words.forms, words.kinds
    previous, word = _plain(forms[index - 1]), _plain(forms[index])
    if previous in DANGLING or previous in BEFORE_TITLES or words.touches_previous(index):
        return False
    if previous.endswith(".") or kinds.count("(", first, index) > kinds.count(")", first, index):
        return False
    if kinds[index] == "(":
        return forms[index] not in "([" and ")" not in kinds[index : index + 8]
    is_opener = kinds[index] == "O"
    if is_opener and kinds[_next_token(words, index)] not in "COd":
        return True
    # What follows may be a name, which goes on from a capital or is the object of a verb.
    if kinds[index - 1] != "l":
        return is_opener and word in ARTICLES
    if index - first < _SHORTEST_BEFORE_NAME or previous.endswith(_VERB_ENDINGS):
        return False
    is_telling = word in common or forms[index] in forms[first:index]
    return is_opener or (is_telling and "," not in kinds[first:index])


def _next_token(words: Words, index: int) -> int:
    return index + 1 + (words.starts[index + 1] == words.starts[index])


def _features(words: Words, first: int, index: int, stop: int, common: frozenset[str]) -> list[str]:
    """In these, the kind `K` is a common word with a capital."""
    forms, kinds = words.forms, words.kinds
    head = index + (kinds[index] == "(")
    second = _next_token(words, head)
    left = " ".join(forms[first:index]).lower().split(" ")
    right = " ".join(forms[head : min(stop, head + 12)]).lower().split(" ")
    previous, word = _plain(left[-1]), _plain(right[0])
    before, after = kinds[first:index], kinds[second : second + 2]
    opening, last, kind = (
        "K" if kind == "C" and form in common else kind
        for kind, form in (
            (before[0], _plain(left[0])),
            (before[-1], previous),
            (kinds[head], word),
        )
    )
    kind = kinds[index:head] + kind
    echoes = len({each[:5] for each in left if len(each) > 3} & {each[:5] for each in right})
    has_article = any(b in ARTICLES and a not in DANGLING for a, b in pairwise(left))
    return [
        "bias",
        f"kind {kind}",
        f"kinds {last} {kind}",
        f"kinds {last} {kind} {after[0]}",
        f"next {kind} {after}",
        f"word {word}",
        f"word {word} {after[0]}",
        f"second {kind} {_plain(forms[second])}",
        f"previous {previous}",
        f"ending {previous[-2:]} {kind}",
        f"suffix {word[-2:]} {kind}",
        f"place {min(len(before), 6 + len(before) // 4)}",
        f"opening {first == 0} {kind}",
        f"first {opening} {first == 0}",
        f"first {opening} {kind}",
        f"first {_plain(left[0])}",
        f"comma {',' in before} {kind}",
        f"article {has_article}",
        f"echoes {min(echoes, 2)} {kind}",
        f"rest {min((stop - index).bit_length(), 5)} {kinds[stop - 1] == '.'}",
        f"later {'O' in kinds[second:stop]} {kind}",
        f"earlier {'O' in before[1:]}",
        f"capitals {forms[index - 1].isupper()} {forms[head].isupper() and len(word) > 1}",
    ]


def _fit_weights(rows: list[list[str]], labels: list[bool]) -> dict[str, float]:
    """Full-batch Adagrad with an L2 penalty. Features that are rare or weak are dropped."""
    index: dict[str, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(index.__getitem__, chain.from_iterable(rows)), np.int64)
    row = np.arange(len(rows)).repeat(list(map(len, rows)))
    frequent = np.bincount(codes) > 2
    targets = np.array(labels, float)
    weights, squares = np.zeros(len(index)), np.full(len(index), 1e-8)
    for _ in range(_STEPS):
        scores = np.bincount(row, weights[codes])
        errors = 0.5 + 0.5 * np.tanh(scores / 2) - targets
        gradient = np.bincount(codes, errors[row]) * frequent + _PENALTY * weights
        squares += gradient**2
        weights -= _RATE * gradient / np.sqrt(squares)
    rounded = zip(index, weights.round(2).tolist(), strict=True)
    return {feature: weight for feature, weight in sorted(rounded) if abs(weight) >= 0.05}
