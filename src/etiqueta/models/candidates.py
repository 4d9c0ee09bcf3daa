"""The few labels that a word may take, out of a large set."""

from __future__ import annotations

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, count
from typing import Any, NamedTuple, Self

import numpy as np

from etiqueta.features.column import Column, distinct_pairs
from etiqueta.features.source import State
from etiqueta.features.type_table import Numbers
from etiqueta.ops.transfer import Integers, Mirrored
from etiqueta.text.caching import bounded_cache
from etiqueta.text.lemmas.edits import parse_edit

_FEWEST_WORDS = 2
"""A label of fewer words than this is their own irregularity, and is offered to no other."""

Seen = Mapping[tuple[str, str], Counter[int]]
"""How often each lower-case word, with each tag, took each label."""
Listed = Mapping[str, Sequence[int]]


class Offer(NamedTuple):
    """The candidates of a batch, for each of its P pairs of a word and a tag."""

    pair: Mirrored  # [N]
    pool: Integers  # labels
    first: Integers  # [P]: where a pair's begin in `pool`
    size: Integers  # [P]


class Candidates:
    """A word seen `min_seen` times with its tag keeps to the labels that it had then.

    Any other may also take those that are `offered` with its tag; of edits, those that fit it.
    If some hints are `trusted`, by tag, only they can propose a new ending for a word.
    """

    def __init__(
        self,
        labels: list[str],
        edits: bool,
        settled: Listed,
        unsettled: Listed,
        offered: Listed,
        trusted: Listed | None = None,
    ) -> None:
        self.labels, self.edits, self.trusted = labels, edits, trusted or {}
        self.settled, self.unsettled, self.offered = settled, unsettled, offered
        self._by_ending: dict[str | None, dict[str, list[int]]] = {}
        anywhere = list(dict.fromkeys(label for own in offered.values() for label in own))
        for tag, own in (*offered.items(), (None, anywhere)):
            self._by_ending[tag] = endings = defaultdict[str, list[int]](list)
            for label in own:
                endings[parse_edit(labels[label]).old.lower() if edits else ""].append(label)
        self._longest = max(map(len, self._by_ending[None]), default=0)
        self._tails = {each[cut:] for each in self._by_ending[None] for cut in range(len(each))}
        self._packed = bounded_cache(self._pack)
        self._with_proposals = bounded_cache(self._add_proposals)
        self._unlisted = bounded_cache(
            lambda ending, tag: array("i", self._offered(ending, tag, ())).tobytes()
        )

    @classmethod
    def learn(
        cls,
        labels: list[str],
        edits: bool,
        seen: Seen,
        min_seen: int,
        more: Mapping[str, Iterable[int]],
        min_share: float = 0.0,
        trusted: Listed | None = None,
    ) -> Self:
        """`more` are labels to offer with each tag although the corpus did not.

        A word drops the labels that have less than `min_share` of its occurrences.
        """
        words: dict[str, Counter[int]] = defaultdict(Counter)
        for (_, tag), counts in seen.items():
            words[tag].update(counts.keys())
        offered = {}
        for tag, counts in sorted(words.items()):
            if edits:  # One that changes no ending fits any word.
                kept = {label for label in counts if not parse_edit(labels[label]).old}
            else:
                kept = {_ranked(counts)[0][0]}
            common = [label for label, n in _ranked(counts) if n >= _FEWEST_WORDS or label in kept]
            offered[tag] = list(dict.fromkeys([*common, *more.get(tag, ())]))
            if trusted:
                offered[tag] = [n for n in offered[tag] if not any(parse_edit(labels[n])[1:])]
        settled, unsettled = {}, {}
        for (word, tag), counts in sorted(seen.items()):
            least = min(min_share * counts.total(), max(counts.values()))
            own = [label for label, count in _ranked(counts) if count >= least]
            if counts.total() >= min_seen:
                settled[f"{tag}\t{word}"] = own
            elif not set(offered[tag]).issuperset(own):
                unsettled[f"{tag}\t{word}"] = own
        return cls(labels, edits, settled, unsettled, offered, trusted)

    def of(self, word: str, tag: str) -> list[int]:
        """Never empty, and the commonest first, which so wins a tie."""
        if own := self.settled.get(key := f"{tag}\t{word}"):
            return list(own)
        return self._offered(word, tag, self.unsettled.get(key, ()))

    def _offered(self, word: str, tag: str, own: Sequence[int]) -> list[int]:
        found = [*own, *self._fitting(word, tag)]
        return list(dict.fromkeys(found)) or self._fitting(word, None) or [0]

    def _fitting(self, word: str, tag: str | None) -> list[int]:
        endings = self._by_ending.get(tag, {})
        cuts = range(len(word), max(len(word) - self._longest, 0) - 1, -1)
        return [label for cut in cuts for label in endings.get(word[cut:], ())]

    def __call__(self, words: Column, tags: Column, hints: Numbers | Integers) -> Offer:
        """`hints` [H, N] are the labels that each hint names, or -1."""
        pair, own_words, own_tags = distinct_pairs(words, tags)
        # Many pairs have the same candidates, such as all the new words of one tag.
        known: dict[bytes, int] = defaultdict(count().__next__)
        packed = map(self._packed, own_words, own_tags)
        if self.trusted:
            named = np.empty((len(own_words), len(hints)), np.int32)
            named[pair.host] = hints.T
            packed = map(self._with_proposals, own_words, own_tags, map(bytes, named))
        own = np.fromiter(map(known.__getitem__, packed), np.int64, len(own_words))
        pool = np.frombuffer(b"".join(known), np.int32).astype(np.int64)
        sizes = np.fromiter(map(len, known), np.int64, len(known)) // 4
        return Offer(pair, pool, (sizes.cumsum() - sizes)[own], sizes[own])

    def _add_proposals(self, word: str, tag: str, named: bytes) -> bytes:
        labels, trusted = array("i", named), self.trusted.get(tag, ())
        proposed = [] if f"{tag}\t{word}" in self.settled else [labels[hint] for hint in trusted]
        found = dict.fromkeys([*self.of(word, tag), *proposed])
        return array("i", [label for label in found if label >= 0]).tobytes()

    def _pack(self, word: str, tag: str) -> bytes:
        """`of`, as int32. A word that is not listed goes by its longest ending that an edit has."""
        if (key := f"{tag}\t{word}") in self.settled or key in self.unsettled:
            return array("i", self.of(word, tag)).tobytes()
        ending = word[-1:]
        while ending in self._tails and len(ending) < len(word):
            ending = word[-len(ending) - 1 :]
        return self._unlisted(ending if ending in self._tails else ending[1:], tag)

    def state(self) -> State:
        return {
            "edits": self.edits,
            "settled": _flat(self.settled),
            "unsettled": _flat(self.unsettled),
            "offered": _flat(self.offered),
            "trusted": dict(self.trusted),
        }

    @classmethod
    def from_state(cls, labels: list[str], state: State) -> Self:
        tables = {name: _nested(**state[name]) for name in ("settled", "unsettled", "offered")}
        return cls(labels, state["edits"], trusted=state.get("trusted"), **tables)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_state, (self.labels, self.state())


def _ranked(counts: Counter[int]) -> list[tuple[int, int]]:
    return sorted(counts.items(), key=lambda item: (-item[1], item[0]))


def _flat(table: Listed) -> State:
    labels = [label for own in table.values() for label in own]
    return {"keys": list(table), "sizes": list(map(len, table.values())), "labels": labels}


def _nested(keys: list[str], sizes: list[int], labels: list[int]) -> Listed:
    """Tuples, which the garbage collector stops visiting."""
    bounds = list(accumulate(sizes, initial=0))
    runs = map(tuple(labels).__getitem__, map(slice, bounds, bounds[1:]))
    return dict(zip(keys, runs, strict=True))
