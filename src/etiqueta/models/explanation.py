"""Why a word got its label."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from etiqueta.markup import bar, cell, escape, html_table, styled

_SHOWN_PARTS = 14
_CONTEXT_WORDS = 12


class Contribution(NamedTuple):
    """One addend of a path's score: a feature, a transition or an emission at a word."""

    position: int
    name: str
    score: float
    detail: str = ""
    """What was looked up, when the name does not say: the two labels, the context used."""


class Part(NamedTuple):
    """What one addend gives to the chosen path and to its rival."""

    name: str
    chosen: float
    rival: float
    detail: str = ""


@dataclass(frozen=True, repr=False)
class Explanation:
    """The best path against the best one that labels this word otherwise.

    `parts` add up to `score` and `runner_up_score`. A rule list has no scores, and gives its
    steps in `notes`.
    """

    words: list[str]
    position: int
    label: str
    runner_up: str | None = None
    score: float | None = None
    runner_up_score: float | None = None
    parts: list[Part] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def verdict(self) -> str:
        verdict = f"{self.words[self.position]!r} is {self.label}"
        if self.runner_up is not None:
            verdict += f" rather than {self.runner_up}"
        if self.score is not None and self.runner_up_score is not None:
            verdict += f", by {self.score - self.runner_up_score:.2f}"
        return verdict

    def _repr_html_(self) -> str:
        words, at = self.words, self.position
        first, stop = max(0, at - _CONTEXT_WORDS), at + _CONTEXT_WORDS + 1
        shown = [
            *["…"] * (first > 0),
            *map(escape, words[first:at]),
            f'<mark data-label="{escape(self.label)}">{escape(words[at])}</mark>',
            *map(escape, words[at + 1 : stop]),
            *["…"] * (stop < len(words)),
        ]
        content = f'<div class="text">{" ".join(shown)}</div>'
        content += f"<p><b>{escape(self.verdict)}</b></p>"
        if self.parts:
            content += _parts_table(self)
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return styled(content + (notes and f"<ul>{notes}</ul>"))

    def __str__(self) -> str:
        lines = [self.verdict]
        for part in folded(self.parts):
            lines.append(f"  {part.chosen - part.rival:+7.2f}  {part.name}  {part.detail}".rstrip())
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])

    def __repr__(self) -> str:
        return f"<Explanation: {self.verdict}>"


def folded(parts: list[Part]) -> list[Part]:
    """With all but the most telling added up as one. The last is what both paths share."""
    if len(parts) <= _SHOWN_PARTS + 2:
        return parts
    *own, shared = parts
    ranked = sorted(range(len(own)), key=lambda at: -abs(own[at].chosen - own[at].rival))
    small = [own[at] for at in ranked[_SHOWN_PARTS:]]
    totals = sum(part.chosen for part in small), sum(part.rival for part in small)
    others = Part(f"{len(small)} smaller parts", *totals, "all are in .parts")
    return [*(own[at] for at in sorted(ranked[:_SHOWN_PARTS])), others, shared]


def compare_paths(
    chosen: list[Contribution], rival: list[Contribution], words: list[str], position: int
) -> list[Part]:
    """The addends at `position` and all that differ, most in favour first; then the rest as one."""
    ours = {(each.position, each.name): each for each in chosen}
    theirs = {(each.position, each.name): each for each in rival}
    parts, shared = [], 0.0
    for key in ours | theirs:
        where, name = key
        absent = Contribution(where, name, 0.0)
        one, other = ours.get(key, absent), theirs.get(key, absent)
        if one.score == other.score and (where != position or not (one.score or one.detail)):
            shared += one.score
            continue
        detail = " | ".join(dict.fromkeys(filter(None, (one.detail, other.detail))))
        place = "" if where == position else f" at {words[where]!r} ({where - position:+d})"
        parts.append(Part(name + place, one.score, other.score, detail))
    parts.sort(key=lambda part: part.rival - part.chosen)
    return [*parts, Part("the rest, the same on both paths", shared, shared)]


def _parts_table(explanation: Explanation) -> str:
    parts, label, rival = folded(explanation.parts), explanation.label, explanation.runner_up
    if rival is None:
        alone = ([_part_name(part), cell(f"{part.chosen:.2f}")] for part in parts)
        return html_table(["part", label], alone)
    widest = max(abs(part.chosen - part.rival) for part in parts) or 1

    def row(name: str, chosen: float, other: float, has_bar: bool = True) -> list[str]:
        share = (chosen - other) / widest * has_bar
        numbers = f"{chosen:.2f}", f"{other:.2f}", f"{chosen - other:+.2f}"
        bars = f"<td>{bar(-share, against=True)}</td>", f'<td class="left">{bar(share)}</td>'
        return [name, *map(cell, numbers), *bars]

    rows = [row(_part_name(part), part.chosen, part.rival) for part in parts]
    totals = sum(part.chosen for part in parts), sum(part.rival for part in parts)
    rows.append(row("<th>score of the whole sentence</th>", *totals, has_bar=False))
    return html_table(["part", label, rival, "difference", "against", "for"], rows, left={5})


def _part_name(part: Part) -> str:
    return f"<td>{escape(part.name)} <small>{escape(part.detail)}</small></td>"
