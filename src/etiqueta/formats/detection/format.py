"""Telling a file's format from its name and its first lines."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from etiqueta.formats.catalog import format_named, format_of_extension
from etiqueta.formats.detection.headings import FAMILIAR_TAG, heading_names
from etiqueta.formats.encoding import STDIN
from etiqueta.formats.records.csv_files import names_text, numbers_sentences
from etiqueta.formats.source import Source
from etiqueta.formats.spans.inline import INLINE_TAG
from etiqueta.formats.tokens.columns import sample_rows, usual_width
from etiqueta.formats.tokens.tagged import sample_tokens

_CONLLU_ROW = re.compile(
    r"1(?:-\d+)?(?:\t[^\t]*){7,10}|1(?:-\d+)?(?: +\S+){5} +[\d_]+(?: +\S+){3}\s*"
)
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:')
_HAREM = re.compile(r"\s*<(?:\?xml|!DOCTYPE colHAREM|colHAREM|DOC[\s>])")
_HAREM_CATEGORY = re.compile(
    "PESSOA|LOCAL|ORGANIZACAO|TEMPO|VALOR|OBRA|COISA|ACONTECIMENTO|ABSTRACCAO|OUTRO|VARIADO"
)
_SPREADSHEET_ROW = re.compile(r'[^\s,;]*+[,;][^\s_/]*|".*"[\t,;]"[^"]*"')
_MANY = 50
_MOST = 0.8


def detect(source: Source) -> str:
    options = source.options
    if options.format is not None:
        return format_named(options.format)
    by_name = format_of_extension(source.path)
    if by_name == "parquet" or _has_parquet_magic(source):
        return "parquet"
    if by_name in ("conllu", "csv", "harem-xml", "inline", "brackets"):
        return by_name
    if by_name in ("jsonl", "harem-json") or _JSON.match(source.head):
        return "harem-json" if '"doc_text"' in source.head[:1000] else "jsonl"
    if _HAREM.match(source.head):
        return "harem-xml"
    if _CONLLU_ROW.fullmatch(
        next((line for line in source.sample if line.strip()[:1] not in "#"), "")
    ):
        return "conllu"
    if options.text_field is not None or (by_name == "columns" and _has_text_heading(source)):
        return "csv"
    if numbers_sentences(source):
        return "csv"
    if options.delimiter and options.delimiter.isspace():
        return "columns"
    expected = source.labelled or bool(options.columns) or by_name in ("columns", "word_tag")
    if expected and not options.delimiter and _is_spreadsheet(source):
        return "csv"
    if name := _token_format(source, expected):
        return name
    if any(
        source.labelled or _HAREM_CATEGORY.fullmatch(tag)
        for _, tag in INLINE_TAG.findall(source.head)
    ):
        return "inline"
    if by_name in ("columns", "word_tag"):
        return by_name
    if options.delimiter or options.columns:
        return "word_tag" if options.delimiter else "columns"
    if source.labelled and source.head.strip():
        raise source.error(
            "has no labels that could be recognised; expected CoNLL-U, a word and its label on "
            "each line, word_TAG or HAREM (name the format with --from)"
        )
    return "text"


def _has_parquet_magic(source: Source) -> bool:
    try:
        if source.path == STDIN or not Path(source.path).is_file():
            return False
        with Path(source.path).open("rb") as stream:
            return stream.read(5) == b"PAR1\x15"
    except OSError:
        return False  # Reading the text will say what is wrong.


def _has_text_heading(source: Source) -> bool:
    """Whether `text` heads a table of texts, rather than being the first word of a corpus."""
    rows = sample_rows(source)
    return names_text(source) and any(" " in cell for row in rows[1:] for cell in row)


def _is_spreadsheet(source: Source) -> bool:
    """Whether nearly every line is cells between commas or semicolons, or in quotation marks."""
    lines = [line for line in source.sample if line.strip()]
    return sum(bool(_SPREADSHEET_ROW.fullmatch(line)) for line in lines) > _MOST * len(lines)


def _token_format(source: Source, expected: bool) -> str | None:
    """Columns or `word_TAG`. Unless labels are `expected`, the tags must look like tags."""
    tokens = sample_tokens(source)
    given = source.options.delimiter
    for delimiter, name in (
        [(given, "word_tag")] if given else [("_", "word_tag"), ("/", "word/tag")]
    ):
        pairs = [token.rsplit(delimiter, 1) for token in tokens if delimiter in token[1:]]
        lines = [line for line in source.sample if line.strip()]
        ending = sum(delimiter in line.split()[-1] for line in lines)
        tagged = len(pairs) > len(tokens) / 2 and (
            len(pairs) >= _MOST * len(tokens) or ending >= _MOST * len(lines)
        )
        if tagged and (expected or given or _are_tagged(pairs, spaced=False)):
            return name
    rows = sample_rows(source)
    width = usual_width(rows)
    even = [row for row in rows if len(row) == width]
    if width < 2 or not rows:
        return None
    spaced = "\t" not in "".join(source.sample)
    has_header = len(rows) > 1 and heading_names(rows[0]) and (not spaced or width <= 4)
    if len(even) >= _MOST * len(rows) and ((has_header) or _are_tagged(even, spaced)):
        return "columns"
    plausible = not spaced or width <= 4 or _are_tagged(even, spaced)
    return "columns" if expected and plausible and 2 * len(even) >= len(rows) else None


def _are_tagged(rows: Sequence[Sequence[str]], spaced: bool) -> bool:
    """Whether rows end in well-known tags, or are many and end in few values."""
    if spaced and len(rows[0]) > 4 and len(rows) < _MANY:
        return False
    tags = [row[-1] for row in rows]
    lettered = [tag for tag in tags if any(map(str.isalpha, tag))]
    familiar = sum(tag in ("B", "I") or bool(FAMILIAR_TAG.fullmatch(tag)) for tag in lettered)
    if len(rows) > 1 and 2 * familiar > len(lettered) and any(map(FAMILIAR_TAG.fullmatch, tags)):
        return True
    if any(" " in row[0] for row in rows[:_MANY]) or (spaced and not "".join(lettered).isupper()):
        return False
    return len(lettered) >= _MANY and len({row[0] for row in rows}) >= 3 * len(set(tags))
