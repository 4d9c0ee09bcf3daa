"""Joining texts into batches for the matcher, and mapping its units back to their offsets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from etiqueta.errors import DataError
from etiqueta.grammar.compiling.alphabet import Alphabet
from etiqueta.grammar.matching.respelling import token_tests
from etiqueta.grammar.units import SENTENCE_END, Integers, Units, Words
from etiqueta.text.coded import encoded
from etiqueta.text.document import (
    ENTITIES,
    LABEL,
    NOUN_PHRASES,
    POS,
    Document,
    marks_spans,
    spans_to_labels,
)

PASSAGE_CHARACTERS = 1 << 21


class OneText(list[str | Document]):
    """Texts that are the pieces of one, such as a file's lines, with one start and one end."""


class _Part(NamedTuple):
    """Whole sentences of one text, a line each."""

    number: int
    text: str
    lines: str
    offset: int
    """Where `lines` starts in `text`."""
    document: Document | None = None
    breaks: tuple[int, ...] = ()
    """The places in `lines` of the line ends that stand for no character of `text`."""


@dataclass
class Passage:
    """P parts as one text of N units."""

    parts: list[_Part]
    units: Units
    part: Integers  # [N]
    starts: Integers  # [N], in the unit's own text
    ends: Integers  # [N]


def word_columns(document: Document) -> dict[str, list[str]]:
    """With spans as IOB2 labels, and a file's unnamed last column under the name that fits it."""
    columns = dict(document.columns)
    for task in document.spans.keys() - columns.keys() if document.is_tokenized else ():
        columns[task] = spans_to_labels(document, document.spans[task])
    if labels := columns.get(LABEL):
        task = NOUN_PHRASES if {"B-NP", "I-NP"} & set(labels) else ENTITIES
        columns.setdefault(task if marks_spans(labels) else POS, labels)
    return columns


def passages(texts: Iterable[str | Document], alphabet: Alphabet | None) -> Iterator[Passage]:
    """With an `alphabet`, the units know which of its brackets their words pass."""

    def text_of(part: _Part) -> int:
        return 0 if isinstance(texts, OneText) else part.number

    parts: list[_Part] = []
    size, before = 0, -1
    for number, text in enumerate(texts):
        for part in _parts(number, text):
            if size >= PASSAGE_CHARACTERS:
                yield _join(parts, [before, *map(text_of, parts), text_of(part)], alphabet)
                parts, size, before = [], 0, text_of(parts[-1])
            parts.append(part)
            size += len(part.lines)
    if parts:
        yield _join(parts, [before, *map(text_of, parts), -1], alphabet)


def _parts(number: int, source: str | Document) -> Iterator[_Part]:
    if not isinstance(source, str | Document):
        raise DataError(f"expected a string or a Document, got {type(source).__name__}")
    text = source if isinstance(source, str) else source.text
    if isinstance(source, Document) and source.lengths:
        cuts = [0, *(source.starts[first] for first, _ in source.sentence_bounds()[1:]), len(text)]
        flat = text.replace(SENTENCE_END, " ")
        lines = "".join(flat[a:b] + SENTENCE_END for a, b in pairwise(cuts))
        breaks = tuple(cut + index for index, cut in enumerate(cuts[1:]))
        yield _Part(number, text, lines, 0, source, breaks)
        return
    has_no_words = isinstance(source, Document) and source.is_tokenized
    start = len(text) if has_no_words or not text.strip() else 0
    while start < len(text):
        stop = text.find(SENTENCE_END, start + PASSAGE_CHARACTERS) + 1 or len(text)
        if not (lines := text[start:stop]).isspace():
            yield _Part(number, text, lines.removesuffix(SENTENCE_END) + SENTENCE_END, start)
        start = stop


def _join(parts: list[_Part], texts: list[int], alphabet: Alphabet | None) -> Passage:
    """`texts` [P + 2] is the text of each part, and of those just before and after them."""
    units = Units.of("".join(part.lines for part in parts))
    bases = list(accumulate((len(part.lines) for part in parts), initial=0))[:-1]
    placed = list(zip(parts, bases, strict=True))
    breaks = np.array([base + at for part, base in placed for at in part.breaks], np.int64)
    part = np.searchsorted(bases, units.starts, side="right") - 1
    units.texts = np.array(texts)[np.r_[0, part[units.first] + 1, -1]]
    shifts = np.array([each.offset for each in parts]) - bases + np.searchsorted(breaks, bases)
    shift = shifts[part] - np.searchsorted(breaks, units.starts)
    if alphabet is not None and alphabet.brackets:
        documents = [(each.document or Document(each.text), base) for each, base in placed]
        units.words = _words(documents, alphabet)
    return Passage(parts, units, part, units.starts + shift, units.ends + shift)


def _words(documents: list[tuple[Document, int]], alphabet: Alphabet) -> Words:
    tables, columns = [word_columns(each) for each, _ in documents], {}
    for name in sorted(alphabet.columns):
        if any(name not in table for table in tables):
            cause = "the grammar tests " + ("POS tags" if name == POS else f"the column {name!r}")
            raise DataError(f'{cause}: tag the text first, with etiqueta.load("pt")')
        columns[name] = encoded(label for table in tables for label in table[name])
    alphabet.check({name: labels for name, (_, labels) in columns.items()}, is_sample=True)
    starts = np.concatenate(
        [
            base + np.repeat(np.arange(len(each.lengths)), each.lengths) + each.starts
            for each, base in documents
        ]
    )
    # The words of one written token share its offsets.
    firsts = np.flatnonzero(np.append(True, np.diff(starts) > 0))
    lasts = np.append(firsts[1:], len(starts)) - 1
    return Words(starts[firsts], token_tests(alphabet.word_tests(columns), firsts, lasts))
