"""Concordances: each match between its contexts, as text, HTML, JSON lines or CSV."""

from __future__ import annotations

import json
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, chain, islice
from typing import Any, Literal

from etiqueta.formats.records.csv_files import csv_cell
from etiqueta.grammar import Comparison, Grammar, Match
from etiqueta.markup import cell, escape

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
.note { color: #666; font-size: .85em }
td.left { text-align: right; padding-right: 0 }
td.match { padding-left: 0; white-space: pre-wrap }
b { text-decoration: underline; text-underline-offset: .2em }
samp { font-size: .8em; font-weight: normal }
.A { background: #ffe9ec } .B { background: #e8f8e8 }
.blue { color: #1039c4 } .violet { color: #8216b5 }
.red { color: #bd1313 } .green { color: #08691c }
"""

Pieces = list[tuple[str, bool]]
"""A match as shown: each stretch, and whether it is an output."""


class Concordance:
    """Shows a grammar's matches in `texts`, the successive lines or runs of lines of one file."""

    def __init__(self, texts: Sequence[str], outputs: Outputs, form: str) -> None:
        self.texts, self.outputs, self.form = texts, outputs, form
        self._first_lines = list(accumulate((text.count("\n") + 1 for text in texts), initial=1))
        self._line_starts = lru_cache(1)(
            lambda number: [0, *(found.end() for found in re.finditer("\n", texts[number]))]
        )

    def located(self, grammar: Grammar, matches: Sequence[Match]) -> Iterable[str]:
        if self.form == "jsonl":
            return (_json_line(self._record(match, grammar)) for match in matches)
        if self.form != "html":
            return (self._line(match, "identical") for match in matches)
        rows = (f"<tr>{self._cells(match)}</tr>\n" for match in matches)
        facts = [("", "matches", f"{len(matches):,}")]
        return _page(f"Concordance of {grammar.name}", facts, ["line", "", "match", "rule"], rows)

    def compared(self, a: Grammar, b: Grammar, comparison: Comparison) -> Iterator[str]:
        verdict = {"relation": comparison.relation, "decision": comparison.decision}
        if self.form == "html":
            facts = [("A", "A", a.name), ("B", "B", b.name)]
            facts += [(_COLOURS[kind][1], kind, f"{n:,}") for kind, n in comparison.counts.items()]
            facts += [("", *fact) for fact in verdict.items()]
            header = ["", "pair", "line", "", "match", "rule"]
            title = f"{a.name} and {b.name} compared"
            yield from _page(title, facts, header, self._pairs(comparison))
        elif self.form == "jsonl":
            for kind, one, other in comparison.pairs:
                sides = {"a": one and self._record(one, a), "b": other and self._record(other, b)}
                yield _json_line({"kind": kind, **sides})
            yield _json_line({"counts": comparison.counts, **verdict})
        else:
            yield from self._pairs(comparison)
            yield f"\n{comparison}\n"

    def _pairs(self, comparison: Comparison) -> Iterator[str]:
        """As Unitex's ConcorDiff: A's lines on pink, B's on green, and a colour for each kind."""
        for kind, *matches in comparison.pairs:
            sides = [(side, match) for side, match in zip("AB", matches, strict=True) if match]
            if self.form == "html":
                rows = (f'<tr class="{s}">{_notes(s, kind)}{self._cells(m)}</tr>' for s, m in sides)
                yield f'<tbody class="{_COLOURS[kind][1]}">{"".join(rows)}</tbody>\n'
            else:
                yield from (f"{kind:<16}  {side}{self._line(match, kind)}" for side, match in sides)

    def _place(self, match: Match) -> tuple[int, int]:
        """The line on which a match starts, and where that line starts."""
        starts = self._line_starts(match.document)
        index = bisect_right(starts, match.start) - 1
        return self._first_lines[match.document] + index, starts[index]

    def _record(self, match: Match, grammar: Grammar) -> dict[str, Any]:
        """Offsets count from the start of the line."""
        line, offset = self._place(match)
        start, end = match.start - offset, match.end - offset
        record = {"line": line, "start": start, "end": end, "text": match.text}
        if grammar.has_outputs and self.outputs == "merge":
            record["merged"] = match.merged
        elif self.outputs == "replace":
            record["replaced"] = match.replaced
        return record

    def _in_context(self, match: Match) -> tuple[str, Pieces, str]:
        text = self.texts[match.document]
        pieces, done = [], match.start
        for place, output in match.outputs if self.outputs != "ignore" else ():
            pieces += [(text[done:place], False), (output, True)]
            done = place
        pieces.append((text[done : match.end], False))
        left = text[max(0, match.start - CONTEXT) : match.start]
        right = text[match.end : match.end + CONTEXT]
        return left, [each for each in pieces if each[1] or self.outputs != "replace"], right

    def _line(self, match: Match, kind: str) -> str:
        colour = _COLOURS[kind][0] if self.form == "terminal" else None
        return _line(f"{self._place(match)[0]:>6}", *self._in_context(match), colour, CONTEXT)

    def _cells(self, match: Match) -> str:
        return _notes(self._place(match)[0]) + _cells(*self._in_context(match)) + _notes(match.rule)


def search_lines(
    pattern: str, header: list[str], rows: Iterator[Sequence[Any]], form: str, context: int
) -> Iterable[str]:
    """A search's concordance or frequency table, a row at a time."""
    rows = chain(list(islice(rows, 1)), rows)  # So that most errors come before any output.
    if form == "jsonl":
        return (_json_line(dict(zip(header, row, strict=True))) for row in rows)
    if form == "csv":
        lines = (
            [csv_cell(x) if isinstance(x, str) else str(x) for x in row]
            for row in chain([header], rows)
        )
        return (",".join(cells) + "\n" for cells in lines)
    if header[-1] == "count" and form == "html":
        return _page(pattern, [], header, (f"<tr>{''.join(map(cell, row))}</tr>\n" for row in rows))
    if header[-1] == "count":
        return ("\t".join([f"{n:>7}", *map(_plain, values)]) + "\n" for *values, n in rows)
    if form == "html":
        cells = (_notes(*row[:5]) + _cells(row[5], [(row[6], False)], row[7]) for row in rows)
        return _page(pattern, [], [*header[:5], "", "match"], (f"<tr>{x}</tr>\n" for x in cells))
    colour = _COLOURS["identical"][0] if form == "terminal" else None
    return (
        _line(f"{_plain(file)}:{f'{n}:{a}-{b}':<18}", left, [(text, False)], right, colour, context)
        for file, _, n, a, b, left, text, right in rows
    )


def _plain(text: str) -> str:
    return _BLANK.sub(" ", text)


def _json_line(record: object) -> str:
    return json.dumps(record, ensure_ascii=False) + "\n"


def _line(place: str, left: str, pieces: Pieces, right: str, colour: int | None, width: int) -> str:
    shown = "".join(_plain(text) for text, _ in pieces)
    shown = f"[{shown}]" if colour is None else f"\x1b[1;{colour}m{shown}\x1b[0m"
    return f"{place}  {_plain(left):>{width}}{shown}{_plain(right)}".rstrip() + "\n"


def _notes(*values: object) -> str:
    return "".join(f'<td class="note">{escape(value)}</td>' for value in values)


def _cells(left: str, pieces: Pieces, right: str) -> str:
    texts = ((escape(_plain(text)), is_output) for text, is_output in pieces)
    shown = "".join(f"<samp>{text}</samp>" if is_output else text for text, is_output in texts)
    left, right = escape(_plain(left)), escape(_plain(right))
    return f'<td class="left">{left}</td><td class="match"><b>{shown}</b>{right}</td>'


def _page(
    title: str, facts: list[tuple[str, str, str]], header: list[str], rows: Iterable[str]
) -> Iterator[str]:
    """Each fact has a CSS class, a name and a value."""
    summary = "".join(f'<dt class="{c}">{name}</dt><dd>{escape(v)}</dd>' for c, name, v in facts)
    headings = "".join(f"<th>{escape(name)}</th>" for name in header)
    yield (
        f'<!DOCTYPE html>\n<html><head><meta charset="utf-8"><title>{escape(title)}</title>\n'
        f"<style>{_STYLE}</style></head>\n<body><h1>{escape(title)}</h1>\n<dl>{summary}</dl>\n"
        f"<table><thead><tr>{headings}</tr></thead>\n"
    )
    yield from rows
    yield "</table></body></html>\n"
