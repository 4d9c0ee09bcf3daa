"""Raw text: its paragraphs, its lines, or what is said in SubRip and WebVTT subtitles."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

from etiqueta.errors import DataError
from etiqueta.formats.output.base_writer import Writer
from etiqueta.formats.source import Layout, Source, excerpt
from etiqueta.text.document import Document

PIECE_CHARACTERS = 100_000
"""A longer paragraph or line is read in pieces."""

PARAGRAPH_BREAK = re.compile(r"\n\s*\n")
LINE_BREAK = re.compile(r"\n")
_CUTS = [re.compile(rf"(?s).*{end}") for end in (r"[.?!]\n", r"[.?!]\s(?=[A-ZÀ-Ý])", r"\n", r"\s")]
"""Where to cut a long piece: after a sentence if possible, else after white space."""
_TIME = r"(?:\d{1,3}:)?\d\d?:\d\d[,.]\d{1,3}"
_TIMES = rf"({_TIME}) *--> *({_TIME}).*"
SUBTITLES = re.compile(rf"\s*(?:WEBVTT(?!\S)|(?:\d+[^\S\n]*\n)?{_TIMES})")
# A cue's name is a number, or in WebVTT any line at the head of a block.
_CUE = re.compile(rf"(?m)(?:\A.*\n|^\d+[^\S\n]*\n)?^{_TIMES}")
_NOT_A_CUE = re.compile(r"(?:WEBVTT|NOTE|STYLE|REGION)(?!\S)")
_STYLE = re.compile(r"</?[A-Za-z\d][^<>\n]{0,200}>|\{\\[^{}\n]{0,200}\}")
_WRAP = re.compile(r"\n(?![-–—])")
_LONGEST_DOCUMENT = 2000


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
                matches = (cut.match(text, start + limit // 2, start + limit) for cut in _CUTS)
                end = next((match.end() for match in matches if match), start + limit)
            else:
                break
            yield text[start:end]
            start = end
        text = text[start:]
    yield text


def read_paragraphs(
    source: Source, boundary: re.Pattern[str] = PARAGRAPH_BREAK
) -> Iterator[Document]:
    layout = Layout(file=source.name)
    return (Document(text, source=layout) for _, text in pieces(source, boundary))


def as_paragraph(text: str, index: int) -> str:
    return "\n" * (index > 0) + text.strip() + "\n"


class TextWriter(Writer):
    def render(self, document: Document, index: int) -> str:
        return as_paragraph(document.text, index)


class LinesWriter(Writer):
    def render(self, document: Document, index: int) -> str:
        return " ".join(document.text.strip().splitlines()) + "\n"


def read_subtitles(source: Source) -> Iterator[Document]:
    """A document for each cue, or for several if a sentence runs through them."""
    document = None
    for start, end, text in _cues(source):
        is_open = document and document.text[-1] not in ".!?" and text[0].islower()
        if document and is_open and len(document.text) < _LONGEST_DOCUMENT:
            document.text, document.meta["end"] = f"{document.text} {text}", end
            continue
        if document:
            yield document
        document = Document(text, meta={"start": start, "end": end})
    if document:
        yield document


def _cues(source: Source) -> Iterator[tuple[str, str, str]]:
    for line, block, _ in source.runs():
        before, *cells = _CUE.split(block)
        if before.strip() and not _NOT_A_CUE.match(before):
            source.reject(DataError(f"expected a cue and its times, found {excerpt(before)}"), line)
        for start, end, styled in zip(cells[::3], cells[1::3], cells[2::3], strict=True):
            lines = map(str.strip, html.unescape(_STYLE.sub("", styled)).split("\n"))
            if text := _WRAP.sub(" ", "\n".join(filter(None, lines))):
                yield start, end, text
