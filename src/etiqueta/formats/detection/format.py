"""Telling a file's format from its name and its first lines."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from etiqueta.formats.catalog import format_named, format_of_extension
from etiqueta.formats.detection import headings
from etiqueta.formats.detection.headings import FAMILIAR_TAG, heading_names
from etiqueta.formats.encoding import STDIN
from etiqueta.formats.plain import SUBTITLES
from etiqueta.formats.records.csv_files import has_list_cells, has_text_heading, numbers_sentences
from etiqueta.formats.records.hub import is_address, is_saved_dataset
from etiqueta.formats.records.json_files import PAIR
from etiqueta.formats.records.mapping import text_field
from etiqueta.formats.source import Source
from etiqueta.formats.spans.brat import TEXT_BOUND, partner
from etiqueta.formats.spans.inline import INLINE_TAG
from etiqueta.formats.spans.webanno import SIGNATURE
from etiqueta.formats.tokens.columns import is_vertical, sample_rows, usual_width
from etiqueta.formats.tokens.tagged import sample_tokens
from etiqueta.text.document import WORD

_CONLLU_ROW = re.compile(
    r"1(?:-\d+)?(?:\t[^\t]*){7,10}|1(?:-\d+)?(?: +\S+){5} +[\d_]+(?: +\S+){3}\s*"
)
_JSON = re.compile(rf'\s*(?:\[\s*)?(?:\{{\s*"[^"\n]*"\s*:|{PAIR})')
_HTML = re.compile(
    r"(?is)\s*(?:<\?xml[^>]*>\s*|<!--.*?-->\s*){0,9}<(?:!DOCTYPE html|html|head|body)[\s>]"
)
_HTML_END_TAG = re.compile(r"(?i)</(?:p|div|span|a|li|td|h[1-6]|article|section)>")
_HAREM = re.compile(r"\s*<(?:\?xml|!DOCTYPE colHAREM|colHAREM|TEI[\s>]|DOC[\s>])")
_HAREM_CATEGORY = re.compile(
    "PESSOA|LOCAL|ORGANIZACAO|TEMPO|VALOR|OBRA|COISA|ACONTECIMENTO|ABSTRACCAO|OUTRO|VARIADO"
)
_SPREADSHEET_ROW = re.compile(r'[^\s,;]*+[,;](?:[^\s_/]|(?<=[,;])_(?![^,;]))*+|".*"[\t,;]"[^"]*"')
_MANY = 50
_MOST = 0.8


def detect(source: Source) -> str:
    options = source.options
    if options.format is not None:
        return format_named(options.format)
    if is_address(source.path) or is_saved_dataset(source.path):
        return "dataset"
    by_name = format_of_extension(source.path)
    may_have_partner = source.labelled and by_name == "text"
    if by_name == "brat" or (may_have_partner and partner(source.path, ".ann").is_file()):
        return "brat"
    if os.fspath(source.path).lower().endswith(".spacy"):
        raise source.error("is spaCy's binary DocBin; save each document's `to_json()` as a line")
    if by_name == "parquet" or _has_parquet_magic(source):
        return "parquet"
    if SUBTITLES.match(source.head):
        return "subtitles"
    if is_vertical(source):
        return "columns"
    if by_name == "html" or (by_name in (None, "text", "harem-xml") and _is_html(source)):
        return "html"
    if by_name in ("conllu", "csv", "harem-xml", "inline", "brackets"):
        return by_name
    if by_name in ("jsonl", "harem-json") or _JSON.match(source.head):
        return "harem-json" if '"doc_text"' in source.head[:1000] else "jsonl"
    if SIGNATURE.match(source.head):
        return "webanno"
    if by_name != "text" and TEXT_BOUND.fullmatch(source.sample[0]) and "\t" in source.sample[0]:
        return "brat"
    if _HAREM.match(source.head):
        return "harem-xml"
    first_row = next((line for line in source.sample if line.strip()[:1] not in "#"), "")
    if _CONLLU_ROW.fullmatch(first_row):
        return "conllu"
    if options.text_field is not None or (by_name == "columns" and has_text_heading(source)):
        return "csv"
    if numbers_sentences(source) or has_list_cells(source) or _is_table_of_texts(source, by_name):
        return "csv"
    if options.delimiter and options.delimiter.isspace():
        return "columns"
    expected = source.labelled or bool(options.columns) or by_name in ("columns", "word_tag")
    if expected and not options.delimiter and _is_spreadsheet(source):
        return "csv"
    if name := _token_format(source, expected):
        return name
    inline_tags = (tag for _, tag in INLINE_TAG.findall(source.head))
    if any(source.labelled or _HAREM_CATEGORY.fullmatch(tag) for tag in inline_tags):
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


def _is_html(source: Source) -> bool:
    """A page, or a piece of one: it opens with a tag, and closes one on most of its lines."""
    if _HTML.match(source.head):
        return True
    if not source.sample[0].startswith("<") or _HAREM.match(source.head):
        return False
    lines = [line for line in source.sample if line.strip()]
    return 3 * len(_HTML_END_TAG.findall("".join(lines))) >= len(lines)


def _is_table_of_texts(source: Source, by_name: str | None) -> bool:
    """Whether tabs separate texts from their ids or their classes."""
    if given := source.options.columns:
        return WORD not in given and text_field(given, None) is not None
    rows = [line.strip().split("\t") for line in source.sample if "\t" in line.strip()]
    is_table = by_name == "columns" or source.labelled
    is_tabbed = 2 * len(rows) > len(sample_rows(source))
    return is_table and is_tabbed and headings.has_texts(rows) and not heading_names(rows[0])


def _has_parquet_magic(source: Source) -> bool:
    try:
        if source.path == STDIN or not Path(source.path).is_file():
            return False
        with Path(source.path).open("rb") as stream:
            return stream.read(5) == b"PAR1\x15"
    except OSError:
        return False  # Reading the text will say what is wrong.


def _is_spreadsheet(source: Source) -> bool:
    """Whether nearly every line is cells between commas or semicolons, or in quotation marks."""
    lines = [line for line in source.sample if line.strip() and not line.startswith(("# ", "#\t"))]
    return sum(bool(_SPREADSHEET_ROW.fullmatch(line)) for line in lines) > _MOST * len(lines)


def _token_format(source: Source, expected: bool) -> str | None:
    """Columns or `word_TAG`. Unless labels are `expected`, the tags must look like tags."""
    tokens = sample_tokens(source)
    given = source.options.delimiter
    tried = {given: "word_tag"} if given else {"_": "word_tag", "/": "word/tag"}
    for delimiter, name in tried.items():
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
    has_header = len(rows) > 1 and heading_names(rows[0], rows[1:]) and (not spaced or width <= 4)
    if len(even) >= _MOST * len(rows) and (
        has_header or headings.numbered_names(even) or _are_tagged(even, spaced)
    ):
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
