"""A document as HTML: spans marked over its exact text, and each word's tag beneath it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from etiqueta.markup import escape, hue, left_out, styled
from etiqueta.text.caching import bounded_cache

UNSURE = 0.8
"""A span with less confidence is drawn dashed."""

_NOTEBOOK_CHARACTERS = 10_000
_LONG_TAG = 12
_SHORT_NAME = 30
"""An entity up to this long stays on one line with its label."""
_LEGEND_LABELS = 20
_PLAIN_PHRASES = ("NP", "")


class Mark(NamedTuple):
    start: int
    end: int
    label: str
    confidence: float | None
    is_phrase: bool

    def opening(self, start: int, end: int) -> str:
        """The tag for the piece from `start` to `end`. Only the last piece shows the label."""
        label = escape(self.label)
        classes = {
            "phrase": self.is_phrase,
            "unsure": self.confidence is not None and self.confidence < UNSURE,
            "short": not self.is_phrase and end - start <= _SHORT_NAME,
            "resumed": start > self.start,
            "cut": end < self.end,
        }
        tag = "<span" if self.is_phrase else f'<mark style="--hue:{hue(self.label)}"'
        if names := " ".join(name for name, holds in classes.items() if holds):
            tag += f' class="{names}"'
        if end >= self.end and not (self.is_phrase and self.label in _PLAIN_PHRASES):
            tag += f' data-label="{label}"'
        sureness = "" if self.confidence is None else f", confidence {self.confidence:.1%}"
        return f'{tag} title="{label}{sureness}">'


class _Token(NamedTuple):
    """A written token, which may hold several words."""

    start: int
    end: int
    forms: tuple[str, ...]
    tags: tuple[str, ...]


class Highlights:
    """A text with its `marks`, and its `words`: the start, end, form and tag of each."""

    def __init__(
        self, text: str, marks: Iterable[Mark], words: Iterable[tuple[int, int, str, str]]
    ) -> None:
        self._text, self._words = text, list(words)
        # Outer spans first; a phrase goes around the entity that fills it.
        filled = (mark for mark in marks if mark.start < mark.end)
        self._marks = sorted(filled, key=lambda mark: (mark.start, -mark.end, not mark.is_phrase))

    def preview(self) -> str:
        """For a notebook: the start of the text, and the legend."""
        text = self.text(min(len(self._text), _NOTEBOOK_CHARACTERS))
        rest = left_out(_NOTEBOOK_CHARACTERS, len(self._text), "characters")
        return styled(f'{text}<div class="legend">{self.legend()}</div>{rest}')

    def legend(self) -> str:
        """Each category in its colour, with its count."""
        counts = Counter(mark.label for mark in self._marks if not mark.is_phrase)
        keys = [
            f'<mark style="--hue:{hue(label)}">{escape(label)} {count:,}</mark>'
            for label, count in counts.most_common(_LEGEND_LABELS)
        ]
        if phrases := len(self._marks) - counts.total():
            keys.append(f'<span class="phrase">noun phrase {phrases:,}</span>')
        return " ".join(keys)

    def text(self, stop: int | None = None) -> str:
        """The text up to the character `stop`. A span that crosses another is cut in pieces."""
        stop = len(self._text) if stop is None else stop
        ends = {min(end, stop) for mark in self._marks for end in (mark.start, mark.end)}
        waiting, tokens = self._marks[::-1], self._tokens(stop)[::-1]
        parts: list[str] = []
        # Each open mark, where its piece began, and the place in `parts` of its opening tag.
        stack: list[tuple[Mark, int, int]] = []
        for start, end in pairwise(sorted({0, stop, *ends})):
            while waiting and waiting[-1].start <= start:
                stack.append((waiting.pop(), start, len(parts)))
                parts.append("")
            parts += self._stretch(start, end, tokens)
            ended = (n for n, (mark, _, _) in enumerate(stack) if min(mark.end, stop) <= end)
            outermost = next(ended, len(stack))
            closed, stack = stack[outermost:], stack[:outermost]
            for mark, began, place in reversed(closed):
                parts[place] = mark.opening(began, end)
                parts.append("</span>" if mark.is_phrase else "</mark>")
                if mark.end > end:
                    waiting.append(mark)
        return f'<div class="text">{"".join(parts)}</div>'

    def _tokens(self, stop: int) -> list[_Token]:
        tokens: list[_Token] = []
        for start, end, form, tag in self._words:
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
        text = self._text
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
