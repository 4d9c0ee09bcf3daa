"""The formats, by name."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import PurePath
from typing import NamedTuple

from etiqueta.errors import DataError, suggestion
from etiqueta.formats.encoding import FilePath
from etiqueta.formats.output.base_writer import Writer
from etiqueta.formats.output.html_page import HtmlWriter, refuse_html
from etiqueta.formats.plain import LinesWriter, TextWriter, read_paragraphs, read_text_lines
from etiqueta.formats.records.csv_files import CsvWriter, read_csv
from etiqueta.formats.records.json_files import HaremJsonWriter, JsonLinesWriter, read_json
from etiqueta.formats.records.parquet import read_parquet
from etiqueta.formats.source import Source
from etiqueta.formats.spans.harem import read_harem
from etiqueta.formats.spans.harem_writer import HaremWriter
from etiqueta.formats.spans.inline import BracketWriter, InlineWriter, read_brackets, read_inline
from etiqueta.formats.tokens.columns import ColumnWriter, read_columns
from etiqueta.formats.tokens.conllu import read_conllu
from etiqueta.formats.tokens.conllu_writer import ConlluWriter
from etiqueta.formats.tokens.tagged import SlashWriter, TaggedWriter, read_tagged
from etiqueta.text.document import Document


class Format(NamedTuple):
    read: Callable[[Source], Iterator[Document]]
    writer: type[Writer] | None
    """None for Parquet, which is not text and cannot be appended to."""
    extensions: tuple[str, ...] = ()


FORMATS = {
    "text": Format(read_paragraphs, TextWriter, (".txt",)),
    "lines": Format(read_text_lines, LinesWriter),
    "conllu": Format(read_conllu, ConlluWriter, (".conllu",)),
    "columns": Format(read_columns, ColumnWriter, (".conll", ".tsv", ".iob", ".bio")),
    "word_tag": Format(partial(read_tagged, delimiter="_"), TaggedWriter, (".tagged",)),
    "word/tag": Format(partial(read_tagged, delimiter="/"), SlashWriter),
    "jsonl": Format(read_json, JsonLinesWriter, (".jsonl", ".ndjson")),
    "csv": Format(read_csv, CsvWriter, (".csv",)),
    "parquet": Format(read_parquet, None, (".parquet",)),
    "harem-json": Format(read_json, HaremJsonWriter, (".json",)),
    "harem-xml": Format(read_harem, HaremWriter, (".xml", ".sgml")),
    "inline": Format(read_inline, InlineWriter, (".inline",)),
    "brackets": Format(read_brackets, BracketWriter, (".brackets",)),
    "html": Format(refuse_html, HtmlWriter, (".html", ".htm")),
}
SPAN_FORMATS = ("inline", "brackets", "harem-json", "harem-xml")
"""Those that hold spans and no other labels."""
_ALIASES = {
    "txt": "text",
    "conll-u": "conllu",
    "conll": "columns",
    "column": "columns",
    "tsv": "columns",
    "word-tag": "word_tag",
    "harem": "harem-xml",
    "xml": "harem-xml",
}


def format_named(name: str) -> str:
    """The name under which `FORMATS` has a format that a user asked for."""
    known = _ALIASES.get(name.lower(), name.lower())
    if known not in FORMATS:
        raise DataError(f"unknown format {name!r}; {suggestion(known, FORMATS)}")
    return known


def format_of_extension(path: FilePath) -> str | None:
    extension = PurePath(os.fspath(path).lower().removesuffix(".gz")).suffix
    return next((name for name, entry in FORMATS.items() if extension in entry.extensions), None)
