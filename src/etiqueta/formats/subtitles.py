"""What is said in SubRip and WebVTT subtitles, without the cues' numbers, times and styles."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

from etiqueta.errors import DataError
from etiqueta.formats.source import Source, excerpt
from etiqueta.text.document import Document

_TIME = r"(?:\d{1,3}:)?\d\d?:\d\d[,.]\d{1,3}"
_TIMES = rf"({_TIME}) *--> *({_TIME}).*"
OPENING = re.compile(rf"\s*(?:WEBVTT(?!\S)|(?:\d+[^\S\n]*\n)?{_TIMES})")
# A cue's name is a number, or in WebVTT any line at the head of a block.
_CUE = re.compile(rf"(?m)(?:\A.*\n|^\d+[^\S\n]*\n)?^{_TIMES}")
_NOT_A_CUE = re.compile(r"(?:WEBVTT|NOTE|STYLE|REGION)(?!\S)")
_STYLE = re.compile(r"</?[A-Za-z\d][^<>\n]{0,200}>|\{\\[^{}\n]{0,200}\}")
_WRAP = re.compile(r"\n(?![-–—])")
_LONGEST_DOCUMENT = 2000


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
    for line, block in source.groups():
        before, *cells = _CUE.split(block)
        if before.strip() and not _NOT_A_CUE.match(before):
            source.reject(DataError(f"expected a cue and its times, found {excerpt(before)}"), line)
        for start, end, styled in zip(cells[::3], cells[1::3], cells[2::3], strict=True):
            lines = map(str.strip, html.unescape(_STYLE.sub("", styled)).split("\n"))
            if text := _WRAP.sub(" ", "\n".join(filter(None, lines))):
                yield start, end, text
