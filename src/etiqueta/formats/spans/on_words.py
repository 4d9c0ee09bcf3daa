"""What happens to spans of characters when they become one label for each word."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

from etiqueta.formats.log import Notes
from etiqueta.text.document import Document, Span

SHARED_WORD = "spans dropped because an earlier one has the same word"


def word_range(document: Document, span: Span) -> tuple[int, int]:
    return bisect_right(document.ends, span.start), bisect_left(document.starts, span.end)


def uncut_lengths(document: Document, spans: Iterable[Span]) -> list[int]:
    """The sentences' lengths, once any that a span runs across are joined."""
    stops = list(accumulate(document.lengths))
    crossed: set[int] = set()
    for span in spans:
        first, stop = word_range(document, span)
        crossed.update(stops[bisect_right(stops, first) : bisect_left(stops, stop)])
    if not crossed:
        return document.lengths
    return [b - a for a, b in pairwise([0, *(stop for stop in stops if stop not in crossed)])]


def note_overlaps(spans: Sequence[Span], notes: Notes) -> None:
    done = 0
    for span in sorted(spans, key=lambda span: (span.start, -span.end)):
        notes.add("spans dropped because they lie inside another", span.end <= done)
        notes.add("spans shortened because they overlap another", span.start < done < span.end)
        done = max(done, span.end)


def note_cut_words(document: Document, spans: Sequence[Span], notes: Notes) -> None:
    starts, ends = document.starts, document.ends
    done = taken = 0
    for span in sorted(spans, key=lambda span: (span.start, -span.end)):
        first, stop = word_range(document, span)
        is_wider = first < stop and (starts[first] < span.start or span.end < ends[stop - 1])
        is_lost = span.end > done and first < stop <= taken
        notes.add(SHARED_WORD if is_lost else "spans widened to whole words", is_lost or is_wider)
        done, taken = max(done, span.end), max(taken, stop)
