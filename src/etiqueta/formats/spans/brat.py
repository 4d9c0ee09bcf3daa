"""brat's standoff format: the text in `NAME.txt`, and its spans in `NAME.ann`."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from etiqueta.atomic import new_folder, replacing
from etiqueta.errors import DataError
from etiqueta.formats.encoding import STDIN, FilePath, encode_output, read_blocks, unify_line_ends
from etiqueta.formats.log import Notes
from etiqueta.formats.output.base_writer import chosen_spans, document_id
from etiqueta.formats.source import Source, excerpt
from etiqueta.formats.spans.offsets import Counting, Mark, Ruler, locate, tidied
from etiqueta.text.document import ENTITIES, Document, Span

TEXT_BOUND = re.compile(r"T\S*[\t ]+(\S+) (\d{1,12} \d{1,12}(?:;\d{1,12} \d{1,12})*)(?:[\t ](.*))?")
CONFIGURATION = ("annotation.conf", "visual.conf", "tools.conf", "kb_shortcuts.conf")

_OTHER_LINE = re.compile(r"[REAMN*#]\S*[\t ]")
_LINE = re.compile(r"\S(?:[^\n\r\v\f\x1c-\x1e\x85\u2028\u2029]*\S)?")
_NOT_IN_A_TYPE = re.compile(r"[^\w-]")


def partner(path: FilePath, suffix: str) -> Path:
    """The other file of a pair."""
    given = Path(path)
    usual, capitals = given.with_suffix(suffix), given.with_suffix(suffix.upper())
    return capitals if not usual.exists() and capitals.exists() else usual


def _raw_text(path: Path, encoding: str | None = None) -> str:
    """With its line ends as they are, since brat counts each of their characters."""
    return "".join(read_blocks(path, encoding, keep_line_ends=True))


def _has_mark(path: Path) -> bool:
    """Whether a text opens with a byte-order mark, which brat counts as a character."""
    with path.open("rb") as stream:
        return stream.read(3) == codecs.BOM_UTF8


def _located(text: str, marks: list[Mark], notes: Notes, has_mark: bool) -> list[Span]:
    """An editor may have added the byte-order mark after the text was annotated."""
    if has_mark and any(mark.quote for mark in marks):
        moved = [m._replace(start=max(m.start - 1, 0), end=m.end - 1) for m in marks]
        if any(text[m.start : m.end] != m.quote for m in marks):
            with suppress(DataError):
                return locate(text, moved, notes)
    return locate(text, marks, notes)


def read_brat(source: Source) -> Iterator[Document]:
    if source.path == STDIN:
        raise source.error("brat's annotations cannot be read from a pipe; give the file's name")
    if Path(source.path).suffix.lower() == ".txt":
        source = source.for_file(partner(source.path, ".ann"))
    text_path = partner(source.path, ".txt")
    if not text_path.is_file():
        raise source.error(f"brat's annotations need their text, and there is no {text_path.name}")
    text = _raw_text(text_path, source.options.encoding)
    notes = source.log.notes
    try:
        groups = list(_fragments(source))
        marks = [mark for group in groups for mark in group]
        located = iter(_located(text, marks, notes, _has_mark(text_path)))
    except DataError as error:
        source.reject(error)
        return
    spans: list[Span] = []
    for group in groups:
        pieces = _joined(sorted((next(located) for _ in group), key=lambda span: span.start), text)
        notes.add("discontinuous spans, read as a span for each piece", len(pieces) > 1)
        spans += pieces
    yield Document(text, spans={ENTITIES: tidied(spans, notes)}, meta={"id": text_path.stem})


def _fragments(source: Source) -> Iterator[list[Mark]]:
    for number, line in enumerate(source.lines(), 1):
        if match := TEXT_BOUND.fullmatch(line.lstrip()):
            bounds = [tuple(map(int, pair.split())) for pair in match[2].split(";")]
            marks, done = [], 0
            for start, end in bounds:  # The quotation is the pieces with a space between them.
                quote = (
                    match[3] if len(bounds) == 1 else (match[3] or "")[done : done + end - start]
                )
                marks.append(Mark(start, end, match[1], quote or None, line=number))
                done += end - start + 1
            yield marks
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


def _type(span: Span) -> str:
    return _NOT_IN_A_TYPE.sub("_", span.label) or "EM"


def _annotations(spans: Iterable[Span], text: str) -> bytes:
    lines = []
    for number, span in enumerate(spans, 1):
        pieces = list(_LINE.finditer(text, span.start, span.end))
        if not pieces:
            continue
        bounds = ";".join(f"{piece.start()} {piece.end()}" for piece in pieces)
        lines.append(f"T{number}\t{_type(span)} {bounds}\t{' '.join(p[0] for p in pieces)}\n")
        if span.confidence is not None:
            lines.append(f"#{number}\tAnnotatorNotes T{number}\tconfidence {span.confidence}\n")
    return encode_output("".join(lines))


def write_brat(documents: Iterable[Document], path: FilePath | None, label: str | None) -> None:
    """A folder with a pair of files for each document, or one pair if `path` ends in `.ann`."""
    if path is None or os.fspath(path) == STDIN:
        raise DataError("brat has two files for each text; name a folder to write, or NAME.ann")
    if Path(path).suffix.lower() == ".ann":
        _write_pair(list(documents), Path(path), label)
        return
    types: set[str] = set()
    with new_folder(path) as folder:
        for index, document in enumerate(documents):
            spans = chosen_spans(document, label)
            types.update(map(_type, spans))
            name = f"{index + 1:05}"
            if "id" in document.meta:
                name += "-" + re.sub(r"[^A-Za-z0-9-]+", "_", document_id(document, index))[:60]
            (folder / f"{name}.txt").write_bytes(encode_output(document.text))
            (folder / f"{name}.ann").write_bytes(_annotations(spans, document.text))
        sections = ["[entities]", *sorted(types), "[relations]", "[events]", "[attributes]", ""]
        (folder / CONFIGURATION[0]).write_bytes(encode_output("\n".join(sections)))


def _write_pair(documents: list[Document], path: Path, label: str | None) -> None:
    """A text file that is already there is never changed, so it must hold these documents."""
    text_path = partner(path, ".txt")
    is_there = text_path.exists()
    text = _raw_text(text_path) if is_there else "\n\n".join(each.text for each in documents)
    # Documents were read with every line end as one character, and brat counts them as they are.
    plain, ruler = unify_line_ends(text), Ruler(text, Counting(line_end=1))
    other = DataError("holds another text; give the annotations another name", text_path)
    spans, done = [], 0
    for document in documents:
        own, inner = unify_line_ends(document.text), Ruler(document.text, Counting(line_end=1))
        start = plain.find(own, done)
        if start < 0 or plain[done:start].strip():
            raise other
        done = start + len(own)
        for span in chosen_spans(document, label):
            first, stop = (ruler.index(start + inner.offset(at)) for at in (span.start, span.end))
            spans.append(replace(span, start=first, end=stop))
    if plain[done:].strip():
        raise other
    if is_there and _has_mark(text_path):
        text = f"\ufeff{text}"
        spans = [replace(span, start=span.start + 1, end=span.end + 1) for span in spans]
    with ExitStack() as stack:
        stack.enter_context(replacing(path)).write_bytes(_annotations(spans, text))
        if not is_there:
            stack.enter_context(replacing(text_path)).write_bytes(encode_output(text))
