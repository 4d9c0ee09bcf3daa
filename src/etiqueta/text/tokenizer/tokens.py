"""The written tokens in a run of characters between spaces."""

from __future__ import annotations

import re
from collections.abc import Iterator

from etiqueta.text.normalization import INVISIBLE, normalize
from etiqueta.text.tokenizer.abbreviations import NUMBERED, may_be_abbreviated
from etiqueta.text.wordlists import OPENERS

_MARKS = "\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe00-\ufe0f"
_RAISED = "¹²³⁰⁴-⁹"
# Unicode normalisation is quadratic in a run of accents, so a token takes no more than 30 in a row.
_PART = rf"(?:[^\W{_RAISED}][{_MARKS}{INVISIBLE}]{{0,30}}+)"
_LETTER = rf"(?:[^\W\d_{_RAISED}][{_MARKS}]{{0,3}}+)"
_PICTURE = "[\u231a\u231b\u23e9-\u23f3\u2600-\u27bf\u2b05-\u2b55\U0001f300-\U0001faff]"
_MODIFIERS = "\U0001f3fb-\U0001f3ff\U000e0020-\U000e007f"
"""Skin tones, and the letters that name a region's flag."""
_EMOTICON = r"""
    (?: >?[:;=]['’]?[-^]?(?:\)++|\(++) | [:;=]-[DPpOo/\\|*]
      | (?<!\w)(?:[:;=](?:['’]?D++|[PpOoSsBv3/\\|*@$\]])
                 |[oO0][._][oO0](?<![oO]\.o)(?<!O\.O)(?<!0\.0))
      | (?<=[a-zà-ÿ]{3})(?::[DP/]|<3++) | (?<!\w)</?3++(?![.,]\d|%)
      | \^[_.-]?\^ | -[_.]- | >[_.]?< | \*[-_.]\* | ;[-_]; | ¬¬ | \\[oO]/
    )(?![\w/])"""
_ENDS_OF_NAMES = """
    com org net gov edu br pt io info biz dev app tv co uk fr ly gl mz cv es it us ru cn jp nl ch
    gg xyz tech shop store cloud
    pdf doc docx xls xlsx ppt pptx odt ods odp rtf txt md tex epub csv tsv json jsonl xml yaml yml
    toml ini cfg conf log sql db htm html css js ts php py ipynb java jar cpp rb sh bat exe msi dll
    apk dmg iso bin dat bak tmp zip rar 7z tar gz jpg jpeg png gif svg bmp webp heic tif tiff psd
    dwg mp3 mp4 m4a wav ogg flac avi mov mkv wmv srt odg xlsm ppsx pps mobi eml ics vcf ofx pfx
    jsx tsx scss asp aspx jsp cs rs kt lua ps1 env lock deb rpm tgz bz2 xz pkl parquet sqlite
    ico eps cdr dxf kml shp ttf otf aac wma opus webm mpg mpeg flv
""".split()
"""Top-level domains and the extensions of files."""
# A capitalised word that ends the run is the next sentence, typed with no space before it.
_NO_NEW_SENTENCE = r"(?![.!?][A-ZÀ-Ý][a-zà-ÿ]{0,20}+,?$)"
# A code is groups of capitals and digits, with a digit after a letter. One period may be a
# sentence's end with no space after it, so the groups around it must then look like a code's.
_GROUP = r"(?:[A-Z\d]{1,20}+(?!\w))"
_MIXED = r"(?=[A-Z\d]{0,20}(?:[A-Z]\d|\d[A-Z]))"
_CODE = rf"""
    (?=[\d./-]{{0,40}}+[A-Z][A-Z./-]{{0,40}}+\d)
    (?=(?:{_GROUP}[/-]){{0,4}}+
       (?: {_GROUP}\.{_GROUP}(?:[/-]{_GROUP}){{0,4}}+\.{_GROUP} | [A-Z]{{2,5}}+\.\d{{3}}
         | {_MIXED}{_GROUP}\.(?:\d|[A-Z]{{2}}) | [A-Z]{{1,4}}+\.{_MIXED}{_GROUP} ))
    (?!(?i:{"|".join(sorted(map(re.escape, NUMBERED)))})\.\d)
    {_GROUP}(?:[./-]{_GROUP})++"""
