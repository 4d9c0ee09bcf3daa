"""What column files and `word_TAG` files share: rows of a word and its labels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from etiqueta.errors import DataError
from etiqueta.formats.escapes import unescape
from etiqueta.formats.layout import Layout
from etiqueta.formats.output.base_writer import missing_column
from etiqueta.formats.source import PIECE_WORDS, Source
from etiqueta.formats.tokens.conllu import FIELDS
from etiqueta.text.document import LABEL, POS, WORD, Document

DOCSTART = "-DOCSTART-"
SENTENCE_ENDS = frozenset(".?!")

_ENOUGH_WORDS = 50


class Rows(NamedTuple):
    """A sentence: the cells of its rows in one list, and the marks and comments in front of it."""

    cells: list[str]
    before: str = ""


@dataclass(frozen=True)
class TokenLayout(Layout):
    """The file's own columns, which outlive a tagger that fills one of the same name."""

    columns: dict[str, list[str]]
    before: dict[int, str] = field(default_factory=dict)
    """The `-DOCSTART-` and comment lines in front of a word, by its index."""
    token_a_line: bool = True


def column_names(width: int, source: Source, heading: list[str] | None = None) -> list[str]:
    """The user's names, or those of the file's header, or the usual ones."""
    given = source.options.columns or heading
    if not given:
        middle = [POS, *(f"column{index}" for index in range(2, width - 1))]
        names = [WORD, *middle[: max(width - 2, 0)], LABEL][:width]
    else:
        names = list(given)
        if WORD not in names or len(set(names)) < len(names) or not all(names):
            raise source.error(f"column names must differ and include {WORD!r}, unlike {names}")
        if len(names) != width:
            raise source.error(f"{len(names)} column names were given, but the file has {width}")
    if source.labelled and width < 2:
        raise source.error("has words but no labels; expected a word and its label on each line")
    return names


def lacks_breaks(blank_lines: int, sentence_ends: int) -> bool:
    """Whether a file leaves it to punctuation to end its sentences."""
    return 5 * blank_lines < sentence_ends


def is_double_spaced(document: Document) -> bool:
    """Whether running text has had a blank line put after every word."""
    if not isinstance(document.source, TokenLayout):
        return False
    words = document.columns[WORD]
    if not _ENOUGH_WORDS < len(words) == len(document.lengths):
        return False
    return 1 < sum(word in SENTENCE_ENDS for word in words) < len(words) / 4


def gather(
    sentences: Iterable[Rows], names: list[str], token_a_line: bool = True
) -> Iterator[Document]:
    """Sentences as documents, which end at `-DOCSTART-` or when they have grown long."""
    width = len(names)
    cells: list[str] = []
    lengths: list[int] = []
    before: dict[int, str] = {}

    def document() -> Document:
        columns = {name: _unescaped(cells[at::width]) for at, name in enumerate(names)}
        made = Document.from_columns(columns, lengths)
        made.source = TokenLayout(dict(columns), before, token_a_line, words_only=True)
        return made

    for sentence, marks in sentences:
        if cells and (DOCSTART in marks or len(cells) >= PIECE_WORDS * width):
            yield document()
            cells, lengths, before = [], [], {}
        if marks:
            before[len(cells) // width] = before.get(len(cells) // width, "") + marks
        if sentence:
            cells += sentence
            lengths.append(len(sentence) // width)
    if cells:
        yield document()


def _unescaped(values: list[str]) -> list[str]:
    return list(map(unescape, values)) if "&#" in "".join(values) else values


def output_columns(document: Document, label: str | None) -> list[list[str]]:
    """The word, the input's own labels, then the predicted ones; or the word and `label`."""
    columns = document.columns
    layout = document.source
    if label is not None:
        if label not in columns:
            raise missing_column(label, document)
        chosen = [columns[WORD], columns[label]]
    elif isinstance(layout, TokenLayout) and layout.columns[WORD] == columns[WORD]:
        own = {**layout.columns, WORD: columns[WORD]}
        chosen = [values for name, values in own.items() if name in columns]
        chosen += [values for name, values in columns.items() if values is not own.get(name)]
    else:
        treebank = set(FIELDS) - {POS} if "deprel" in columns else {WORD}
        chosen = [columns[WORD], *(columns[name] for name in columns if name not in treebank)]
    if not all(map(all, chosen)):
        raise DataError("this format cannot hold an empty word or label; write jsonl")
    return chosen


def join_rows(rows: list[str], document: Document, before: dict[int, str]) -> str:
    """A row a line, with a blank line after each sentence."""
    for position, lines in before.items():
        if position < len(rows):
            rows[position] = lines + rows[position]
    return "".join(
        "\n".join(rows[first:stop]) + "\n\n" for first, stop in document.sentence_bounds()
    )
