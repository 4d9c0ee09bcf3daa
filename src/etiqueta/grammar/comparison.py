"""Comparing two grammars by their concordances, after Pirovani (2019), chapter 6."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

from etiqueta.grammar.grammar import Grammar, Match, Texts
from etiqueta.grammar.matching.matcher import Mode
from etiqueta.text.document import Document

Kind = Literal["identical", "different output", "overlapping", "only A", "only B"]


class Pair(NamedTuple):
    """A match of each grammar, or of just one."""

    kind: Kind
    a: Match | None
    b: Match | None

    @property
    def matches(self) -> list[Match]:
        return [match for match in (self.a, self.b) if match is not None]


@dataclass(frozen=True)
class Comparison:
    """The aligned concordances of two grammars, A and B, in the order of the text."""

    names: tuple[str, str]
    pairs: list[Pair]

    @cached_property
    def counts(self) -> dict[Kind, int]:
        found = Counter(pair.kind for pair in self.pairs)
        return {kind: found[kind] for kind in get_args(Kind)}

    @property
    def relation(self) -> str:
        """How the two sets of matches stand to each other."""
        return self._verdict()[0]

    @property
    def decision(self) -> str:
        """Which grammar to keep when composing a larger one, by Pirovani's table 8."""
        return self._verdict()[1]

    def __str__(self) -> str:
        lines = [f"A: {self.names[0]}", f"B: {self.names[1]}"]
        lines += [f"{kind}: {count:,}" for kind, count in self.counts.items()]
        return "\n".join([*lines, f"relation: {self.relation}", f"decision: {self.decision}"])

    def _verdict(self) -> tuple[str, str]:
        same, ambiguous, overlapping, only_a, only_b = self.counts.values()
        if not self.pairs:
            return "both are empty", "keep neither"
        if ambiguous == len(self.pairs):
            return "A equals B, with different outputs", "analyse the ambiguity"
        meeting = "intersecting" if same or ambiguous else "disjoint"
        if overlapping:
            relation = f"{meeting}, with partial overlaps"
            decision = self._among_overlaps(only_a, only_b)
        elif only_a and only_b:
            relation, decision = meeting, "keep both"
        elif only_a or only_b:
            larger, smaller = "AB" if only_a else "BA"
            relation, decision = f"disjoint, {smaller} is empty", f"keep {larger}"
            if same or ambiguous:
                relation = f"{smaller} is included in {larger}"
        else:
            relation, decision = "A equals B", "keep either"
        if ambiguous:
            relation += ", with some different outputs"
            decision = "keep both, and resolve the ambiguity"
        return relation, decision

    def _among_overlaps(self, only_a: int, only_b: int) -> str:
        if only_a and only_b:
            return "keep both"
        longer = {
            "A" if len(a.text) > len(b.text) else "B" if len(b.text) > len(a.text) else ""
            for kind, a, b in self.pairs
            if kind == "overlapping" and a and b
        }
        if longer not in ({"A"}, {"B"}):
            return "keep both, as neither always has the longer match"
        winner, alone = longer.pop(), "A" if only_a else "B" if only_b else None
        if alone in (None, winner):
            return f"keep {winner}, whose matches are longer"
        return f"keep both if the matches in {alone} only are relevant; otherwise keep {winner}"


def compare(
    a: Grammar, b: Grammar, texts: Texts, mode: Mode = "longest", *, outputs: bool = True
) -> Comparison:
    """Locate both grammars and align their matches. Without `outputs`, only places count."""
    if not isinstance(texts, str | Document | Sequence):
        texts = list(texts)
    pairs = list(_align(a.locate(texts, mode), b.locate(texts, mode), outputs))
    pairs.sort(key=lambda pair: sorted(map(_place, pair.matches)))
    return Comparison((a.name, b.name), pairs)


def _place(match: Match) -> tuple[int, int, int]:
    return match.document, match.start, match.end


def _align(ours: Sequence[Match], theirs: Sequence[Match], outputs: bool) -> Iterator[Pair]:
    unpaired = {_place(match): match for match in theirs}
    rest = []
    for a in ours:
        if (b := unpaired.pop(_place(a), None)) is None:
            rest.append((a, True))
        else:
            # Whether an output stands before or after a space is no difference.
            differ = outputs and "".join(a.merged.split()) != "".join(b.merged.split())
            yield Pair("different output" if differ else "identical", a, b)
    rest += [(b, False) for b in unpaired.values()]
    rest.sort(key=lambda each: _place(each[0]))
    # One long match may stand beside several short ones, but each pair brings in a new match.
    paired: set[tuple[Match, bool]] = set()
    reaching: list[tuple[Match, bool]] = []
    for match, is_a in rest:
        here = match.document, match.start
        reaching = [each for each in reaching if (each[0].document, each[0].end) > here]
        for other, other_is_a in reaching:
            both = {(match, is_a), (other, other_is_a)}
            if other_is_a != is_a and not both <= paired:
                paired |= both
                yield Pair("overlapping", *((match, other) if is_a else (other, match)))
        reaching.append((match, is_a))
    for match, is_a in rest:
        if (match, is_a) not in paired:
            yield Pair("only A", match, None) if is_a else Pair("only B", None, match)
