"""Dividing a corpus without dividing its documents."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from etiqueta.errors import DataError
from etiqueta.formats import Golden
from etiqueta.formats.source import PIECE_WORDS
from etiqueta.text.document import Document, excerpt_of
from etiqueta.text.tokenizer import Tokenizer

Unit = list[Document]
"""A whole document, as the pieces in which it was read."""

_PASSAGES = 100


def independent_units(documents: Sequence[Document], wanted: int) -> tuple[list[Unit], list[str]]:
    """The corpus's documents; or, if it has fewer than `wanted`, passages and a note saying so."""
    units = _whole_documents([each for each in documents if each.text.strip()])
    if len(units) >= wanted:
        return units, []
    size = sum(len(each.text) for each in documents) / max(_PASSAGES, 2 * wanted)
    passages = [[part] for unit in units for piece in unit for part in _passages(piece, size)]
    if len(passages) == len(units):
        return units, []
    marked = "marks no documents" if len(units) == 1 else f"has only {len(units)} documents"
    note = (
        f"the corpus {marked}, so it was cut into {len(passages)} passages of neighbouring "
        "sentences, which stand in for documents although they may share names and topics"
    )
    return passages, [note]


def partition(units: Sequence[Unit], shares: Sequence[float], seed: int) -> list[int]:
    """A part for each unit, at random, so that each part has about its share of the text."""
    if len(units) < len(shares):
        raise DataError(
            f"cannot make {len(shares)} parts of a corpus that divides into only {len(units)}"
        )
    parts, filled = [0] * len(units), [0.0] * len(shares)
    for index in random.Random(seed).sample(range(len(units)), len(units)):
        parts[index] = part = filled.index(min(filled))
        filled[part] += sum(len(piece.text) for piece in units[index]) / shares[part]
    return parts


def held_apart(
    units: Sequence[Unit], parts: Sequence[int], held: int
) -> tuple[list[Document], list[Document]]:
    """The documents outside the part `held`, and those in it; both in corpus order."""
    sides: tuple[list[Document], list[Document]] = [], []
    for unit, part in zip(units, parts, strict=True):
        sides[part == held].extend(unit)
    return sides


def _whole_documents(pieces: Sequence[Document]) -> list[Unit]:
    units: list[Unit] = []
    for piece in pieces:
        if piece.is_loose:
            units += ([sentence] for sentence in _passages(piece, 0))
            continue
        last = units[-1][-1] if units else None
        was_cut = last and last.source is not None and len(last.starts) >= PIECE_WORDS
        if last and was_cut and last.meta == piece.meta:
            units[-1].append(piece)
        else:
            units.append([piece])
    return units


def _passages(document: Document, size: float) -> Iterator[Document]:
    """Runs of whole sentences of about `size` characters, never cut inside a span."""
    if isinstance(document.source, Golden):
        yield document  # Its alternatives and omissions belong to the whole text.
        return
    tokenized = document
    if not document.is_tokenized:
        Tokenizer().tokenize(tokenized := Document(document.text))
    firsts = list(accumulate(tokenized.lengths, initial=0))
    offsets = [0, *(tokenized.starts[first] for first in firsts[1:-1]), len(document.text)]
    spans = [span for each in document.spans.values() for span in each]
    cuts = [0]
    for sentence, offset in enumerate(offsets[1:-1], start=1):
        is_full = offset - offsets[cuts[-1]] >= size
        if is_full and not any(span.start < offset < span.end for span in spans):
            cuts.append(sentence)
    for low, high in pairwise([*cuts, len(offsets) - 1]):
        words, lengths = slice(firsts[low], firsts[high]), document.lengths[low:high]
        yield excerpt_of(document, offsets[low], offsets[high], words, lengths)
