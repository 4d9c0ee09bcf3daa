"""A document as HTML: spans marked over its exact text, and each word's tag beneath it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from etiqueta.markup import escape, hue, left_out, styled
from etiqueta.text.caching import bounded_cache
from etiqueta.text.columns import marks_spans, missing_column, spans_of
from etiqueta.text.document import LABEL, NOUN_PHRASES, POS, SPAN_TASKS, WORD, Document, Span

UNSURE = 0.8
"""A span with less confidence is drawn dashed."""

_NOTEBOOK_CHARACTERS = 10_000
_LONG_TAG = 12
_SHORT_NAME = 30
"""An entity up to this long stays on one line with its label."""
_LEGEND_LABELS = 20
_PLAIN_PHRASES = ("NP", "")


class _Mark(NamedTuple):
    span: Span
    is_phrase: bool

    def opening(self, start: int, end: int) -> str:
        """The tag for the piece from `start` to `end`. Only the last piece shows the label."""
        span, label = self.span, escape(self.span.label)
        classes = {
            "phrase": self.is_phrase,
            "unsure": span.confidence is not None and span.confidence < UNSURE,
            "short": not self.is_phrase and end - start <= _SHORT_NAME,
            "resumed": start > span.start,
            "cut": end < span.end,
        }
        tag = "<span" if self.is_phrase else f'<mark style="--hue:{hue(span.label)}"'
        if names := " ".join(name for name, holds in classes.items() if holds):
            tag += f' class="{names}"'
        if end >= span.end and not (self.is_phrase and span.label in _PLAIN_PHRASES):
            tag += f' data-label="{label}"'
        sureness = "" if span.confidence is None else f", confidence {span.confidence:.1%}"
        return f'{tag} title="{label}{sureness}">'


class _Token(NamedTuple):
    """A written token, which may hold several words."""

    start: int
    end: int
    forms: tuple[str, ...]
    tags: tuple[str, ...]


class Highlights:
    """What a document shows: everything, or only the column or kind of span named `only`."""

    def __init__(self, document: Document, only: str | None = None) -> None:
        self._document = document
        tasks, self._column = _layers(document, only)
        marks = (
            _Mark(span, task == NOUN_PHRASES)
            for task in tasks
            for span in spans_of(document, task)
            if span.start < span.end
        )
        # Outer spans first; a phrase goes around the entity that fills it.
        self._marks = sorted(marks, key=lambda m: (m.span.start, -m.span.end, not m.is_phrase))

    def legend(self) -> str:
        """Each category in its colour, with its count."""
        counts = Counter(mark.span.label for mark in self._marks if not mark.is_phrase)
        keys = [
            f'<mark style="--hue:{hue(label)}">{escape(label)} {count:,}</mark>'
            for label, count in counts.most_common(_LEGEND_LABELS)
        ]
        if phrases := len(self._marks) - counts.total():
            keys.append(f'<span class="phrase">noun phrase {phrases:,}</span>')
        return " ".join(keys)

    def text(self, stop: int | None = None) -> str:
        """The text up to the character `stop`. A span that crosses another is cut in pieces."""
        stop = len(self._document.text) if stop is None else stop
        ends = {min(end, stop) for mark in self._marks for end in (mark.span.start, mark.span.end)}
        waiting, tokens = self._marks[::-1], self._tokens(stop)[::-1]
        parts: list[str] = []
        # Each open mark, where its piece began, and the place in `parts` of its opening tag.
        stack: list[tuple[_Mark, int, int]] = []
        for start, end in pairwise(sorted({0, stop, *ends})):
            while waiting and waiting[-1].span.start <= start:
                stack.append((waiting.pop(), start, len(parts)))
                parts.append("")
            parts += self._stretch(start, end, tokens)
            ended = (n for n, (mark, _, _) in enumerate(stack) if min(mark.span.end, stop) <= end)
            outermost = next(ended, len(stack))
            closed, stack = stack[outermost:], stack[:outermost]
            for mark, began, place in reversed(closed):
                parts[place] = mark.opening(began, end)
                parts.append("</span>" if mark.is_phrase else "</mark>")
                if mark.span.end > end:
                    waiting.append(mark)
        return f'<div class="text">{"".join(parts)}</div>'

    def _tokens(self, stop: int) -> list[_Token]:
        document = self._document
        if self._column is None:
            return []
        tokens: list[_Token] = []
        words = document.starts, document.ends, document.columns[WORD]
        for start, end, form, tag in zip(*words, document.columns[self._column], strict=True):
            if start >= stop:
                break
            if tokens and (start < tokens[-1].end or start == end):
                first, last, forms, tags = tokens.pop()
                tokens.append(_Token(first, max(last, end), (*forms, form), (*tags, tag)))
            else:
                tokens.append(_Token(start, end, (form,), (tag,)))
        return tokens

    def _stretch(self, done: int, end: int, tokens: list[_Token]) -> Iterator[str]:
        """Takes from the end of `tokens`. One that a span cuts has its tag under its first part."""
        text = self._document.text
        while tokens and tokens[-1].start < end:
            start, stop, forms, tags = tokens.pop()
            yield _word(text[done:start], text[start : min(stop, end)], forms, tags)
            done = min(stop, end)
        yield escape(text[done:end])


@bounded_cache
def _word(before: str, written: str, forms: tuple[str, ...], tags: tuple[str, ...]) -> str:
    tag = "+".join(tags)
    if tag in ("", "_"):
        return escape(before + written)
    title = ""
    if len(forms) > 1 or len(tag) > _LONG_TAG:
        title = f' title="{escape(" + ".join(map(" ".join, zip(forms, tags, strict=True))))}"'
    return f'{escape(before)}<span data-tag="{escape(tag)}"{title}>{escape(written)}</span>'


def _layers(document: Document, only: str | None) -> tuple[list[str], str | None]:
    """The kinds of span to mark, and the column to write beneath the words."""
    columns = document.columns
    if only is not None:
        if only not in columns and only not in document.spans:
            raise missing_column(only, document)
        is_span = only in (*document.spans, *SPAN_TASKS) or marks_spans(columns[only])
        return ([only], None) if is_span else ([], only)
    tasks = list(
        dict.fromkeys([*document.spans, *(task for task in SPAN_TASKS if task in columns)])
    )
    others = [name for name in columns if name not in (WORD, *tasks)]
    if LABEL in others and marks_spans(columns[LABEL]):
        others.remove(LABEL)
        tasks = tasks or [LABEL]
    return tasks, POS if POS in others else next(reversed(others), None)


def document_html(document: Document) -> str:
    shown, size = Highlights(document), len(document.text)
    text = shown.text(min(size, _NOTEBOOK_CHARACTERS))
    legend = f'<div class="legend">{shown.legend()}</div>'
    return styled(text + legend + left_out(_NOTEBOOK_CHARACTERS, size, "characters"))
