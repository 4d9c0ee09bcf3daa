"""The words of a run of characters between spaces, as far as they can be told without context.

Each word gets a one-letter kind, so that later steps can search a text's kinds as a string:

    l  lower-case word     C  capitalised word     O  capitalised word that opens sentences
    d  number              .  period               !  question or exclamation marks
    e  ellipsis            ,  comma                :  colon or semicolon
    (  opening mark        )  closing mark         "  quote that stands alone
    -  dash                *  bullet               s  any other symbol
    a  abbreviation's own period                   ?  second word of a doubtful contraction
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator

from etiqueta.text.contractions import AMBIGUOUS
from etiqueta.text.conventions import Conventions
from etiqueta.text.normalization import normalize
from etiqueta.text.wordlists import ABBREVIATIONS, BEFORE_NUMBERS, OPENERS, TITLES

Scanned = tuple[tuple[str, ...], str, bytes]
"""Forms, kinds, and each word's start and end within the run as native 64-bit integers."""

_CACHED_RUNS = 200_000
_LONGEST_CACHED_RUN = 64

_MARKS = "\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe00-\ufe0f"
_INVISIBLE = "\u00ad\u200b-\u200d\u2060\ufeff"
_PART = rf"[\w{_MARKS}{_INVISIBLE}]"
_LETTER = rf"(?:[^\W\d_][{_MARKS}]{{0,3}}+)"
_PICTURE = "[\u2600-\u27bf\U0001f300-\U0001faff]"
# Every repetition is possessive, and bounded if what follows it can fail: time stays linear.
_TOKEN = re.compile(
    rf"""[{_INVISIBLE}]*+(?:
      (?i:https?://|ftp://|www\.)
        (?:[.,;:!?'’]{{0,3}}+(?:[^\s<>"“”«»()\[\].,;:!?'’…]|\([^\s()]{{1,80}}+\)))++
    | \w[\w.+-]{{0,63}}+@[\w-]{{1,63}}+(?:\.[\w-]++)++
    | (?:[\w-]{{2,63}}+\.){{1,4}}(?:com|org|net|gov|edu|br|pt|io)\b(?:/[\w/-]*+)?+
    | [A-Z][A-Za-z]?+[A-Za-z]?+\$(?!\$)
    | (?i:[nd]r?|sra?|eng|prof|ex)\.[ºª]s?+
    | (?:Ph\.D|p\.ex|{_LETTER}(?:\.{_LETTER}(?!{_PART}))++)
    | (?:[#@](?={_LETTER}))?+{_PART}++
        (?: (?:[-\u2010\u2011]|['’´](?={_LETTER})|(?<=[A-Z])&(?=[A-Z])|(?<=\d)[.,:/](?=\d)
              |(?<=\d)\.(?=[ºª])){_PART}++
          | (?<=\d)°(?![CF])
          | (?:(?<=\be)/ou|(?<=\b[kK]m)/h|(?<=\bS)/A|(?<=\bm)/s)\b
          | \((?:s|a|as|es)\)
        )*+
    | \.{{2,}}+ | [!?]++ | -{{2,}}+ | \*++ | ={{2,}}+ | `` | ''
    | [\U0001f1e6-\U0001f1ff]{{2}}
    | \S(?:\u200d{_PICTURE}|[{_MARKS}\U0001f3fb-\U0001f3ff])*+
    )[{_INVISIBLE}]*+ | [{_INVISIBLE}]++""",
    re.VERBOSE,
)
_PUNCTUATION = {
    **dict.fromkeys("([{«“‘„‹¿¡`", "("),
    **dict.fromkeys(")]}»”’›", ")"),
    **dict.fromkeys("\"'", '"'),
    **dict.fromkeys("-–—―\u2010\u2011", "-"),
    **dict.fromkeys("*•·▪●◦■►", "*"),
    **dict.fromkeys("!?", "!"),
    **dict.fromkeys(":;", ":"),
    ",": ",",
    ".": ".",
    "…": "e",
}
_ABBREVIATED = TITLES | ABBREVIATIONS | BEFORE_NUMBERS
_INITIALS = re.compile(r"[^\W\d_](?:\.[^\W\d_])*")
_INVISIBLES = "\u00ad\u200b\u200c\u200d\u2060\ufeff"


class Scanner(dict[str, Scanned]):
    """A bounded cache from runs of characters to their words."""

    def __init__(self, conventions: Conventions) -> None:
        self.conventions = conventions

    def __missing__(self, run: str) -> Scanned:
        forms: list[str] = []
        kinds = []
        offsets = array("q")
        for start, end, plain, kind in _tokens(run):
            pieces = self.conventions.split(plain)
            if pieces:
                forms += pieces
                doubtful = len(pieces) == 2 and plain.lower() in AMBIGUOUS
                kinds.append(kind + ("?" if doubtful else "l" * (len(pieces) - 1)))
                offsets.extend((start, end) * len(pieces))
            else:
                forms.append(run[start:end])
                kinds.append(kind)
                offsets.extend((start, end))
        scanned = tuple(forms), "".join(kinds), offsets.tobytes()
        if len(run) <= _LONGEST_CACHED_RUN:
            if len(self) >= _CACHED_RUNS:
                self.clear()
            self[run] = scanned
        return scanned


def _tokens(run: str) -> Iterator[tuple[int, int, str, str]]:
    """Each written token's start, end, normalised spelling and kind."""
    if run.isalpha():
        yield 0, len(run), run, _word_kind(run)
        return
    previous, previous_end = "", -1
    for match in _TOKEN.finditer(run):
        start, end = match.span()
        plain = token = match[0]
        if not token.isalnum() and not token.isascii():
            token = token.strip(_INVISIBLES)
            plain = normalize(token)
        kind = _PUNCTUATION.get(token[:1]) or _word_kind(plain)
        attached = start == previous_end
        if kind == ".":
            if len(token) > 1:
                kind = "e"
            elif attached and (previous.lower() in _ABBREVIATED or _INITIALS.fullmatch(previous)):
                kind = "a"
        elif kind == '"':
            following = run[end : end + 1]
            if following.isalnum() or (not attached and following.strip() not in ",.;:!?)"):
                kind = "("
            elif attached:
                kind = ")"
        yield start, end, plain, kind
        previous, previous_end = plain, end


def _word_kind(word: str) -> str:
    first = word[:1]
    if first.isupper():
        return "O" if word.lower() in OPENERS else "C"
    return "l" if first.isalpha() else "d" if first.isdigit() else "s"
