"""A file that is being read: its text, the user's options, its errors, and what is kept of it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

from etiqueta.atomic import FilePath
from etiqueta.errors import DataError
from etiqueta.formats.encoding import MAX_LINE, display_name, read_blocks, split_lines, whole_lines
from etiqueta.formats.log import ReadLog
from etiqueta.text.document import Document

ErrorHandler = Callable[[DataError], object]

MAX_SENTENCE = 1_000_000
"""The most words in one sentence of a corpus file."""
PIECE_WORDS = 20_000
"""A longer document of a corpus file is read in pieces, cut between sentences."""

TOO_LONG = f"the sentence has more than {MAX_SENTENCE:,} words; are blank lines missing?"

_BEFORE_BLANK = r"\n(?=[^\S\n]*\n)"
_BLANK = re.compile(r"[^\S\n]*\n")
_SAMPLE_CHARACTERS = 1 << 16
_SAMPLE_LINES = 500


@dataclass(frozen=True)
class ReadOptions:
    """What a user may say about an input. Whatever is left out is detected."""

    format: str | None = None
    """The file's format, such as `conllu` or `doccano`. It is detected by default."""
    encoding: str | None = None
    """The file's encoding, such as `latin-1`. It is detected by default."""
    columns: Sequence[str] | None = None
    """Names for the columns of a column file or a `word_TAG` file; one of them is `word`."""
    delimiter: str | None = None
    """What stands between a word and its tag, or between the cells of a CSV file."""
    text_field: str | None = None
    """The field of a JSON, CSV or Parquet record that holds its text."""
    label_names: Sequence[str] | None = None
    """Names for numbered labels, from 0 up. `ner_tags=O,B-PER` is for one field; `7=PER` for 7."""

    def __post_init__(self) -> None:
        # As typed on a command line: `word,pos,label`, and `\t` for a tab.
        if self.columns is not None:
            given = [self.columns] if isinstance(self.columns, str) else self.columns
            names = given[0].replace(",", " ").split() if len(given) == 1 else given
            object.__setattr__(self, "columns", tuple(names) or None)
        if self.delimiter == r"\t":
            object.__setattr__(self, "delimiter", "\t")
        if self.label_names is not None:
            typed = [self.label_names] if isinstance(self.label_names, str) else self.label_names
            listed = typed[0].split(",") if len(typed) == 1 else typed
            object.__setattr__(self, "label_names", tuple(map(str.strip, listed)) or None)

    def numbered_labels(self) -> tuple[str | None, dict[str, str]]:
        """The field that `label_names` are for, if they say, and each number's name."""
        wanted, names = None, {}
        for number, item in enumerate(self.label_names or ()):
            key, is_keyed, name = item.partition("=")
            if is_keyed and key.isdecimal():
                names[key] = name
            elif is_keyed and not number:
                wanted, names["0"] = key, name
            else:
                names[str(number)] = item
        return wanted, names


@dataclass
class Source:
    """A file, or with an empty path, records that a program holds.

    The text can be read once, but `head` and `sample` may be looked at beforehand.
    """

    path: FilePath
    options: ReadOptions
    labelled: bool = False
    on_error: ErrorHandler | None = None
    log: ReadLog = field(default_factory=ReadLog)
    split: str | None = None
    strict: bool = False
    """Whether spans that do not fit are an error even though no labels are needed."""

    def __post_init__(self) -> None:
        self.name = display_name(self.path)
        self.word_lists = frozenset[str]()
        """Fields of no known name that have a value for each word in all of the first records."""
        self.seen: set[str] = set()
        """The tools whose exports the records so far came from."""
        self._rest = read_blocks(self.path, self.options.encoding, found=self.log.encodings)

    @cached_property
    def head(self) -> str:
        """The first block of the text."""
        return next(self._rest, "")

    @cached_property
    def sample(self) -> list[str]:
        """The first lines, from the first that is not blank."""
        text = self.head.lstrip()
        lines = text[:_SAMPLE_CHARACTERS].removesuffix("\n").split("\n", _SAMPLE_LINES)
        if len(lines) > _SAMPLE_LINES or len(text) > _SAMPLE_CHARACTERS:
            return lines[:-1] or [lines[0].rpartition(" ")[0]]
        return lines

    @property
    def first_line(self) -> int:
        """The number of the line with which `sample` starts."""
        return 1 + self.head.count("\n", 0, len(self.head) - len(self.head.lstrip()))

    def blocks(self) -> Iterator[str]:
        return chain([self.head], self._rest)

    def lines(self) -> Iterator[str]:
        return split_lines(self.blocks(), self.name)

    def runs(self, closing: str | None = None) -> Iterator[tuple[int, str, bool]]:
        """Each run of lines: its first line's number, its text, and whether the next touches it.

        A run ends at a blank line, or with a line in which `closing` matches up to the line end.
        """
        boundary = re.compile(_BEFORE_BLANK if closing is None else rf"{closing}\n|{_BEFORE_BLANK}")
        number = 1
        text = ""
        for piece in chain(whole_lines(self.blocks(), self.name), ["\n"]):
            resume, done = max(len(text) - 1, 0), 0
            text += piece
            for match in boundary.finditer(text, resume):
                run = text[done : match.end() - 1]
                done = match.end()
                if lines := run.lstrip():
                    is_touching = closing is not None and not _BLANK.match(text, done)
                    yield number + run.count("\n", 0, len(run) - len(lines)), lines, is_touching
                number += run.count("\n") + 1
            text = text[done:]
            if len(text) > MAX_LINE or text.count("\n") > MAX_SENTENCE:
                raise DataError(TOO_LONG, self.name, number)

    def saw(self, tool: str) -> None:
        self.seen.add(tool)
        self.log.tools.add(tool)

    def error(self, cause: str, line: int | None = None) -> DataError:
        return DataError(cause, self.name, line)

    def reject(self, error: DataError, line: int | None = None) -> None:
        """Report a bad record. This returns only if the user asked to skip such records."""
        located = self.error(error.cause, error.line or line)
        if self.on_error is None:
            raise located from None
        self.on_error(located)


def excerpt(value: object) -> str:
    """A value as a message quotes it: on one line, and short."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


@dataclass(frozen=True, kw_only=True)
class Layout:
    fields: dict[str, str] = field(default_factory=dict)
    """The file's own name for each column or kind of span: `ner_tags` for `entities`."""
    words_only: bool = False
    """Whether the file has words but no text, so that the document's spacing is made up."""
    awaits_labels: bool = False
    """Whether an annotation tool says that nobody has labelled this text."""
    omits_empty: bool = False
    """Whether the file leaves out each kind of span that this document has none of."""
    file: str | None = None
    """The text file that this document is a part of, if it is raw text or brat's."""


_NO_LAYOUT = Layout()


def layout_of(document: Document) -> Layout:
    return document.source if isinstance(document.source, Layout) else _NO_LAYOUT
