"""Writing brat's pairs of `.txt` and `.ann` files."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count, groupby
from pathlib import Path

from etiqueta.atomic import check_input, check_writable, is_same_file, new_folder, replacing
from etiqueta.errors import DataError
from etiqueta.formats.encoding import STDIN, FilePath, encode_output, unify_line_ends
from etiqueta.formats.origin import layout_of
from etiqueta.formats.output.base_writer import chosen_spans, document_id
from etiqueta.formats.spans.brat import CONFIGURATION, OUR_LABELS, has_bom, partner, raw_text
from etiqueta.formats.spans.offsets import Counting, Ruler
from etiqueta.text.document import Document, Span
from etiqueta.text.normalization import without_accents

_LINE = re.compile(r"\S(?:[^\n\r\v\f\x1c-\x1e\x85\u2028\u2029]*\S)?")
_LARGEST_WHOLE_FILE = 1 << 20
"""brat could not show a larger text, so each of its paragraphs gets a pair of files."""


def write_brat(documents: Iterable[Document], path: FilePath | None, label: str | None) -> None:
    """A folder with a pair for each text file or other document, or the one pair `NAME.ann`."""
    if path is None or os.fspath(path) == STDIN:
        raise DataError("brat has two files for each text; name a folder to write, or NAME.ann")
    if Path(path).suffix.lower() == ".ann":
        check_writable(path)
        if is_same_file(STDIN, partner(path, ".txt")):
            check_input(path)  # The annotations beside an input are an input.
        _write_pair(list(documents), Path(path), label)
        return
    types: dict[str, str] = {}

    def type_of(category: str) -> str:
        """brat's configuration takes ASCII only. The category is shown as the type's label."""
        if category not in types:
            plain = re.sub(r"[^A-Za-z0-9_-]", "_", without_accents(category))
            types[category] = _unused(plain, set(types.values()).__contains__)
        return types[category]

    with new_folder(path) as folder:
        numbers = count()
        for file, group in groupby(documents, _whole_file):
            for part in [list(group)] if file else ([each] for each in group):
                stem = file.stem if file else _stem(part[0], next(numbers))
                name = _unused(stem, lambda each: (folder / f"{each}.txt").exists())
                text, spans = _joined(part, file, label)
                (folder / f"{name}.txt").write_bytes(encode_output(text))
                (folder / f"{name}.ann").write_bytes(_annotations(spans, text, type_of))
        sections = [
            "[entities]",
            *sorted(types.values()),
            "[relations]",
            "[events]",
            "[attributes]",
        ]
        labels = [
            f"{name} | {' '.join(each.split())}" for each, name in types.items() if name != each
        ]
        visual = [OUR_LABELS, "[labels]", *labels, "[drawing]"]
        for name, lines in zip(CONFIGURATION, [sections, visual][: 1 + bool(labels)], strict=False):
            (folder / name).write_bytes(encode_output("\n".join(lines) + "\n"))


def _unused(name: str, is_taken: Callable[[str], bool]) -> str:
    names = (f"{name}-{number}" if number > 1 else name for number in count(1))
    return next(each for each in names if not is_taken(each))


def _whole_file(document: Document) -> Path | None:
    file = Path(layout_of(document).file or "")
    return file if file.is_file() and file.stat().st_size <= _LARGEST_WHOLE_FILE else None


def _stem(document: Document, index: int) -> str:
    file = Path(layout_of(document).file or "")
    own = re.sub(r"[^A-Za-z0-9-]+", "_", document_id(document, index))[:60]
    return (
        f"{file.stem}-" * file.is_file() + f"{index + 1:05}" + f"-{own}" * ("id" in document.meta)
    )


def _joined(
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
        stack.enter_context(replacing(path)).write_bytes(content)
        if not is_there:
            stack.enter_context(replacing(text_path)).write_bytes(encode_output(text))
