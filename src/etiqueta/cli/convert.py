"""`etiqueta convert`: rewrite a corpus in another format."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable, Iterator
from typing import get_args

from etiqueta.atomic import check_input
from etiqueta.cli import input_flags as flags
from etiqueta.errors import DataError
from etiqueta.formats import read_documents, write_documents
from etiqueta.formats.catalog import CATALOG
from etiqueta.formats.documents import output_format
from etiqueta.formats.encoding import display_name
from etiqueta.formats.log import ReadLog
from etiqueta.formats.output.base_writer import with_words
from etiqueta.formats.output.conversion import Losses, as_corpus
from etiqueta.formats.paths import local_files
from etiqueta.formats.tokens.conllu import FIELDS
from etiqueta.text.document import Document
from etiqueta.text.noun_phrases import add_noun_phrases
from etiqueta.text.schemes import Scheme, chunk_labels, label_chunks, marks_spans


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, schemes = parser.add_argument, get_args(Scheme)
    add("input", metavar="IN", nargs="+", help=flags.INPUTS)
    add("output", metavar="OUT", help="the file to write; - is stdout")
    flags.add_format_flag(parser)
    add("--noun-phrases", action="store_true", help="derive them from a dependency treebank")
    add("--scheme", type=str.lower, choices=schemes, help="rewrite the labels of spans in this")
    add("--label", metavar="COLUMN", help="the column or kind of span to write as the label")
    flags.add_reading_arguments(parser, can_skip=True)


def run(arguments: argparse.Namespace) -> None:
    name = output_format(arguments.output, arguments.to)
    holds, log = CATALOG[name].holds, ReadLog()
    # These formats hold nothing but labels, so a file that may be a corpus is read as one.
    labelled = name in ("word_tag", "word/tag") or bool(arguments.scheme or arguments.label)
    for file in local_files(arguments.input):
        check_input(file)
    documents = read_documents(
        arguments.input,
        flags.read_options(arguments),
        labelled=labelled,
        on_error=flags.error_handler(arguments),
        log=log,
        strict=holds != "text",
    )
    try:
        documents, label = as_corpus(documents, name, arguments.label, log.notes)
        if arguments.noun_phrases:
            documents = map(add_noun_phrases, documents)
        if arguments.scheme:
            documents = _in_scheme(documents, arguments.scheme)
        losses = Losses(name, label, is_chosen=bool(label or arguments.noun_phrases))
        write_documents(losses.watching(documents), arguments.output, name, label=label)
    except DataError as error:
        if error.path is not None:
            raise
        raise DataError(error.cause, ", ".join(map(display_name, arguments.input))) from None
    remarks = [*log.notes.lines(), *losses.lines()]
    if name == "text" and arguments.to is None:
        remarks.append("wrote the text alone; for labels, add --to columns or --to word_tag")
    if holds in ("marks", "spans") and not losses.kept_labels:
        remarks.append(f"wrote the text alone; {name} marks spans, and the input has none")
    for remark in remarks:
        print(f"etiqueta: {remark}", file=sys.stderr)


def _in_scheme(documents: Iterable[Document], scheme: Scheme) -> Iterator[Document]:
    for document in map(with_words, documents):
        columns = document.columns
        marked = [name for name in columns if name not in FIELDS and marks_spans(columns[name])]
        names = [name for name in columns if name in document.spans or name in marked]
        if not names and document.lengths:
            raise DataError("--scheme needs labels that mark spans; the input has none")
        for name in names:
            # In place, so that a writer does not take the column for a new one.
            chunks = label_chunks(columns[name], document.lengths)
            columns[name][:] = chunk_labels(chunks, document.lengths, scheme)
        yield document
