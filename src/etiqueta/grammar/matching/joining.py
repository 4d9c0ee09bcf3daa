"""Joining texts into batches for the matcher, and mapping its units back to their offsets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from etiqueta.errors import DataError
from etiqueta.grammar.compiling.alphabet import Alphabet
from etiqueta.grammar.matching.respelling import token_tests
from etiqueta.grammar.units import SENTENCE_END, Integers, Units, Words, lengths_of
from etiqueta.text.coded import encoded
from etiqueta.text.document import ENTITIES, LABEL, NOUN_PHRASES, POS, Document, spans_to_labels
from etiqueta.text.schemes import marks_spans

JOINED_CHARACTERS = 1 << 21


class OneText(list[str | Document]):
    """Texts that are the pieces of one, such as a file's lines, with one start and one end."""


class _Part(NamedTuple):
    """Whole sentences of one text, a line each."""

    number: int
    text: str
    runs: list[str]
    """Pieces of `text`, each ending in a line break, which may stand for no character of it."""
    offsets: list[int]
    """Where each run starts in `text`."""
    document: Document | None = None


@dataclass
class JoinedText:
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


def join_texts(texts: Iterable[str | Document], alphabet: Alphabet | None) -> Iterator[JoinedText]:
    """With an `alphabet`, the units know which of its brackets their words pass."""

    def text_of(part: _Part) -> int:
        return 0 if isinstance(texts, OneText) else part.number

    parts: list[_Part] = []
    size, before = 0, -1
    for number, text in enumerate(texts):
        for part in _parts(number, text):
            if size >= JOINED_CHARACTERS:
                yield _join(parts, [before, *map(text_of, parts), text_of(part)], alphabet)
                parts, size, before = [], 0, text_of(parts[-1])
            parts.append(part)
            size += sum(map(len, part.runs))
    if parts:
        yield _join(parts, [before, *map(text_of, parts), -1], alphabet)


def _parts(number: int, source: str | Document) -> Iterator[_Part]:
    if not isinstance(source, str | Document):
        raise DataError(f"expected a string or a Document, got {type(source).__name__}")
    text = source if isinstance(source, str) else source.text
    if isinstance(source, Document) and source.lengths:
        cuts = [0, *(source.starts[first] for first, _ in source.sentence_bounds()[1:]), len(text)]
        flat = text.replace(SENTENCE_END, " ")
        runs = [flat[start:stop] + SENTENCE_END for start, stop in pairwise(cuts)]
        yield _Part(number, text, runs, cuts[:-1], source)
        return
    has_no_words = isinstance(source, Document) and source.is_tokenized
    start = len(text) if has_no_words or not text.strip() else 0
    while start < len(text):
        stop = text.find(SENTENCE_END, start + JOINED_CHARACTERS) + 1 or len(text)
        if not (lines := text[start:stop]).isspace():
            yield _Part(number, text, [lines.removesuffix(SENTENCE_END) + SENTENCE_END], [start])
        start = stop


def _join(parts: list[_Part], texts: list[int], alphabet: Alphabet | None) -> JoinedText:
    """`texts` [P + 2] is the text of each part, and of those just before and after them."""
    runs, counts = [run for each in parts for run in each.runs], [len(each.runs) for each in parts]
    units, sizes = Units.of("".join(runs)), lengths_of(runs)
    bases = sizes.cumsum() - sizes
    run = bases.searchsorted(units.starts, "right") - 1
    part = np.arange(len(parts)).repeat(counts)[run]
    units.texts = np.array(texts)[np.r_[0, part[units.first] + 1, -1]]
    shifts = np.concatenate([each.offsets for each in parts]) - bases
    if alphabet is not None and alphabet.brackets:
        documents = [each.document or Document(each.text) for each in parts]
        units.words = _words(documents, shifts, alphabet)
    return JoinedText(parts, units, part, units.starts + shifts[run], units.ends + shifts[run])


def _words(documents: list[Document], shifts: Integers, alphabet: Alphabet) -> Words:
    """`shifts` [sentences] lead from places in the joined text to those in each document."""
    tables, columns = list(map(word_columns, documents)), {}
    for name in sorted(alphabet.columns):
        if any(name not in table for table in tables):
            cause = "the grammar tests " + ("POS tags" if name == POS else f"the column {name!r}")
            raise DataError(f'{cause}: tag the text first, with etiqueta.load("pt")')
        columns[name] = encoded(label for table in tables for label in table[name])
    alphabet.check({name: labels for name, (_, labels) in columns.items()}, is_sample=True)
    lengths = np.concatenate([each.lengths for each in documents])
    starts = np.concatenate([each.starts for each in documents]) - shifts.repeat(lengths)
    # The words of one written token share its offsets.
    firsts = np.flatnonzero(np.append(True, np.diff(starts) > 0))
    lasts = np.append(firsts[1:], len(starts)) - 1
    return Words(starts[firsts], token_tests(alphabet.word_tests(columns), firsts, lasts))
