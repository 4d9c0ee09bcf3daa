"""The words of a text, as far as each run of characters between spaces tells them by itself."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator
from itertools import chain
from operator import itemgetter
from struct import Struct

import numpy as np

from etiqueta.text.abbreviations import is_numbered, may_be_abbreviated
from etiqueta.text.conventions import Conventions
from etiqueta.text.homographs import is_doubtful
from etiqueta.text.normalization import normalize
from etiqueta.text.wordlists import OPENERS
from etiqueta.text.words import Words

Scanned = tuple[tuple[str, ...], bytes]
"""A run's forms, and a record for each: start, end, kind, and on the last the run's width + 1.

A run with no words has one record, of kind zero.
"""
_record = Struct("4i").pack

# A long text is scanned a block at a time, which bounds the memory beyond the result's own.
_BLOCK_CHARACTERS = 1 << 16
_SPACE = re.compile(r"\s")
_CACHED_RUNS = 200_000
_LONGEST_CACHED_RUN = 64

_MARKS = "\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe00-\ufe0f"
_INVISIBLE = "\u00ad\u200b\u200c\u200d\u2060\ufeff"
# Unicode normalisation is quadratic in a run of accents, so a token takes no more than 30 in a row.
_RAISED = "¹²³⁰⁴-⁹"
_PART = rf"(?:[^\W{_RAISED}][{_MARKS}{_INVISIBLE}]{{0,30}}+)"
_LETTER = rf"(?:[^\W\d_{_RAISED}][{_MARKS}]{{0,3}}+)"
_PICTURE = "[\u2600-\u27bf\U0001f300-\U0001faff]"
_EMOTICON = r"""
    (?: >?[:;=]['’]?[-^]?(?:\)++|\(++) | [:;=]-[DPpOo/\\|*]
      | (?<!\w)(?:[:;=](?:D++|[PpOoSsBv3/\\|*@$\]])|[oO0][._][oO0](?<![oO]\.o)(?<!O\.O)(?<!0\.0))
      | (?<=[a-zà-ÿ]{3})(?::[DP/]|<3++) | (?<!\w)</?3++(?![.,]\d|%)
      | \^[_.-]?\^ | -[_.]- | >[_.]?< | \*[-_.]\* | ;[-_]; | ¬¬ | \\[oO]/
    )(?![\w/])"""
_ENDS_OF_NAMES = """
    com org net gov edu br pt io info biz dev app tv co uk fr ly gl mz
    pdf doc docx xls xlsx ppt pptx odt ods odp rtf txt md tex epub csv tsv json jsonl xml yaml yml
    toml ini cfg conf log sql db htm html css js ts php py ipynb java jar cpp rb sh bat exe msi dll
    apk dmg iso bin dat bak tmp zip rar 7z tar gz jpg jpeg png gif svg bmp webp heic tif tiff psd
    dwg mp3 mp4 m4a wav ogg flac avi mov mkv wmv srt
