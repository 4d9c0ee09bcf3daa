"""What column files and `word_TAG` files share: rows of a word and its labels."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from etiqueta.errors import DataError
from etiqueta.formats.encoding import unescape
from etiqueta.formats.source import PIECE_WORDS, Layout, Source
from etiqueta.formats.tokens.conllu import FIELDS
from etiqueta.text.document import BLANK, LABEL, POS, WORD, Document, missing_column

DOCSTART = "-DOCSTART-"
SENTENCE_ENDS = frozenset(".?!")

_ENOUGH_WORDS = 50
_ONLY_IF_ASKED = frozenset({"lemma", "feats"})
"""Columns that are written only if the file had them, or `label` names them."""
_LONGEST_SENTENCES = 100
"""More words than this between blank lines, on average, are not sentences."""
_MARK_LINE = re.compile(rf"\n{{0,3}}{DOCSTART}.*\s*")
_BLANK_LINES = re.compile(r"\n\s*\n")
_INSIDE = re.compile(r"(?i:[IEL])(?:[-_].+)|I|.+[-_][IEL]")


class Rows(NamedTuple):
    """A sentence: the cells of its rows in one list, and the marks and comments in front of it."""

    cells: list[str]
    before: str = ""
    is_guessed: bool = False
    """Whether only its punctuation says that the sentence ends here."""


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


def lacks_breaks(text: str, sentence_ends: int) -> bool:
    """Whether a file that opens so leaves it to punctuation to end its sentences.

    Blank lines win, unless they are too far apart to be anything but the ends of documents.
    """
    words = _MARK_LINE.sub("\n", text).strip()
    breaks = len(_BLANK_LINES.findall(words))
    is_sparse = not breaks or words.count("\n") > _LONGEST_SENTENCES * (breaks + 1)
    return is_sparse and 5 * breaks < sentence_ends


def is_double_spaced(document: Document) -> bool:
    """Whether running text has had a blank line put after every word."""
    if not isinstance(document.source, TokenLayout):
        return False
    words = document.columns[WORD]
    if not _ENOUGH_WORDS < len(words) == len(document.lengths):
        return False
    return 1 < sum(word in SENTENCE_ENDS for word in words) < len(words) / 4


def documents_of(
    sentences: Iterable[Rows],
    names: list[str],
    token_a_line: bool = True,
    heading: list[str] | None = None,
) -> Iterator[Document]:
    """Sentences as documents, which end at `-DOCSTART-` or when they have grown long."""
    width = len(names)
    fields = dict(zip(names, heading, strict=True)) if heading and any(heading) else {}
    labels = [at - width for at, name in enumerate(names) if name != WORD]
    cells: list[str] = []
    lengths: list[int] = []
    before: dict[int, str] = {}
    is_open = has_outside = False

    def document() -> Document:
        plain = list(map(unescape, cells)) if "&#" in "".join(cells) else cells
        columns = {name: plain[at::width] for at, name in enumerate(names)}
        made = Document.from_columns(columns, lengths)
        own = dict(columns)
        made.source = TokenLayout(own, before, token_a_line, fields=fields, words_only=True)
        return made

    for sentence, marks, is_guessed in sentences:
        has_outside = has_outside or "O" in sentence[width - 1 :: width]
        if is_open and sentence and not marks:
            pairs = ((cells[at], sentence[width + at]) for at in labels)
            if any(_continues(last, label, has_outside) for last, label in pairs):
                cells += sentence
                lengths[-1] += len(sentence) // width
                is_open = is_guessed
                continue
        if cells and (DOCSTART in marks or len(cells) >= PIECE_WORDS * width):
            yield document()
            cells, lengths, before = [], [], {}
        if marks:
            before[len(cells) // width] = before.get(len(cells) // width, "") + marks
        if sentence:
            cells += sentence
            lengths.append(len(sentence) // width)
        is_open = is_guessed and bool(sentence)
    if cells:
        yield document()


def _continues(last: str, label: str, has_outside: bool) -> bool:
    """Whether a span that holds a full stop goes on past it."""
    if last == "O" or label == "O":
        return False
    return bool(_INSIDE.fullmatch(label)) or (has_outside and last == label and label.isalpha())


def _own_layout(document: Document) -> TokenLayout | None:
    layout = document.source
    is_own = isinstance(layout, TokenLayout) and layout.columns[WORD] == document.columns[WORD]
    return layout if is_own else None


def output_names(document: Document, label: str | None) -> list[str]:
    """The columns that are written. Of a treebank's, those are the word and UPOS."""
    columns = document.columns
    if label is not None:
        if label not in columns:
            raise missing_column(label, document)
        return [WORD, label]
    left_out = set(FIELDS) - {POS} if "deprel" in columns else {WORD, *_ONLY_IF_ASKED}
    if layout := _own_layout(document):
        left_out = {WORD, *(_ONLY_IF_ASKED - layout.columns.keys())}
    return [WORD, *(name for name in columns if name not in left_out)]


def output_columns(document: Document, label: str | None) -> list[list[str]]:
    """The word, the input's own labels, then the predicted ones; or the word and `label`."""
    columns = document.columns
    if label is None and (layout := _own_layout(document)):
        own = {**layout.columns, WORD: columns[WORD]}
        if layout.fields and LABEL in own:  # With no header, only its place marks the label.
            own[LABEL] = own.pop(LABEL)
        chosen = [values for name, values in own.items() if name in columns]
        new = [name for name in columns if columns[name] is not own.get(name)]
        chosen += [columns[name] for name in new if name not in _ONLY_IF_ASKED]
    else:
        chosen = [columns[name] for name in output_names(document, label)]
    if not all(columns[WORD]):
        raise DataError("this format cannot hold an empty word; write jsonl")
    return [values if all(values) else [v or BLANK for v in values] for values in chosen]


def join_rows(rows: list[str], document: Document, before: dict[int, str]) -> str:
    """A row a line, with a blank line after each sentence."""
    for position, lines in before.items():
        if position < len(rows):
            rows[position] = lines + rows[position]
    sentences = (rows[first:stop] for first, stop in document.sentence_bounds())
    return "".join("\n".join(sentence) + "\n\n" for sentence in sentences)
