"""The formats, by name."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import PurePath
from typing import Literal, NamedTuple

from etiqueta.atomic import FilePath
from etiqueta.errors import DataError, suggestion
from etiqueta.formats import plain
from etiqueta.formats.output.base_writer import Writer
from etiqueta.formats.output.html_page import HtmlWriter, refuse_html
from etiqueta.formats.records.csv_files import CsvWriter, read_csv
from etiqueta.formats.records.hub import read_dataset
from etiqueta.formats.records.json_files import read_json
from etiqueta.formats.records.json_writers import HaremJsonWriter, JsonLinesWriter
from etiqueta.formats.records.parquet import read_parquet
from etiqueta.formats.source import Source
from etiqueta.formats.spans.brat import read_brat, write_brat
from etiqueta.formats.spans.doccano import DoccanoWriter
from etiqueta.formats.spans.harem import HaremWriter, read_harem
from etiqueta.formats.spans.inline import BracketWriter, InlineWriter, read_brackets, read_inline
from etiqueta.formats.spans.label_studio import LabelStudioWriter
from etiqueta.formats.spans.webanno import read_webanno
from etiqueta.formats.tokens.columns import ColumnWriter, read_columns
from etiqueta.formats.tokens.conllu import read_conllu
from etiqueta.formats.tokens.conllu_writer import ConlluWriter
from etiqueta.formats.tokens.tagged import SlashWriter, TaggedWriter, read_tagged
from etiqueta.text.document import Document

Holds = Literal["text", "words", "marks", "spans", "page", "all"]
"""The text alone; labels on words; one kind of span, inside the text (so none can overlap) or
beside it; what a page can show; or everything."""


class Format(NamedTuple):
    read: Callable[[Source], Iterator[Document]]
    writer: type[Writer] | None
    """None for a format that is not one stream of text, or that is only read."""
    extensions: tuple[str, ...] = ()
    holds: Holds = "all"
    has_fields: bool = False
    """Whether a record's other fields are carried."""
    has_confidence: bool = False
    write_all: Callable[[Iterable[Document], FilePath | None, str | None], None] | None = None
    """In place of a writer: takes the documents, the path and the label."""


def _write_parquet(documents: Iterable[Document], path: FilePath | None, _: str | None) -> None:
    from etiqueta.formats.records.parquet_writer import write_parquet  # Arrow is slow to import.

    write_parquet(documents, path)


_read_lines = partial(plain.read_paragraphs, boundary=plain.LINE_BREAK)
_records = partial(Format, has_fields=True, has_confidence=True)

CATALOG = {
    "text": Format(plain.read_paragraphs, plain.TextWriter, (".txt",), "text"),
    "lines": Format(_read_lines, plain.LinesWriter, (), "text"),
    "conllu": Format(read_conllu, ConlluWriter, (".conllu",), "words"),
    "columns": Format(
        read_columns, ColumnWriter, (".conll", ".tsv", ".iob", ".iob2", ".bio"), "words"
    ),
    "word_tag": Format(partial(read_tagged, delimiter="_"), TaggedWriter, (".tagged",), "words"),
    "word/tag": Format(partial(read_tagged, delimiter="/"), SlashWriter, (), "words"),
    "jsonl": _records(read_json, JsonLinesWriter, (".jsonl", ".ndjson")),
    "csv": _records(read_csv, CsvWriter, (".csv",)),
    "parquet": _records(read_parquet, None, (".parquet",), write_all=_write_parquet),
    "harem-json": Format(read_json, HaremJsonWriter, (".json",), "spans", has_fields=True),
    "harem-xml": Format(read_harem, HaremWriter, (".xml", ".sgml"), "marks"),
    "inline": Format(read_inline, InlineWriter, (".inline",), "marks"),
    "brackets": Format(read_brackets, BracketWriter, (".brackets",), "marks"),
    "html": Format(refuse_html, HtmlWriter, (".html", ".htm"), "page", has_confidence=True),
    "doccano": Format(read_json, DoccanoWriter, (), "spans", has_fields=True),
    "label-studio": _records(read_json, LabelStudioWriter, (), "spans"),
    "brat": Format(read_brat, None, (".ann",), "spans", has_confidence=True, write_all=write_brat),
    "prodigy": Format(read_json, None),
    "spacy": Format(read_json, None),
    "webanno": Format(read_webanno, None),
    "subtitles": Format(plain.read_subtitles, None, (), "text"),
    "dataset": Format(read_dataset, None),
}
WRITTEN_FORMATS = tuple(name for name, entry in CATALOG.items() if entry.writer or entry.write_all)
SPAN_FORMATS = tuple(name for name, entry in CATALOG.items() if entry.holds in ("marks", "spans"))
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
    "labelstudio": "label-studio",
    "label_studio": "label-studio",
    "inception": "webanno",
    "ann": "brat",
}


def format_named(name: str) -> str:
    """The name under which `CATALOG` has a format that a user asked for."""
    known = _ALIASES.get(name.lower(), name.lower())
    if known not in CATALOG:
        raise DataError(f"unknown format {name!r}; {suggestion(known, CATALOG)}")
    return known


def format_of_extension(path: FilePath) -> str | None:
    extension = PurePath(os.fspath(path).lower().removesuffix(".gz")).suffix
    return next((name for name, entry in CATALOG.items() if extension in entry.extensions), None)