""".split()
"""Top-level domains and the extensions of files."""
# A capitalised word that ends the run is the next sentence, typed with no space before it.
_NO_NEW_SENTENCE = r"(?![.!?][A-ZÀ-Ý][a-zà-ÿ]{0,20}+,?$)"
# Every repetition is possessive, and bounded if what follows it can fail: time stays linear.
_TOKEN = re.compile(
    rf"""[{_INVISIBLE}]*+(?:
      (?i:https?://|ftp://|www\.)
        (?:(?![{_MARKS}]{{30}}){_NO_NEW_SENTENCE}[.,;:!?'’]{{0,3}}+
           (?:[^\s<>"“”«»()\[\].,;:!?'’…]|\([^\s()]{{1,80}}+\)))++
    | \w[\w.+-]{{0,63}}+@[\w-]{{1,63}}+\.[\w-]++(?:{_NO_NEW_SENTENCE}\.[\w-]++)*+
    | \w[\w-]{{0,62}}+\.(?:[\w-]{{1,63}}+\.){{0,3}}
        (?:{"|".join(_ENDS_OF_NAMES)}|{"|".join(_ENDS_OF_NAMES).upper()}|[a-z]{{2}}(?=/\w))\b
        (?:/[\w/-]*+)?+
    | (?P<face>{_EMOTICON} | [-=]{{1,2}}+>)
    | (?i:s/n[ºo]?|c/c)\b | [cpsq]/(?![a-z]\b) | [CPSQ]/(?!\w)
    | [A-Z][A-Za-z]?+[A-Za-z]?+\$(?!\$)
    | (?i:[nd]r?|sra?|eng|prof|ex)\.[ºª]s?+
    | (?:Ph\.D|p\.ex|(?!é){_LETTER}(?:\.{_LETTER}(?!{_PART}))++)
    | (?:[#@](?=_?{_LETTER})|(?<!\w)\$(?=[A-Z]{{3}}))?+{_PART}++
        (?: (?:[-\u2010\u2011]|['’´](?={_LETTER})|(?<=[A-Z])&(?=[A-Z])|(?<=\d)[.,:/](?=\d)
              |(?<=\d)\.(?=[ºª])){_PART}++
          | (?<=\d)°(?![CF])
          | (?:(?<=\be)/ou|(?<=\b[kK]m)/h|(?<=\bS)/[Aa]|(?<=\bm)/s)\b
          | \((?:s|a|as|es)\)
          | (?<![^\W\d]{{3}})(?<!\d{{4}})[{_RAISED}]++
        )*+
    | \.{{2,}}+ | [!?]++ | -{{2,}}+ | \*++ | ={{2,}}+ | \#{{2,}}+(?!\w) | [{_RAISED}]++ | `` | ''
    | [\U0001f1e6-\U0001f1ff]{{2}}
    | \S(?:\u200d{_PICTURE}|[{_MARKS}\U0001f3fb-\U0001f3ff]){{0,30}}+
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

is_emotive = re.compile(f"(?:{_EMOTICON})$|{_PICTURE}|[\U0001f1e6-\U0001f1ff]", re.VERBOSE).match
"""Whether a word is an emoticon or an emoji."""


class Scanner(dict[str, Scanned]):
    """A bounded cache from runs of characters to their words."""

    def __init__(self, conventions: Conventions) -> None:
        self.conventions = conventions

    def __missing__(self, run: str) -> Scanned:
        scanned = self._scan_plain(run) or self._scan_any(run)
        if len(run) <= _LONGEST_CACHED_RUN:
            if len(self) >= _CACHED_RUNS:
                self.clear()
            self[run] = scanned
        return scanned

    def _scan_plain(self, run: str) -> Scanned | None:
        """A short cut for nearly all new runs: one word, perhaps with a comma or a period."""
        word = run[:-1] if run.endswith((",", ".")) else run
        if not word.isalpha() or self.conventions.split(word):
            return None
        size, kind = len(word), ord(_word_kind(word))
        if word is run:
            return (run,), _record(0, size, kind, size + 1)
        if size < 3 or may_be_abbreviated(word):
            return None
        mark = run[-1]
        return (word, mark), _record(0, size, kind, 0) + _record(
            size, size + 1, ord(mark), size + 2
        )

    def _scan_any(self, run: str) -> Scanned:
        forms: list[str] = []
        records = array("i")
        for start, end, plain, kind in _tokens(run):
            pieces = self.conventions.split(plain)
            if not pieces or (run.startswith(".", end) and is_numbered(plain)):
                pieces = (run[start:end],)
            forms += pieces
            records.extend((start, end, ord(kind), 0))
            if len(pieces) > 1:
                later = "?" if len(pieces) == 2 and is_doubtful(plain) else "l"
                records.extend((start, end, ord(later), 0) * (len(pieces) - 1))
        if not forms:
            return (), _record(0, 0, 0, len(run) + 1)
        records[-1] = len(run) + 1
        return tuple(forms), records.tobytes()

    def scan(self, text: str) -> Words:
        """The words of `text`, with every doubtful token in two."""
        forms: list[str] = []
        kinds: list[str] = []
        starts: list[int] = []
        ends: list[int] = []
        for offset, block in _blocks(text):
            runs = block.replace("\n", " ").replace("\r", " ").split(" ")
            scanned = list(map(self.__getitem__, runs))
            forms += chain.from_iterable(map(itemgetter(0), scanned))
            records = np.frombuffer(b"".join(map(itemgetter(1), scanned)), np.intc)
            start, end, kind, advance = records.reshape(-1, 4).T
            origin = advance.cumsum() - advance + offset
            is_word = kind.astype(bool)
            starts += (origin + start)[is_word].tolist()
            ends += (origin + end)[is_word].tolist()
            kinds.append(kind[is_word].astype(np.uint8).tobytes().decode())
        return Words(text, forms, "".join(kinds), starts, ends)


def _blocks(text: str) -> Iterator[tuple[int, str]]:
    start = 0
    while start < len(text):
        space = _SPACE.search(text, start + _BLOCK_CHARACTERS)
        stop = space.end() if space else len(text)
        yield start, text[start:stop]
        start = stop


def _tokens(run: str) -> Iterator[tuple[int, int, str, str]]:
    """Each written token's start, end, normalised spelling and kind."""
    previous, previous_end = "", -1
    for match in _TOKEN.finditer(run):
        start, end = match.span()
        plain = token = match[0]
        if not token.isalnum() and not token.isascii():
            token = token.strip(_INVISIBLE)
            plain = normalize(token)
        kind = "s" if match["face"] else _PUNCTUATION.get(token[:1]) or _word_kind(plain)
        attached = start == previous_end
        if kind == ".":
            is_inner = run.startswith(",", end) and previous.isalpha()
            if len(token) > 1:
                kind = "e"
            elif attached and (is_inner or may_be_abbreviated(previous)):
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
