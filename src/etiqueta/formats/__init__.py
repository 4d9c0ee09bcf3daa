"""Reading and writing corpora, texts and tables."""

from etiqueta.formats.catalog import FORMATS
from etiqueta.formats.documents import (
    detect_format,
    make_writer,
    output_format,
    read_documents,
    write_documents,
)
from etiqueta.formats.encoding import encode_output, read_lines, read_text
from etiqueta.formats.output.base_writer import Writer
from etiqueta.formats.paths import expand_paths
from etiqueta.formats.records.mapping import document_record
from etiqueta.formats.records.reader import record_document
from etiqueta.formats.records.tables import read_rows
from etiqueta.formats.source import ReadOptions
from etiqueta.formats.spans.harem import Alternatives, Golden, Mention

__all__ = [
    "FORMATS",
    "Alternatives",
    "Golden",
    "Mention",
    "ReadOptions",
    "Writer",
    "detect_format",
    "document_record",
    "encode_output",
    "expand_paths",
    "make_writer",
    "output_format",
    "read_documents",
    "read_lines",
    "read_rows",
    "read_text",
    "record_document",
    "write_documents",
]
