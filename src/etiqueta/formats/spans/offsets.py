"""From a tool's offsets to spans in code points.

Tools written in Java or JavaScript count an emoji as two UTF-16 units, and tools disagree on
whether a Windows line end is one character or two.
"""

from __future__ import annotations

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from etiqueta.errors import DataError
from etiqueta.formats.log import Notes
from etiqueta.formats.source import excerpt
from etiqueta.text.document import Span

_ASTRAL = "[\U00010000-\U0010ffff]"
_ACCENTS = "[\u0300-\u036f]"
_UNEVEN = re.compile(rf"{_ASTRAL}|\r?\n|[A-Za-z]{_ACCENTS}+")
_LETTERS = re.compile(rf"(?:[^\W_]|{_ACCENTS})+")


class RawSpan(NamedTuple):
    """A span as a file gives it."""

    start: int
    end: int
    label: str
    quote: str | None = None
    confidence: float | None = None
    line: int | None = None


class Counting(NamedTuple):
    utf16: bool = False
    line_end: int | None = None
    """The width of every line end; None if each counts as it stands."""
    composed: bool = False
    """Whether the offsets are from before the text's accents were stored apart from its letters."""

    def width(self, piece: str) -> int:
        if piece[-1] == "\n":
            return self.line_end or len(piece)
        if len(piece) == 1:
            return 1 + self.utf16
        return len(unicodedata.normalize("NFC", piece) if self.composed else piece)


class Ruler:
    """Turns offsets under one way of counting into indices of the text, and back."""

    def __init__(self, text: str, counting: Counting) -> None:
        self.indices, self.offsets = [0], [0]
        for match in _UNEVEN.finditer(text) if counting != Counting() else ():
            width = counting.width(match[0])
            self.offsets.append(self.offsets[-1] + match.start() - self.indices[-1] + width)
            self.indices.append(match.end())

    def index(self, offset: int) -> int:
        at = max(bisect_right(self.offsets, offset) - 1, 0)
        return self.indices[at] + offset - self.offsets[at]

    def offset(self, index: int) -> int:
        at = bisect_right(self.indices, index) - 1
        return self.offsets[at] + index - self.indices[at]


def locate(
    text: str, given: list[RawSpan], notes: Notes, *, utf16: bool = False, is_settled: bool = False
) -> list[Span]:
    """The spans, under the way of counting that fits them best; `utf16` breaks a tie.

    Where a file quotes each span's text, that decides. Otherwise spans should not cut words,
    unless the user has settled the units by naming the format.
    """
    is_quoted = any(raw.quote is not None for raw in given)
    is_open = (is_quoted or not is_settled) and not text.isascii()
    units = [utf16, not utf16] if is_open and re.search(_ASTRAL, text) else [utf16]
    forms = [False, True] if is_open and re.search(_ACCENTS, text) else [False]
    widths = [None, 2, 1] if is_quoted and "\n" in text else [None]
    tried: dict[tuple[int, int], list[RawSpan]] = {}
    for composed, width, unit in product(forms, widths, units):
        ruler = Ruler(text, Counting(unit, width, composed))
        moved = [m._replace(start=ruler.index(m.start), end=ruler.index(m.end)) for m in given]
        faults = sum(_fault(raw, text) is not None for raw in moved)
        cuts = sum(_cuts(raw, text) for raw in moved) if len(units + forms) > 2 else 0
        tried.setdefault((faults, cuts), moved)
        if not faults and not cuts:
            break
    for raw in (best := tried[min(tried)]):
        if cause := _fault(raw, text):
            raise DataError(cause, line=raw.line)
    remark = "texts whose offsets counted emoji, line ends or accents in another way"
    notes.add(remark, best != given)
    return [Span(m.start, m.end, m.label, text[m.start : m.end], m.confidence) for m in best]


def outside(start: object, end: object, text: str) -> str:
    within = f"within the text's {len(text)} characters"
    return f"expected a start and an end {within}, found {start} and {end}"


def _fault(raw: RawSpan, text: str) -> str | None:
    if not 0 <= raw.start <= raw.end <= len(text):
        return outside(raw.start, raw.end, text)
    covered = text[raw.start : raw.end]
    if raw.quote in (None, covered) or _bare(raw.quote or "") == _bare(covered):
        return None
    return f"the offsets of {excerpt(raw.quote)} point at {excerpt(covered)}"


def _bare(text: str) -> list[str]:
    """Tools trim a quotation, and Label Studio writes a line end in one as `\\n`."""
    return unicodedata.normalize("NFC", text).replace("\\n", " ").split()


def _cuts(raw: RawSpan, text: str) -> int:
    """How badly a span's edges fit: inside a word, or on the far side of a space."""
    covered = text[raw.start : raw.end]
    pairs = (text[max(at - 1, 0) : at + 1] for at in (raw.start, raw.end))
    inside = sum(len(pair) == 2 and bool(_LETTERS.fullmatch(pair)) for pair in pairs)
    return 2 * inside + covered[:1].isspace() + (not _LETTERS.match(covered[-1:]))


def tidied(spans: Iterable[Span], notes: Notes) -> list[Span]:
    """In order, once each, and without the spaces that a mouse selects along with a name."""
    kept: dict[tuple[int, int, str], Span] = {}
    for span in spans:
        text = span.text.strip()
        start = span.start + span.text.index(text)
        notes.add("spans left out because they cover no text", not text)
        if text:
            trimmed = Span(start, start + len(text), span.label, text, span.confidence)
            kept.setdefault((start, -trimmed.end, span.label), trimmed)
    return sorted(kept.values(), key=lambda span: (span.start, -span.end))