# Every repetition is possessive, and bounded if what follows it can fail: time stays linear.
_TOKEN = re.compile(
    rf"""[{INVISIBLE}]*+(?:
      (?i:https?://|ftp://|www\.)
        (?:(?![{_MARKS}]{{30}}){_NO_NEW_SENTENCE}[.,;:!?'’]{{0,3}}+
           (?:[^\s<>"“”«»()\[\].,;:!?'’…]|\([^\s()]{{1,80}}+\)))++
    | \w[\w.+-]{{0,63}}+@[\w-]{{1,63}}+\.[\w-]++(?:{_NO_NEW_SENTENCE}\.[\w-]++)*+
    | \w[\w-]{{0,62}}+\.(?:[\w-]{{1,63}}+\.){{0,3}}
        (?:{"|".join(_ENDS_OF_NAMES)}|{"|".join(_ENDS_OF_NAMES).upper()}|[a-z]{{2}}(?=/\w))\b
        (?:/(?:[\w/%~-]|\.(?=[a-z]{{2,4}}\b)|\?(?=\w{{1,40}}+=)|[=&\#](?=\w))*+)?+
    | @\w{{1,30}}+(?:\.[a-z\d_]{{2,30}}+(?!\w))++
    | {_CODE}
    | (?P<face>{_EMOTICON} | [-=]{{1,2}}+>)
    | (?i:s/n[ºo]?|c/c)\b | [cpsq]/(?![a-z]\b) | [CPSQ]/(?!\w)
    | [A-Z][A-Za-z]?+[A-Za-z]?+\$(?!\$)
    | (?i:[nd]r?|sra?|eng|prof|ex)\.[ºª]s?+ | [nN]\.?°
    | (?:Ph\.D|p\.ex|(?!é){_LETTER}(?:\.{_LETTER}(?!{_PART}))++)
    | (?:[#@](?=_?{_LETTER})|(?<!\w)\$(?=[A-Z]{{3}}))?+{_PART}++
        (?: (?:[-\u2010\u2011]|['’´](?={_LETTER})|(?<=[A-Z])&(?=[A-Z])|(?<=\d)[.,:/](?=\d)
              |(?<=\d)\.(?=[ºª])|(?<=[A-Z\d]{{2}})\.(?=[A-Z]\d\b)){_PART}++
          | (?<=\d)°(?![CF])
          | (?:(?<=\be)/ou|(?<=\b[kK]m)/h|(?<=\bS)/[Aa]|(?<=\bm)/s)\b
          | \((?:s|a|as|es)\)
          | (?<![^\W\d]{{3}})(?<!\d{{4}})[{_RAISED}]++
        )*+
    | \.{{2,}}+ | [!?]++ | -{{2,}}+ | \*++ | ={{2,}}+ | \#{{2,}}+(?!\w) | [{_RAISED}]++ | `` | ''
    | [\U0001f1e6-\U0001f1ff]{{2}}
    | \S(?:\u200d(?:{_PICTURE}|[↔↕])|[{_MARKS}{_MODIFIERS}]){{0,30}}+
    )[{INVISIBLE}]*+ | [{INVISIBLE}]++""",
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


def find_tokens(run: str) -> Iterator[tuple[int, int, str, str]]:
    """Each written token's start, end, normalised spelling and kind.

    Invisible characters at its edges, such as a byte order mark, are left out like spaces.
    """
    previous, previous_end = "", -1
    for match in _TOKEN.finditer(run):
        start, end = match.span()
        plain = token = match[0]
        first = start
        if not token.isalnum() and not token.isascii():
            if not (token := token.strip(INVISIBLE)):
                continue
            first, plain = run.index(token, start), normalize(token)
        kind = "s" if match["face"] else _PUNCTUATION.get(token[:1]) or word_kind(plain)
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
        yield first, first + len(token), plain, kind
        previous, previous_end = plain, end


def word_kind(word: str) -> str:
    first = word[:1]
    if first.isupper():
        return "O" if word.lower() in OPENERS else "C"
    return "l" if first.isalpha() else "d" if first.isdigit() else "s"
