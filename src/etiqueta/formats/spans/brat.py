"""brat's standoff format: the text in `NAME.txt`, and its spans in `NAME.ann`."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from etiqueta.errors import DataError
from etiqueta.formats.encoding import (
    STDIN,
    FilePath,
    read_blocks,
    read_text,
)
from etiqueta.formats.log import Notes
from etiqueta.formats.origin import Layout
from etiqueta.formats.source import Source, excerpt
from etiqueta.formats.spans.offsets import RawSpan, locate, tidied
from etiqueta.text.document import ENTITIES, Document, Span

TEXT_BOUND = re.compile(r"T\S*[\t ]+(\S+) (\d{1,12} \d{1,12}(?:;\d{1,12} \d{1,12})*)(?:[\t ](.*))?")
CONFIGURATION = ("annotation.conf", "visual.conf", "tools.conf", "kb_shortcuts.conf")
OUR_LABELS = "# etiqueta reads each type below as the name beside it."

_OTHER_LINE = re.compile(r"[REAMN*#]\S*[\t ]")


def partner(path: FilePath, suffix: str) -> Path:
    """The other file of a pair."""
    given = Path(path)
    usual, capitals = given.with_suffix(suffix), given.with_suffix(suffix.upper())
    return capitals if not usual.exists() and capitals.exists() else usual


def raw_text(path: Path, encoding: str | None = None) -> str:
    """With its line ends as they are, since brat counts each of their characters."""
    return "".join(read_blocks(path, encoding, keep_line_ends=True))


def has_bom(path: Path) -> bool:
    """Whether a text opens with a byte-order mark, which brat counts as a character."""
    with path.open("rb") as stream:
        return stream.read(3) == codecs.BOM_UTF8


def _located(text: str, given: list[RawSpan], notes: Notes, with_bom: bool) -> list[Span]:
    """An editor may have added the byte-order mark after the text was annotated."""
    if with_bom and any(raw.quote for raw in given):
        moved = [m._replace(start=max(m.start - 1, 0), end=m.end - 1) for m in given]
        if any(text[m.start : m.end] != m.quote for m in given):
            with suppress(DataError):
                return locate(text, moved, notes)
    return locate(text, given, notes)


def read_brat(source: Source) -> Iterator[Document]:
    if source.path == STDIN:
        raise source.error("brat's annotations cannot be read from a pipe; give the file's name")
    if Path(source.path).suffix.lower() == ".txt":
        source = replace(source, path=partner(source.path, ".ann"))
    text_path = partner(source.path, ".txt")
    if not text_path.is_file():
        raise source.error(f"brat's annotations need their text, and there is no {text_path.name}")
    text = raw_text(text_path, source.options.encoding)
    notes = source.log.notes
    try:
        groups = list(_fragments(source))
        given = [raw for group in groups for raw in group]
        located = iter(_located(text, given, notes, has_bom(text_path)))
    except DataError as error:
        source.reject(error)
        return
    spans: list[Span] = []
    for group in groups:
        pieces = _joined(sorted((next(located) for _ in group), key=lambda span: span.start), text)
        notes.add("discontinuous spans, read as a span for each piece", len(pieces) > 1)
        spans += pieces
    names = _category_names(text_path.with_name(CONFIGURATION[1]))
    spans = [replace(span, label=names.get(span.label, span.label)) for span in spans]
    meta, layout = {"id": text_path.stem}, Layout(file=str(text_path))
    yield Document(text, spans={ENTITIES: tidied(spans, notes)}, meta=meta, source=layout)


def _category_names(path: Path) -> dict[str, str]:
    """The categories that brat's types stand for, in a folder that we wrote."""
    text = read_text(path) if path.is_file() else ""
    return dict(re.findall(r"(?m)^([\w-]+) \| (.+)", text)) if OUR_LABELS in text else {}


def _fragments(source: Source) -> Iterator[list[RawSpan]]:
    for number, line in enumerate(source.lines(), 1):
        if match := TEXT_BOUND.fullmatch(line.lstrip()):
            bounds = [tuple(map(int, pair.split())) for pair in match[2].split(";")]
            given, done = [], 0
            for start, end in bounds:  # The quotation is the pieces with a space between them.
                quote = (
                    match[3] if len(bounds) == 1 else (match[3] or "")[done : done + end - start]
                )
                given.append(RawSpan(start, end, match[1], quote or None, line=number))
                done += end - start + 1
            yield given
        elif _OTHER_LINE.match(line.lstrip()):
            is_note = line.lstrip()[0] == "#"
            source.log.notes.add("relations, events and attributes left out", not is_note)
        elif line.strip():
            cause = (
                f"expected an annotation such as 'T1<tab>PER 0 3<tab>Ana', found {excerpt(line)}"
            )
            raise DataError(cause, line=number)


def _joined(pieces: list[Span], text: str) -> list[Span]:
    """brat breaks a span at a line end, so pieces with only white space between them are one."""
    joined = pieces[:1]
    for piece in pieces[1:]:
        last = joined[-1]
        if text[last.end : piece.start].strip():
            joined.append(piece)
        else:
            end = max(last.end, piece.end)
            joined[-1] = Span(last.start, end, last.label, text[last.start : end])
    return joined
