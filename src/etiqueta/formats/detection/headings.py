"""The first row of a table of words: the names of its columns, a title, or already a word."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from etiqueta.errors import DataError
from etiqueta.formats.source import Source, excerpt
from etiqueta.text.document import LABEL, POS, WORD

_WORD = re.compile(r"(?i)words?|tokens?|forma?|palavras?")
_POS = re.compile(r"(?i)u?pos(?:[_-]?tags?)?|classe")
_LABEL = re.compile(
    r"(?i:(?:\w+[_-])?(?:[ux]?pos|tags?|labels?|ner?|iob2?|bio|chunks?|entit(?:y|ies)|noun_phrases"
    r"|class|category|etiquetas?|r[óo]tulos?|classes?|categorias?|entidades?))|np"
)
# Common tags of Universal Dependencies, Mac-Morpho, the Penn Treebank, Floresta and IOB.
FAMILIAR_TAG = re.compile(
    r"(?:ADJ|ADP|ADV|AUX|[CS]?CONJ|DET|INTJ|NOUN|NUM|PART|PRON|PROPN|PUNCT|SYM|VERB"
    r"|ART|N|NPROP|V|VAUX|PREP|PCP|PDEN|KC|KS|PRO(?:ADJ|PESS|SUB)"
    r"|NN[PS]*|VB[DGNPZ]?|DT|JJ|IN|RB|PRP|CD|v-fin|v-inf|prp|O|[BIELSU]-[A-Z]{2,})(?:[|+-].*)?"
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


def check_unheaded(rows: Sequence[Sequence[str]], source: Source, line: int) -> None:
    """Refuse rows with no header that plainly are not a word first and its label last."""
    if source.options.columns or len(rows) <= _ENOUGH_ROWS or len(rows[0]) < 2:
        return
    if held := _not_words(rows):
        example = f"{LABEL},{WORD}" if held == LABEL else f"{held},{WORD},{LABEL}"
        raise source.error(
            f"the first column holds {held}s, not words; name the columns, as in "
            f"--columns {example}",
            line,
        )
    # A title ends in a plain word or a year, where the other rows end in tags in capitals.
    last = rows[0][-1]
    others = "".join(row[-1] for row in rows[1:])
    if (last != last.upper() or (last.isdigit() and len(last) == 4)) and others.isupper():
        raise DataError(
            f"{excerpt(' '.join(rows[0]))} looks like a title or a header; remove it, or "
            "name the columns (--columns) if it is a word and its label",
            source.name,
            line,
        )


def _not_words(rows: Sequence[Sequence[str]]) -> str | None:
    """What the first column holds in place of words: `number`s that count rows, or `label`s."""
    first = [row[0].strip() for row in rows]
    if len(rows[0]) > 2 and all(cell.isdecimal() and len(cell) < 10 for cell in first):
        steps = pairwise(map(int, first))
        return "number" if all(b in (0, 1, a, a + 1) for a, b in steps) else None
    tags_first, tags_last = (
        sum(bool(FAMILIAR_TAG.fullmatch(row[at])) for row in rows) / len(rows) for at in (0, -1)
    )
    return LABEL if tags_first > 0.7 and tags_last < 0.3 and len(set(first)) > 1 else None
