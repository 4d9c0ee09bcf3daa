"""Raw text, with a paragraph or a line as a document."""

from __future__ import annotations

import re
from collections.abc import Iterator

from etiqueta.formats.origin import Layout
from etiqueta.formats.output.base_writer import Writer
from etiqueta.formats.source import Source
from etiqueta.text.document import Document

PIECE_CHARACTERS = 100_000
"""A longer paragraph or line is read in pieces."""

PARAGRAPH_BREAK = re.compile(r"\n\s*\n")
_LINE_BREAK = re.compile(r"\n")
_CUTS = [re.compile(rf"(?s).*{end}") for end in (r"[.?!]\n", r"[.?!]\s(?=[A-ZÀ-Ý])", r"\n", r"\s")]


def pieces(
    source: Source, boundary: re.Pattern[str] = PARAGRAPH_BREAK, limit: int = PIECE_CHARACTERS
) -> Iterator[tuple[int, str]]:
    """The text between boundaries, without white space at its ends, each with its first line."""
    line = 1
    for piece in _cut(source, boundary, limit):
        if text := piece.strip():
            yield line + piece.count("\n", 0, piece.index(text[0])), text
        line += piece.count("\n")


def _cut(source: Source, boundary: re.Pattern[str], limit: int) -> Iterator[str]:
    """The whole text, cut after each boundary and wherever a piece would pass `limit`."""
    text = ""
    for block in source.blocks():
        text += block
        start = 0
        while True:
            if match := boundary.search(text, start, start + limit):
                end = match.end()
            elif len(text) - start > limit:
                end = _best_cut(text, start + limit // 2, start + limit)
            else:
                break
            yield text[start:end]
            start = end
        text = text[start:]
    yield text


def _best_cut(text: str, earliest: int, latest: int) -> int:
    """After a sentence if possible, else after white space, else anywhere."""
    matches = (cut.match(text, earliest, latest) for cut in _CUTS)
    return next((match.end() for match in matches if match), latest)


def read_paragraphs(
    source: Source, boundary: re.Pattern[str] = PARAGRAPH_BREAK
) -> Iterator[Document]:
    layout = Layout(file=source.name)
    return (Document(text, source=layout) for _, text in pieces(source, boundary))


def read_text_lines(source: Source) -> Iterator[Document]:
    return read_paragraphs(source, _LINE_BREAK)


def as_paragraph(text: str, index: int) -> str:
    return "\n" * (index > 0) + text.strip() + "\n"


class TextWriter(Writer):
    def render(self, document: Document, index: int) -> str:
        return as_paragraph(document.text, index)


class LinesWriter(Writer):
    def render(self, document: Document, index: int) -> str:
        return " ".join(document.text.strip().splitlines()) + "\n"
