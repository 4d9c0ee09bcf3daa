"""What a field's name says that it holds, and whether a table's first row names its columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from operator import methodcaller

from etiqueta.formats.source import Source, excerpt
from etiqueta.text.caching import bounded_cache
from etiqueta.text.document import ENTITIES, LABEL, NOUN_PHRASES, POS, WORD

Rows = Sequence[Sequence[str]]

is_word_heading = re.compile(r"(?i)words?|tokens?|forma?|palavras?").fullmatch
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
_SPAN_LABEL = re.compile(r"O|[BIELSU]-.+")
_CHUNK = re.compile(r"[BI]-(?:[NVP]P|S[NVP])")
_ENOUGH_ROWS = 10
_BARRED = re.compile(r"\S+\|(?:O|[BIELSU]-\S+)")
"""A word of spaCy's IOB files: `Ana|PROPN|B-PER`."""
_LAST_WORD = re.compile(r"\w*[a-zà-ÿ]{2}[.?!]+")
_NUMBER = re.compile("[0-9]{1,9}")
_ID = re.compile(r"\d+(?:[-.:_]\d+)*|T\d+|[A-Za-z]+[-_:]\d[\d_-]*|[0-9a-f-]{24,}")
WORD_FIELDS = ("word", "words", "tokens", "forms", "palavras", "token")

_TAGS = r"(?:[ _-]?(?:tags?|labels?|tokens|ids))?"
_MEANINGS = {
    POS: rf"u?pos{_TAGS}",
    ENTITIES: rf"(?:ner|ne|entity|entities|entidades?){_TAGS}",
    NOUN_PHRASES: rf"(?:chunks?|np|noun_phrases){_TAGS}",
    "xpos": rf"xpos{_TAGS}",
    "lemma": r"lemm?as?",
    "feats": r"feats",
    LABEL: rf"tags?|labels?|etiquetas|r[óo]tulos|(?:bio|iob2?|bilou){_TAGS}",
}
NAMED_TASKS = frozenset(_MEANINGS) - {LABEL}


@bounded_cache
def meaning(name: str) -> str | None:
    """The column that a name stands for; `label` if it says only that it holds labels."""
    folded = str(name).strip().lower()
    return next((key for key, pattern in _MEANINGS.items() if re.fullmatch(pattern, folded)), None)


def heading_names(cells: Sequence[str], rows: Rows = ()) -> list[str] | None:
    """The names that a header such as `word  tag` gives its columns; None for any other row.

    A column of any name holds the labels if it has tags in the `rows` below, and none here.
    """
    words = [at for at, cell in enumerate(cells) if is_word_heading(cell)]
    labels = [at for at, cell in enumerate(cells) if _LABEL.fullmatch(cell)]
    if words and not labels:
        rows = [row for row in rows if len(row) == len(cells)]
        labels = [at for at in tag_columns(rows)[:1] if _is_no_tag(cells[at], rows, at)]
    if len(words) != 1 or not labels or labels == words:
        return None
    names = [POS if _POS.fullmatch(cell) else cell.lower() for cell in cells]
    last = names.index(LABEL) if LABEL in names else labels[-1]
    names[words[0]], names[last] = WORD, LABEL
    return [
        name if name and name not in names[:at] else f"column{at}" for at, name in enumerate(names)
    ]


def tag_columns(rows: Rows) -> list[int]:
    """The columns of well-known tags, in rows of one width: entities first, then chunks."""
    ranks = {}
    for at, cells in enumerate(zip(*rows, strict=False)):
        if all(map(_SPAN_LABEL.fullmatch, cells)):
            ranks[at] = 3 if set(cells) == {"O"} else any(map(_CHUNK.fullmatch, cells))
        elif 2 * sum(bool(FAMILIAR_TAG.fullmatch(cell)) for cell in cells) > len(cells):
            ranks[at] = 2
    return sorted(ranks, key=ranks.__getitem__)


def _is_no_tag(cell: str, rows: Rows, at: int) -> bool:
    is_tag = FAMILIAR_TAG.fullmatch(cell) or _SPAN_LABEL.fullmatch(cell) or len(cell) < 2
    return not is_tag and all(cell not in (row[at], row[at][2:]) for row in rows)


def names_by_tags(rows: Rows, word: int) -> list[str] | None:
    """Names for the columns, given the word's. The label is the likeliest column of tags."""
    tags = [at for at in tag_columns(rows) if at > word]
    if not tags:
        return None
    names = ["id" if at < word else f"column{at}" for at in range(len(rows[0]))]
    if tagged := [at for at in tags[1:] if not _SPAN_LABEL.fullmatch(rows[0][at])]:
        names[tagged[0]] = POS
    names[word], names[tags[0]] = WORD, LABEL
    return names


def numbered_names(rows: Rows) -> list[str] | None:
    """The columns' names, if each row has its word's number, then the word, and tags further on."""
    first = [row[0].strip() for row in rows]
    if len(rows) < 2 or first[0] not in ("0", "1") or not all(map(_NUMBER.fullmatch, first)):
        return None
    counts = all(b in (int(first[0]), a + 1) for a, b in pairwise(map(int, first)))
    if not counts or len(set(first)) < 2 or 1 in tag_columns(rows) or has_texts(rows):
        return None
    return names_by_tags(rows, 1)


