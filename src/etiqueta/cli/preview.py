"""`etiqueta preview`: show how a file is read, without training on it."""

from __future__ import annotations

import argparse
from collections.abc import Iterable

from etiqueta.cli.input_flags import INPUTS, add_reading_arguments, read_options
from etiqueta.corpus import Labelling, iter_corpus
from etiqueta.corpus.labelling import iter_labelled
from etiqueta.corpus.summary import CorpusSummary, origin, word_origin
from etiqueta.errors import DataError
from etiqueta.formats import read_documents
from etiqueta.formats.encoding import STDIN, display_name
from etiqueta.formats.output.base_writer import with_words
from etiqueta.text.document import BLANK, LABEL, WORD, Document
from etiqueta.text.tokenizer import Tokenizer

_NOT_LABELS = (WORD, "head", "deps", "misc")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help=INPUTS)
    parser.add_argument("--task", help="show only what this task would learn")
    parser.add_argument("--label", metavar="COLUMN", help="show only this column, as data.label")
    add_reading_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    paths, options = arguments.paths, read_options(arguments)
    title = ", ".join(map(display_name, paths))
    summary = CorpusSummary(title)
    if arguments.task or arguments.label:
        documents = iter_corpus(paths, options, summary, "train")
        task, labelling = arguments.task or LABEL, Labelling(arguments.label)
        for _ in iter_labelled(documents, task, labelling, Tokenizer(), title, summary):
            pass
    elif STDIN in paths:  # A pipe cannot be tried as a corpus first.
        _add_all(read_documents(paths, options, log=summary.log), summary)
    else:
        try:
            _add_all(iter_corpus(paths, options, summary, "train"), summary)
        except DataError as refusal:
            summary = CorpusSummary(title)
            _add_all(read_documents(paths, options, log=summary.log, split="train"), summary)
            print(summary, f"  This can be tagged, but not learned from: {refusal}", sep="\n")
            return
    print(summary)


def _add_all(documents: Iterable[Document], summary: CorpusSummary) -> None:
    for given in documents:
        document = with_words(given)
        for kind in given.spans.keys() - given.columns.keys():
            summary.note_spans(document, given.spans[kind])
        labels = {
            origin(given, name): values
            for name, values in document.columns.items()
            if name not in _NOT_LABELS and set(values) != {BLANK}
        }
        summary.add(document, word_origin(given), labels)
