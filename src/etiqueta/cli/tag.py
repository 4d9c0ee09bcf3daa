"""`etiqueta tag`."""

from __future__ import annotations

import argparse

from etiqueta.cli.reading import (
    add_reading_arguments,
    add_skip_argument,
    error_handler,
    read_options,
)
from etiqueta.formats import (
    FORMATS,
    detect_format,
    expand_paths,
    output_format,
    read_documents,
    write_documents,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", metavar="FILE", nargs="*", default=["-"])
    parser.add_argument("-m", "--model", default="pt", help="a model file or a shipped name")
    parser.add_argument("-o", "--output", metavar="OUT", help="the file to write")
    parser.add_argument("--to", metavar="FORMAT", help=f"one of: {', '.join(FORMATS)}")
    parser.add_argument("--device", default="auto", help="auto, cpu, cuda or cuda:N")
    add_skip_argument(parser)
    add_reading_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    from etiqueta.tagging.pipeline import load

    files, options = expand_paths(arguments.inputs), read_options(arguments)
    own = detect_format(files[0], options) if files[0].is_file() else options.format
    default = own if own in ("columns", "jsonl", "csv") else "conllu"
    name = output_format(arguments.output, arguments.to, default)
    documents = read_documents(files, options, on_error=error_handler(arguments))
    tagger = load(arguments.model, arguments.device)
    write_documents(tagger.pipe(documents), arguments.output, name)
