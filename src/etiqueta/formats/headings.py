"""The first row of a table of words: the names of its columns, a title, or already a word."""

from __future__ import annotations

import re
from collections.abc import Sequence

from etiqueta.errors import DataError
from etiqueta.formats.source import Source, excerpt
from etiqueta.text.document import LABEL, POS, WORD

_WORD = re.compile(r"(?i)words?|tokens?|forma?|palavras?")
_POS = re.compile(r"(?i)u?pos(?:[_-]?tags?)?|classe")
_LABEL = re.compile(
    r"(?i:(?:\w+[_-])?(?:[ux]?pos|tags?|labels?|ner?|iob2?|bio|chunks?|entit(?:y|ies)|noun_phrases"
    r"|class|category|etiquetas?|r[óo]tulos?|classes?|categorias?|entidades?))|np"
)
_ENOUGH_ROWS = 10


def heading_names(cells: Sequence[str]) -> list[str] | None:
    """The names that a header such as `word  tag` gives its columns; None for any other row."""
    words = [at for at, cell in enumerate(cells) if _WORD.fullmatch(cell)]
    labels = [at for at, cell in enumerate(cells) if _LABEL.fullmatch(cell)]
    if len(words) != 1 or not labels:
        return None
    names = [POS if _POS.fullmatch(cell) else cell.lower() for cell in cells]
    last = names.index(LABEL) if LABEL in names else labels[-1]
    names[words[0]], names[last] = WORD, LABEL
    return [
        name if name and name not in names[:at] else f"column{at}" for at, name in enumerate(names)
    ]


def is_word_heading(cell: str) -> bool:
    return bool(_WORD.fullmatch(cell))


def refuse_title(rows: Sequence[Sequence[str]], source: Source, line: int) -> None:
    """Refuse a first row that ends in a plain word, when all others end in tags in capitals."""
    if source.options.columns or len(rows) <= _ENOUGH_ROWS or len(rows[0]) < 2:
        return
    last = rows[0][-1]
    others = "".join(row[-1] for row in rows[1:])
    if (last != last.upper() or (last.isdigit() and len(last) == 4)) and others.isupper():
        raise DataError(
            f"{excerpt(' '.join(rows[0]))} looks like a title or a header; remove it, or "
            "name the columns (--columns) if it is a word and its label",
            source.name,
            line,
        )
