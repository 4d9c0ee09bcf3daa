"""`etiqueta tag`."""

from __future__ import annotations

import argparse
import gc
from dataclasses import fields

from etiqueta.cli import input_flags as flags
from etiqueta.cli.evaluate import comma_list
from etiqueta.formats.catalog import WRITTEN_FORMATS
from etiqueta.formats.encoding import STDIN
from etiqueta.processes import keep_freed_memory
from etiqueta.tagging.batching import BATCH_WORDS

MAX_WORKERS = 1024


def add_input_and_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        metavar="FILE",
        nargs="*",
        default=[STDIN],
        help="files, folders or globs, or hf:NAME for a dataset of the hub; by default stdin",
    )
    add_models(parser)


def add_models(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-m",
        "--model",
        action="append",
        help="a model file, a shipped model's name or hf:owner/name; default: pt. "
        "Each further one replaces the tagger of its task in the first, or is added",
    )
    parser.add_argument(
        "--rules",
        action="append",
        metavar="RULES",
        help="a grammar, such as identifiers, or a file of names, whose matches overrule the "
        "model's entities; of several, the later wins",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_and_model(parser)
    parser.add_argument("-o", "--output", metavar="OUT", help="the file to write; default: stdout")
    flags.add_format_flag(
        parser, (name for name in WRITTEN_FORMATS if name not in ("text", "lines"))
    )
    parser.add_argument(
        "--label",
        metavar="TASK",
        help="what to write in a format that holds one thing: pos, entities or noun_phrases",
    )
    parser.add_argument(
        "--tasks",
        type=comma_list,
        metavar="NAMES",
        help="run only these, and those that they read, such as pos,lemma; default: all",
    )
    parser.add_argument(
        "--overwrite",
        action="store_true",
        help="replace the lemmas and features that the input has; by default they are kept",
    )
    flags.add_device_flags(parser)
    group = parser.add_argument_group("large jobs")
    group.add_argument(
        "--workers",
        type=workers,
        metavar="N",
        help="processes that tag; default: 1, or 2 for large files",
    )
    group.add_argument(
        "--batch-words",
        type=positive,
        default=BATCH_WORDS,
        metavar="N",
        help=f"about how many words are tagged at once; default: {BATCH_WORDS}",
    )
    group.add_argument(
        "--resume", action="store_true", help="go on from where a job that wrote OUT was stopped"
    )
    group.add_argument("--split", metavar="NAME", help="which split of an hf: dataset")
    group.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    flags.add_reading_arguments(parser, can_skip=True)


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 up, got {text!r}")
    return int(text)


def workers(text: str) -> int:
    if positive(text) > MAX_WORKERS:
        raise argparse.ArgumentTypeError(f"the limit is {MAX_WORKERS}, got {text}")
    return int(text)


def run(arguments: argparse.Namespace) -> None:
    # Importing torch makes a host of objects that live for ever; no collection need visit them.
    gc.disable()
    try:
        from etiqueta.bulk.job import Job, run_job
    finally:
        gc.freeze()
        gc.enable()
    keep_freed_memory()

    given = vars(arguments) | {
        "models": arguments.model or ["pt"],
        "rules": arguments.rules or (),
        "output": None if arguments.output == STDIN else arguments.output,
        "format": arguments.to,
        "reading": flags.read_options(arguments),
        "on_error": flags.error_handler(arguments),
    }
    run_job(Job(**{field.name: given[field.name] for field in fields(Job)}))
