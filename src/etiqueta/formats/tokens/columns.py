"""Column files, as in the CoNLL shared tasks: a word a line, a blank line between sentences."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile

from etiqueta.errors import DataError
from etiqueta.formats.detection.headings import check_unheaded, check_words, heading_names
from etiqueta.formats.escapes import Escaper
from etiqueta.formats.output.base_writer import Writer, with_words
from etiqueta.formats.source import Source, excerpt
from etiqueta.formats.tokens import rows as tokens
from etiqueta.formats.tokens.rows import DOCSTART, Rows, TokenLayout
from etiqueta.text.document import WORD, Document

_COMMENT = re.compile(r"# ?[A-Za-z][\w .-]{0,30}(?:=|: +\S)")
_SPACED_LABEL = re.compile(r"(\S+) (-X-) (_) ([BI]-.*\S)\s*")
"""Label Studio's CoNLL export leaves the spaces in a category's name."""
_CLOSING = r"(?m:^)[.?!](?:[^\S\n].*)?"
_SENTENCE_END = re.compile(rf"{_CLOSING}(?m:$)")

_escape_cell = Escaper(r"[^\S ]|^ | $|^-(?=DOCSTART-)|^#(?=.*(?:=|: ))")
_escape_word = Escaper(r"\s|^-(?=DOCSTART-)|^#(?=.*=)")


def _is_mark(line: str) -> bool:
    return line.startswith(DOCSTART) or bool(_COMMENT.match(line))


def _split_at_tabs(line: str) -> list[str]:
    return [cell for cell in map(str.strip, line.split("\t")) if cell]


def _split_at_spaces(line: str) -> list[str]:
    match = _SPACED_LABEL.fullmatch(line)
    return list(match.groups()) if match and not _has_more_labels(match[4]) else line.split()


def _has_more_labels(label: str) -> bool:
    return any(part == "O" or part[:2] in ("B-", "I-") for part in label.split()[1:])


def sample_rows(source: Source) -> list[list[str]]:
    lines = [line.strip() for line in source.sample if line.strip() and not _is_mark(line)]
    return [_split_at_tabs(line) if "\t" in line else _split_at_spaces(line) for line in lines]


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """The commonest number of cells; of two as common, the one that came first."""
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 1


def read_columns(source: Source) -> Iterator[Document]:
    sample = sample_rows(source)
    if not sample and not source.head.strip():
        return
    width = usual_width(sample)
    heading = heading_names(sample[0]) if sample else None
    if heading is None:
        check_unheaded(sample, source, source.first_line)
    elif len(heading) != width:
        raise source.error(
            f"the header names {len(heading)} columns, but the rows have {width}", source.first_line
        )
    names = tokens.column_names(width, source, heading)
    if heading and len(sample) > 1:
        check_words([row[heading.index(WORD) :] for row in sample[1:]], source, source.first_line)
    unbroken = tokens.lacks_breaks(source.head, len(_SENTENCE_END.findall(source.head)))
    sentences = _sentences(source, width, unbroken, heading is not None)
    given = sample[0] if heading and not source.options.columns else None
    yield from tokens.gather(sentences, names, heading=given)


def _sentences(source: Source, width: int, unbroken: bool, has_header: bool) -> Iterator[Rows]:
    by_tabs, by_spaces = (rf"\S++(?:{gap}\S++){{{width - 1}}}" for gap in ("\t", " ++"))
    is_plain = re.compile(rf"(?:{by_tabs}(?:\n|\Z))++|(?:{by_spaces}(?:\n|\Z))++").fullmatch
    for number, text, is_guessed in source.runs(_CLOSING if unbroken else None):
        if has_header:
            lines = text.split("\n")
            marks = sum(1 for _ in takewhile(_is_mark, lines))
            if marks < len(lines):
                number, text, has_header = number + marks + 1, "\n".join(lines[marks + 1 :]), False
        if is_plain(text) and DOCSTART not in text and text[0] != "#":
            yield Rows(text.split(), "", is_guessed)
        elif text:
            try:
                yield from list(_irregular(text.split("\n"), number, width, is_guessed))
            except DataError as error:
                source.reject(error)


def _irregular(lines: list[str], number: int, width: int, is_guessed: bool) -> Iterator[Rows]:
    """A run of lines with marks, comments, spaces inside words, or mistakes."""
    rows: list[str] = []
    for offset, line in enumerate(lines):
        if line.startswith(DOCSTART):
            yield Rows(rows)
            yield Rows([], f"{line}\n\n")
            rows = []
        elif not rows and _COMMENT.match(line):
            yield Rows([], f"{line}\n")
        else:
            rows += _cells(line, width, number + offset)
    yield Rows(rows, "", is_guessed)


def _cells(line: str, width: int, number: int) -> list[str]:
    by_tabs, by_spaces = _split_at_tabs(line), _split_at_spaces(line)
    for cells in (by_tabs, by_spaces, [cell for cell in line.split(" ") if cell]):
        if len(cells) == width and (cells is by_tabs or not any("\t" in cell for cell in cells)):
            return cells
    found = len(by_tabs if "\t" in line else by_spaces)
    cause = f"expected {width} columns as on the other lines, found {found} in {excerpt(line)}"
    raise DataError(
        cause
        + ("; remove this line if it is a title" * (number == 1 and "\t" not in line.strip())),
        line=number,
    )


class ColumnWriter(Writer):
    def render(self, document: Document, index: int) -> str:
        document = with_words(document)
        columns = tokens.output_columns(document, self.label)
        escape = _escape_cell if len(columns) > 1 else _escape_word
        rows = list(map("\t".join, zip(*map(escape.each, columns), strict=True)))
        layout = document.source
        before = layout.before if isinstance(layout, TokenLayout) else {}
        return tokens.join_rows(rows, document, before)
