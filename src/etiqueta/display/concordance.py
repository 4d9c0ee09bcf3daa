"""Concordances: each match between its contexts, for a terminal or as a page."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from typing import Any, Literal, NamedTuple

import numpy as np

from etiqueta.grammar import Comparison, Match
from etiqueta.grammar.units import Integers

Outputs = Literal["ignore", "merge", "replace"]

CONTEXT = 40

# Control characters in a text must not reach the terminal.
_BLANK = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
# Unitex's colours for each kind of line: an ANSI code, and a CSS class.
_COLOURS = {
    "identical": (34, "blue"),
    "different output": (35, "violet"),
    "overlapping": (31, "red"),
    "only A": (32, "green"),
    "only B": (32, "green"),
}
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; margin: 2em; color: #222; background: #fff }
h1 { font-size: 1.4em }
dl { display: grid; grid-template-columns: max-content auto; gap: .15em 1em }
dt { font-weight: 600 } dd { margin: 0 }
table { border-collapse: collapse; margin-top: 1.5em }
th { text-align: left; border-bottom: 1px solid #999; padding: .2em .5em }
td { padding: .1em .5em; white-space: pre; vertical-align: baseline }
tbody { border-bottom: 1px solid #ddd }
.note { color: #666; font-size: .85em } .line { text-align: right }
td.left { text-align: right; padding-right: 0 }
td.match { padding-left: 0; white-space: pre-wrap }
b { text-decoration: underline; text-underline-offset: .2em }
samp { font-size: .8em; font-weight: normal }
.A { background: #ffe9ec } .B { background: #e8f8e8 }
.blue { color: #1039c4 } .violet { color: #8216b5 }
.red { color: #bd1313 } .green { color: #08691c }
"""


class _Row(NamedTuple):
    line: int
    left: str
    pieces: list[tuple[str, bool]]
    """The match as shown: each stretch, and whether it is an output."""
    right: str


@dataclass
class Concordance:
    """Shows matches in `texts`, the successive lines or runs of lines of one file."""

    texts: Sequence[str]
    outputs: Outputs = "merge"

    def __post_init__(self) -> None:
        self._first_lines = np.cumsum([1, *(text.count("\n") + 1 for text in self.texts)])
        self._line_starts = lru_cache(1)(self._find_line_starts)

    def _find_line_starts(self, document: int) -> Integers:
        return np.array([0, *(found.end() for found in re.finditer("\n", self.texts[document]))])

    def _place(self, match: Match) -> tuple[int, int]:
        """The line on which a match starts, and where that line starts."""
        starts = self._line_starts(match.document)
        index = int(starts.searchsorted(match.start, side="right")) - 1
        return int(self._first_lines[match.document]) + index, int(starts[index])

    def record(self, match: Match, has_outputs: bool) -> dict[str, Any]:
        """For JSON. Offsets count from the start of the line."""
        line, offset = self._place(match)
        start, end = match.start - offset, match.end - offset
        record = {"line": line, "start": start, "end": end, "text": match.text}
        if has_outputs and self.outputs == "merge":
            record["merged"] = match.merged
        elif self.outputs == "replace":
            record["replaced"] = match.replaced
        return record

    def _row(self, match: Match) -> _Row:
        text = self.texts[match.document]
        pieces, done = [], match.start
        for place, output in match.outputs if self.outputs != "ignore" else ():
            pieces += [(text[done:place], False), (output, True)]
            done = place
        pieces.append((text[done : match.end], False))
        return _Row(
            self._place(match)[0],
            _plain(text[max(0, match.start - CONTEXT) : match.start]),
            [(_plain(t), output) for t, output in pieces if output or self.outputs != "replace"],
            _plain(text[match.end : match.end + CONTEXT]),
        )

    def _line(self, match: Match, colour: int | None) -> str:
        line, left, pieces, right = self._row(match)
        shown = "".join(text for text, _ in pieces)
        shown = f"[{shown}]" if colour is None else f"\x1b[1;{colour}m{shown}\x1b[0m"
        return f"{line:>6}  {left:>{CONTEXT}}{shown}{right}".rstrip() + "\n"

    def lines(self, matches: Iterable[Match], coloured: bool) -> Iterator[str]:
        return (self._line(match, 34 if coloured else None) for match in matches)

    def compared_lines(self, comparison: Comparison, coloured: bool) -> Iterator[str]:
        for kind, *matches in comparison.pairs:
            for side, match in zip("AB", matches, strict=True):
                if match is not None:
                    colour = _COLOURS[kind][0] if coloured else None
                    yield f"{kind:<16}  {side}{self._line(match, colour)}"
        yield f"\n{comparison}\n"

    def _cells(self, match: Match) -> str:
        line, left, pieces, right = self._row(match)
        shown = "".join(f"<samp>{escape(t)}</samp>" if out else escape(t) for t, out in pieces)
        return (
            f'<td class="note line">{line}</td><td class="left">{escape(left)}</td>'
            f'<td class="match"><b>{shown}</b>{escape(right)}</td>'
            f'<td class="note">{escape(match.rule)}</td>'
        )

    def page(self, name: str, matches: Sequence[Match]) -> Iterator[str]:
        rows = (f"<tr>{self._cells(match)}</tr>\n" for match in matches)
        return _page(
            f"Concordance of {name}", f"<dt>matches</dt><dd>{len(matches):,}</dd>", "", rows
        )

    def compared_page(self, comparison: Comparison) -> Iterator[str]:
        """As Unitex's ConcorDiff: A's lines on pink, B's on green, and a colour for each kind."""
        a, b = comparison.names
        facts = [("A", "A", a), ("B", "B", b)]
        facts += [(_COLOURS[kind][1], kind, f"{n:,}") for kind, n in comparison.counts.items()]
        facts += [("", "relation", comparison.relation), ("", "decision", comparison.decision)]
        summary = "".join(f'<dt class="{c}">{k}</dt><dd>{escape(v)}</dd>' for c, k, v in facts)

        def rows() -> Iterator[str]:
            for kind, *matches in comparison.pairs:
                yield f'<tbody class="{_COLOURS[kind][1]}">'
                for side, match in zip("AB", matches, strict=True):
                    if match is not None:
                        notes = f'<td class="note">{side}</td><td class="note">{kind}</td>'
                        yield f'<tr class="{side}">{notes}{self._cells(match)}</tr>'
                yield "</tbody>\n"

        return _page(f"{a} and {b} compared", summary, '<th colspan="2">pair</th>', rows())


def _plain(text: str) -> str:
    return _BLANK.sub(" ", text)


def _page(title: str, summary: str, more_headings: str, rows: Iterable[str]) -> Iterator[str]:
    yield (
        f'<!DOCTYPE html>\n<html><head><meta charset="utf-8"><title>{escape(title)}</title>\n'
        f"<style>{_STYLE}</style></head>\n<body><h1>{escape(title)}</h1>\n<dl>{summary}</dl>\n"
        f"<table><thead><tr>{more_headings}<th>line</th><th></th><th>match</th><th>rule</th></tr>"
        "</thead>\n"
    )
    yield from rows
    yield "</table></body></html>\n"
