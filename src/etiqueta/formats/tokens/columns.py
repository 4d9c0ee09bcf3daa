"""Column files, as in the CoNLL shared tasks: a word a line, a blank line between sentences."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from etiqueta.errors import DataError
from etiqueta.formats.detection import headings
from etiqueta.formats.encoding import Escaper
from etiqueta.formats.output.base_writer import Writer, with_words
from etiqueta.formats.source import Source, excerpt
from etiqueta.formats.tokens import rows as tokens
from etiqueta.formats.tokens.rows import DOCSTART, Rows, TokenLayout
from etiqueta.text.document import WORD, Document

_COMMENT = re.compile(r'(?:# ?|"# )[A-Za-z][\w .:-]{0,40}(?:=|: +\S)')
_STRUCTURE = re.compile(r"""</?([A-Za-z][\w.-]*)(?: +[\w.:-]+=(?:"[^"]*"|'[^']*'|\w+))* */?>\s*""")
"""A line of a vertical file, such as `<doc id="1">` or `</s>`."""
_ENDS_SENTENCE = ("s", "sentence", "p", "head", "doc", "text")
_SPACED_LABEL = re.compile(r"(\S+) (-X-) (_) ([BI]-.*\S)\s*")
"""Label Studio's CoNLL export leaves the spaces in a category's name."""
_CLOSING = r"(?m:^)[.?!](?:[^\S\n].*)?"
_SENTENCE_END = re.compile(rf"{_CLOSING}(?m:$)")

_escape_cell = Escaper(r"[^\S ]|^ | $|^-(?=DOCSTART-)|^#(?=.*(?:=|: ))")
_escape_word = Escaper(r"\s|^-(?=DOCSTART-)|^#(?=.*=)")


def is_comment(line: str, is_numbered: bool = False) -> bool:
    """Where rows open with their words' numbers, no row opens with `#`."""
    return bool(_COMMENT.match(line)) or (is_numbered and line.startswith("#"))


def is_vertical(source: Source) -> bool:
    """Whether it has a word a line among lines of XML tags, as CWB and Sketch Engine read."""
    lines = [line for line in source.sample if line.strip() and not line.startswith(("<?", "<!"))]
    words = [line for line in lines if not _STRUCTURE.fullmatch(line)]
    opens = bool(words) and _STRUCTURE.fullmatch(lines[0]) and not lines[0].startswith("<DOC")
    tabbed = sum("\t" in line.strip() and "</" not in line for line in words)
    bare = sum(line.split() == [line] and "<" not in line for line in words)
    return bool(opens) and max(tabbed, bare * (len(words) > 2)) > 0.9 * len(words)


def _split_at_tabs(line: str) -> list[str]:
    return [cell for cell in map(str.strip, line.split("\t")) if cell]


def _split_at_spaces(line: str) -> list[str]:
    match = _SPACED_LABEL.fullmatch(line)
    has_more = match and any(x == "O" or x[:2] in ("B-", "I-") for x in match[4].split()[1:])
    return list(match.groups()) if match and not has_more else line.split()


def sample_rows(source: Source) -> list[list[str]]:
    """The cells of the first lines that are words, or a header."""
    lines = [line.strip() for line in source.sample if line.strip()]
    if is_vertical(source):
        lines = [line for line in lines if line[0] != "<" or line[-1] != ">"]
    is_numbered = all(line[0] in "#0123456789" or is_comment(line) for line in lines)
    is_numbered = is_numbered and any(line[0] == "2" for line in lines)
    return [
        _split_at_tabs(line) if "\t" in line else _split_at_spaces(line)
        for line in lines
        if not line.startswith(DOCSTART) and not is_comment(line, is_numbered)
    ]


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """The commonest number of cells; of two as common, the one that came first."""
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 1


