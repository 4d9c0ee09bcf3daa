"""`etiqueta unsure`: the sentences that a model is least sure of."""

from __future__ import annotations

import argparse

from etiqueta.atomic import check_input, check_writable
from etiqueta.cli import input_flags as flags
from etiqueta.cli.tag import add_input_and_model, positive
from etiqueta.formats import read_documents, write_documents
from etiqueta.formats.catalog import CATALOG
from etiqueta.formats.documents import output_format
from etiqueta.formats.encoding import STDIN
from etiqueta.formats.paths import local_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_and_model(parser)
    add = parser.add_argument
    add("-n", "--count", type=positive, default=50, metavar="N", help="how many; default: 50")
    add("--task", help="the task to rank by; default: entities, or the model's first")
    add("-o", "--output", metavar="OUT", help="write the tagged sentences, in place of a list")
    flags.add_format_flag(parser)
    flags.add_device_flags(parser)
    flags.add_reading_arguments(parser, can_skip=True)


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
        arguments.inputs, flags.read_options(arguments), on_error=flags.error_handler(arguments)
    )
    sentences = least_sure(tagger, documents, arguments.count, task=task)
    if name is None:
        for each in sentences:
            word, text = (" ".join(part.split()) for part in (each.meta["word"], each.text))
            print(f"{each.meta['confidence']:.2f}\t{word}\t{text}")
        return
    holds_one = CATALOG[name].holds in ("marks", "spans", "words") and name != "conllu"
    write_documents(sentences, output, name, label=task if holds_one else None)
