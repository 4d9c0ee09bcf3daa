"""brat's standoff format: the text in `NAME.txt`, and its spans in `NAME.ann`."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count, groupby
from pathlib import Path

from etiqueta import atomic
from etiqueta.atomic import FilePath
from etiqueta.errors import DataError
from etiqueta.formats.encoding import STDIN, encode_output, read_blocks, read_text, unify_line_ends
from etiqueta.formats.log import Notes
from etiqueta.formats.output.base_writer import chosen_spans, document_id
from etiqueta.formats.source import Layout, Source, excerpt, layout_of
from etiqueta.formats.spans.offsets import Counting, RawSpan, Ruler, locate, tidied
from etiqueta.text.document import ENTITIES, Document, Span
from etiqueta.text.normalization import without_accents

TEXT_BOUND = re.compile(r"T\S*[\t ]+(\S+) (\d{1,12} \d{1,12}(?:;\d{1,12} \d{1,12})*)(?:[\t ](.*))?")
CONFIGURATION = ("annotation.conf", "visual.conf", "tools.conf", "kb_shortcuts.conf")
OUR_LABELS = "# etiqueta reads each type below as the name beside it."

_OTHER_LINE = re.compile(r"[REAMN*#]\S*[\t ]")
_LINE = re.compile(r"\S(?:[^\n\r\v\f\x1c-\x1e\x85\u2028\u2029]*\S)?")
_LARGEST_WHOLE_FILE = 1 << 20
"""brat could not show a larger text, so each of its paragraphs gets a pair of files."""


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
                whole = match[3] or ""
                quote = whole if len(bounds) == 1 else whole[done : done + end - start]
                given.append(RawSpan(start, end, match[1], quote or None, line=number))
                done += end - start + 1
            yield given
        elif _OTHER_LINE.match(line.lstrip()):
            is_note = line.lstrip()[0] == "#"
            source.log.notes.add("relations, events and attributes left out", not is_note)
        elif line.strip():
            expected = "expected an annotation such as 'T1<tab>PER 0 3<tab>Ana'"
            raise DataError(f"{expected}, found {excerpt(line)}", line=number)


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


def write_brat(documents: Iterable[Document], path: FilePath | None, label: str | None) -> None:
    """A folder with a pair for each text file or other document, or the one pair `NAME.ann`."""
    if path is None or os.fspath(path) == STDIN:
        raise DataError("brat has two files for each text; name a folder to write, or NAME.ann")
    if Path(path).suffix.lower() == ".ann":
        atomic.check_writable(path)
        if atomic.is_same_file(STDIN, partner(path, ".txt")):
            atomic.check_input(path)  # The annotations beside an input are an input.
        _write_pair(list(documents), Path(path), label)
        return
    types: dict[str, str] = {}

    def type_of(category: str) -> str:
        """brat's configuration takes ASCII only. The category is shown as the type's label."""
        if category not in types:
            plain = re.sub(r"[^A-Za-z0-9_-]", "_", without_accents(category))
            types[category] = _unused(plain, set(types.values()).__contains__)
        return types[category]

    with atomic.new_folder(path) as folder:
        numbers = count()
        for file, group in groupby(documents, _whole_file):
            for part in [list(group)] if file else ([each] for each in group):
                stem = file.stem if file else _stem(part[0], next(numbers))
                name = _unused(stem, lambda each: (folder / f"{each}.txt").exists())
                text, spans = _text_and_spans(part, file, label)
                (folder / f"{name}.txt").write_bytes(encode_output(text))
                (folder / f"{name}.ann").write_bytes(_annotations(spans, text, type_of))
        kinds = ["[entities]", *sorted(types.values()), "[relations]", "[events]", "[attributes]"]
        (folder / CONFIGURATION[0]).write_bytes(encode_output("\n".join([*kinds, ""])))
        if names := [f"{x} | {' '.join(own.split())}" for own, x in types.items() if x != own]:
            visual = [OUR_LABELS, "[labels]", *names, "[drawing]", ""]
            (folder / CONFIGURATION[1]).write_bytes(encode_output("\n".join(visual)))


def _unused(name: str, is_taken: Callable[[str], bool]) -> str:
    names = (f"{name}-{number}" if number > 1 else name for number in count(1))
    return next(each for each in names if not is_taken(each))


def _whole_file(document: Document) -> Path | None:
    file = Path(layout_of(document).file or "")
    return file if file.is_file() and file.stat().st_size <= _LARGEST_WHOLE_FILE else None


def _stem(document: Document, index: int) -> str:
    file = Path(layout_of(document).file or "")
    own = re.sub(r"[^A-Za-z0-9-]+", "_", document_id(document, index))[:60]
    before, after = f"{file.stem}-" * file.is_file(), f"-{own}" * ("id" in document.meta)
    return f"{before}{index + 1:05}{after}"


def _text_and_spans(
    documents: list[Document], file: Path | None, label: str | None
) -> tuple[str, list[Span]]:
    """The file's own text if the documents make it up, or else theirs; and the spans in it."""
    with suppress(DataError):
        if file is not None:
            return (text := raw_text(file)), _placed(documents, text, label)
    return (text := "\n\n".join(each.text for each in documents)), _placed(documents, text, label)


def _placed(documents: list[Document], text: str, label: str | None) -> list[Span]:
    """The documents' spans as offsets into a text that holds them and nothing else."""
    # Documents were read with every line end as one character, and brat counts them as they are.
    plain, ruler = unify_line_ends(text), Ruler(text, Counting(line_end=1))
    other = DataError("holds another text; give the annotations another name")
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
    return spans


def _annotations(spans: Iterable[Span], text: str, type_of: Callable[[str], str]) -> bytes:
    lines = []
    for number, span in enumerate(spans, 1):
        if pieces := list(_LINE.finditer(text, span.start, span.end)):
            name = type_of(unicodedata.normalize("NFC", span.label) or "EM")
            bounds = ";".join(f"{piece.start()} {piece.end()}" for piece in pieces)
            lines.append(f"T{number}\t{name} {bounds}\t{' '.join(p[0] for p in pieces)}\n")
            if span.confidence is not None:
                lines.append(f"#{number}\tAnnotatorNotes T{number}\tconfidence {span.confidence}\n")
    return encode_output("".join(lines))


def _write_pair(documents: list[Document], path: Path, label: str | None) -> None:
    """A text file that is already there is never changed, so it must hold these documents."""
    text_path = partner(path, ".txt")
    is_there = text_path.exists()
    text = raw_text(text_path) if is_there else "\n\n".join(each.text for each in documents)
    try:
        spans = _placed(documents, text, label)
    except DataError as error:
        raise DataError(error.cause, text_path) from None
    if is_there and has_bom(text_path):
        text = f"\ufeff{text}"
        spans = [replace(span, start=span.start + 1, end=span.end + 1) for span in spans]
    # With no configuration beside it to hold the name, a type keeps its accents.
    content = _annotations(spans, text, lambda category: re.sub(r"[^\w-]", "_", category))
    with ExitStack() as stack:
        stack.enter_context(atomic.replacing(path)).write_bytes(content)
        if not is_there:
            stack.enter_context(atomic.replacing(text_path)).write_bytes(encode_output(text))
