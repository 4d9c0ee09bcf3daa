"""Reading and writing corpora, texts and tables."""

from etiqueta.formats.documents import (
    make_writer,
    read_documents,
    write_documents,
)
from etiqueta.formats.encoding import read_lines, read_text
from etiqueta.formats.output.base_writer import Writer
from etiqueta.formats.paths import expand_paths
from etiqueta.formats.records.reader import record_document
from etiqueta.formats.source import ReadOptions
from etiqueta.formats.spans.harem import Alternatives, Golden, Mention

__all__ = [
    "Alternatives",
    "Golden",
    "Mention",
    "ReadOptions",
    "Writer",
    "expand_paths",
    "make_writer",
    "read_documents",
    "read_lines",
    "read_text",
    "record_document",
    "write_documents",
]
