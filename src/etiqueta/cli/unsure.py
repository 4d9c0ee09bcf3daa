"""`etiqueta unsure`: the sentences that a model is least sure of."""

from __future__ import annotations

import argparse

from etiqueta.atomic import check_input, check_writable
from etiqueta.cli.input_flags import (
    add_device_flags,
    add_reading_arguments,
    add_skip_argument,
    error_handler,
    read_options,
)
from etiqueta.cli.tag import add_input_and_model, positive
from etiqueta.formats import output_format, read_documents, write_documents
from etiqueta.formats.catalog import CATALOG, WRITTEN_FORMATS
from etiqueta.formats.encoding import STDIN
from etiqueta.formats.paths import local_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_and_model(parser)
    parser.add_argument(
        "-n", "--count", type=positive, default=50, metavar="N", help="how many; default: 50"
    )
    parser.add_argument("--task", help="whose doubts; default: entities, or the model's first task")
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="write the sentences, tagged, in place of a list"
    )
    parser.add_argument(
        "--to",
        metavar="FORMAT",
        help=f"by default from OUT's extension; one of: {', '.join(WRITTEN_FORMATS)}",
    )
    add_device_flags(parser)
    add_skip_argument(parser)
    add_reading_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    output = arguments.output
    name = output_format(output, arguments.to) if output or arguments.to else None
    if output not in (None, STDIN) and name != "brat":
        check_writable(output)
    for file in (*local_files(arguments.inputs), *(arguments.model or ())):
        check_input(file)

    from etiqueta.tagging.pipeline import load_all
    from etiqueta.tagging.uncertainty import least_sure, ranked_task

    tagger = load_all(arguments.model, arguments.rules, arguments.device, arguments.precision)
    task = ranked_task(tagger, arguments.task)
    documents = read_documents(
        arguments.inputs, read_options(arguments), on_error=error_handler(arguments)
    )
    sentences = least_sure(tagger, documents, arguments.count, task=task)
    if name is None:
        for each in sentences:
            word, text = (" ".join(part.split()) for part in (each.meta["word"], each.text))
            print(f"{each.meta['confidence']:.2f}\t{word}\t{text}")
        return
    holds_one = CATALOG[name].holds in ("marks", "spans", "words") and name != "conllu"
    write_documents(sentences, output, name, label=task if holds_one else None)