def check_unheaded(rows: Rows, source: Source, line: int) -> None:
    """Refuse rows with no header that plainly are not a word first and its label last."""
    if source.options.columns or not rows or len(rows[0]) < 2:
        return
    if source.options.format is None:
        check_words(rows, source, line)
    is_few = len(rows) <= _ENOUGH_ROWS
    if held := (None if is_few else _not_words(rows)) or _ids(rows, source):
        middle = [f"column{at}" for at in range(2, len(rows[0]) - 1)]
        rest = [WORD] if held == LABEL else [WORD, *middle, LABEL][: len(rows[0]) - 1]
        example = ",".join([held, *rest])
        raise source.error(
            f"the first column holds {held}s, not words; name the columns, as in "
            f"--columns {example}",
            line,
        )
    # A title ends in a plain word or a year, where the other rows end in tags in capitals.
    last, others = rows[0][-1], [row[-1] for row in rows[1:]]
    is_title = last != last.upper() or (last.isdigit() and len(last) == 4)
    are_iob = len(set(others)) > 1 and all(map(_SPAN_LABEL.fullmatch, others))
    is_name = len(last) > 3 and last[1:4].isalpha() and last[-2].isalpha()
    is_header = are_iob and is_name and _is_no_tag(last, rows[1:], -1)
    if is_header or (is_title and not is_few and "".join(others).isupper()):
        raise source.error(
            f"{excerpt(' '.join(rows[0]))} looks like a title or a header; remove it, or "
            "name the columns (--columns) if it is a word and its label",
            line,
        )


def _not_words(rows: Rows) -> str | None:
    """What the first column holds in place of words: `number`s that count rows, or `label`s."""
    first = [row[0].strip() for row in rows]
    if len(rows[0]) > 2 and all(cell.isdecimal() and len(cell) < 10 for cell in first):
        steps = pairwise(map(int, first))
        return "number" if all(b in (0, 1, a, a + 1) for a, b in steps) else None
    tags_first, tags_last = (
        sum(bool(FAMILIAR_TAG.fullmatch(row[at])) for row in rows) / len(rows) for at in (0, -1)
    )
    return LABEL if tags_first > 0.7 and tags_last < 0.3 and len(set(first)) > 1 else None


def _ids(rows: Rows, source: Source) -> str | None:
    """`id`, if every row opens with something like `7`, `1-2` or `doc_12`."""
    first = [row[0].strip() for row in rows]
    if source.options.format is not None or len(set(first)) < 2:
        return None
    # Beside a lone label, numbers that repeat are the words of a corpus of symbols.
    is_symbols = len(rows[0]) == 2 and len(set(first)) < len(first)
    are_numerals = is_symbols or end_in_tags([row[:2] for row in rows])
    return "id" if all(map(_ID.fullmatch, first)) and not are_numerals else None


def end_in_tags(rows: Rows) -> bool:
    """Whether most rows end in a well-known tag."""
    tagged = sum(len(row) > 1 and bool(FAMILIAR_TAG.fullmatch(row[-1].strip())) for row in rows)
    return 2 * tagged > len(rows)


def has_texts(rows: Rows) -> bool:
    """Whether most rows hold a phrase or a sentence, where a corpus would have a word."""
    phrases = [max(map(str.strip, row), key=methodcaller("count", " "), default="") for row in rows]
    least = 3 if end_in_tags(rows) else 1
    # Tags with spaces in them, such as `N M S`, are in capitals, or else they repeat.
    texts = [each for each in phrases if each.count(" ") >= least and not each.isupper()]
    is_most = 2 * len(texts) >= len(rows) + (least > 1 or len(rows) > 2)
    return is_most and 2 * len(set(texts)) > len(texts)


def name_the_texts(cells: Sequence[str]) -> str:
    longest = max(cells, key=len)
    names = ["text" if at == cells.index(longest) else f"column{at}" for at in range(len(cells))]
    return (
        f"has texts such as {excerpt(longest)}, and no header that names their column; name the "
        f"columns, as in --columns {','.join(names)}"
    )


def check_words(rows: Rows, source: Source, line: int) -> None:
    """Refuse rows that open with a whole sentence, or that are the words of one."""
    if source.options.columns or source.options.format == "columns":
        return
    firsts = [row[0].strip() for row in rows if row]
    if rows and all(_BARRED.fullmatch(cell) for row in rows for cell in row):
        cause = "a bar joins each word to its labels; read it with --from word_tag --delimiter '|'"
        raise source.error(cause, line)
    if 2 * sum(first.count(" ") > 2 for first in firsts) > len(firsts):
        raise source.error(
            f"a whole sentence, {excerpt(max(firsts, key=len))}, stands where a word should; if "
            "these are texts, name their column with --text-field, or else with --columns",
            line,
        )
    closed = sum(len(row) > 2 and bool(_LAST_WORD.fullmatch(row[-1])) for row in rows)
    if 2 * closed > len(rows):
        raise source.error(
            "the lines look like sentences rather than words and their labels; read them with "
            "--from lines, or name the columns with --columns",
            line,
        )