def read_columns(source: Source) -> Iterator[Document]:
    sample = sample_rows(source)
    if not sample and not source.head.strip():
        return
    width, vertical = usual_width(sample), is_vertical(source)
    even = [row for row in sample if len(row) == width]
    heading = headings.heading_names(sample[0], sample[1:]) if sample else None
    numbered = headings.numbered_names(even)
    guessed = headings.names_by_tags(even, 0) if vertical else numbered
    if heading is None and guessed is None:
        headings.check_unheaded(sample, source, source.first_line)
    elif heading and len(heading) != width:
        cause = f"the header names {len(heading)} columns, but the rows have {width}"
        raise source.error(cause, source.first_line)
    names = tokens.column_names(width, source, heading or guessed)
    if heading and len(sample) > 1:
        words = [row[heading.index(WORD) :] for row in sample[1:]]
        headings.check_words(words, source, source.first_line)
    reader = _Reader(source, width, bool(numbered), vertical, heading and sample[0])
    given = sample[0] if heading and not source.options.columns else None
    yield from tokens.documents_of(reader.sentences(), names, heading=given)


@dataclass
class _Reader:
    source: Source
    width: int
    is_numbered: bool
    is_vertical: bool
    header: list[str] | None

    def sentences(self) -> Iterator[Rows]:
        source, head = self.source, self.source.head
        by_tabs, by_spaces = (rf"\S++(?:{gap}\S++){{{self.width - 1}}}" for gap in ("\t", " ++"))
        is_plain = re.compile(rf"(?:{by_tabs}(?:\n|\Z))++|(?:{by_spaces}(?:\n|\Z))++").fullmatch
        closing = _CLOSING if tokens.lacks_breaks(head, len(_SENTENCE_END.findall(head))) else None
        if has_tags := self.is_vertical and re.search(r"(?m)^<s(?:entence)?[ >]", head):
            closing = r"(?m:^)</s(?:entence)?>[^\S\n]*"
        for number, text, is_touching in source.runs(closing):
            is_guessed = is_touching and not has_tags
            is_marked = self.header or self.is_vertical or DOCSTART in text or "\n#" in f"\n{text}"
            if not is_marked and is_plain(text):
                yield Rows(text.split(), "", is_guessed)
                continue
            try:
                yield from list(self._irregular(text.split("\n"), number, is_guessed))
            except DataError as error:
                source.reject(error)

    def _irregular(self, lines: list[str], first: int, is_guessed: bool) -> Iterator[Rows]:
        """A run of lines with marks, comments, spaces inside words, or mistakes."""
        rows: list[str] = []
        for number, line in enumerate(lines, first):
            if self.is_vertical and line[:1] == "<" and line.rstrip()[-1] == ">":
                name = tag[1] if (tag := _STRUCTURE.fullmatch(line)) else "g"
                if name not in _ENDS_SENTENCE:
                    opens = name != "g" and line[1] != "/"
                    self.source.log.notes.add(f"<{name}> tags left out", opens)
                    continue
                yield Rows(rows)
                yield Rows([], f"{DOCSTART}\n\n" * line.startswith(("<doc", "<text")))
                rows = []
            elif line.startswith(DOCSTART):
                yield Rows(rows)
                yield Rows([], f"{line}\n\n")
                rows = []
            elif is_comment(line, self.is_numbered) and (not rows or line.startswith("# ")):
                yield Rows([], f"{line.rstrip()}\n" * (not rows))
            elif self.header:
                self.header = None
            else:
                rows += _cells(line, self.width, number)
        yield Rows(rows, "", is_guessed)


def _cells(line: str, width: int, number: int) -> list[str]:
    by_tabs, by_spaces = _split_at_tabs(line), _split_at_spaces(line)
    for cells in (by_tabs, by_spaces, [cell for cell in line.split(" ") if cell]):
        if len(cells) == width and (cells is by_tabs or not any("\t" in cell for cell in cells)):
            return cells
    found = len(by_tabs if "\t" in line else by_spaces)
    cause = f"expected {width} columns as on the other lines, found {found} in {excerpt(line)}"
    hint = "; remove this line if it is a title" * (number == 1 and "\t" not in line.strip())
    raise DataError(cause + hint, line=number)


class ColumnWriter(Writer):
    def render(self, document: Document, index: int) -> str:
        document = with_words(document)
        columns = tokens.output_columns(document, self.label)
        escape = _escape_cell if len(columns) > 1 else _escape_word
        rows = list(map("\t".join, zip(*map(escape.each, columns), strict=True)))
        layout = document.source
        before = layout.before if isinstance(layout, TokenLayout) else {}
        return tokens.join_rows(rows, document, before)
