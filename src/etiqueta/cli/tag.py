"""`etiqueta tag`."""

from __future__ import annotations

import argparse
import gc
from dataclasses import fields
from typing import Any

from etiqueta.cli import input_flags as flags
from etiqueta.cli.evaluate import comma_list
from etiqueta.formats.catalog import CATALOG, WRITTEN_FORMATS
from etiqueta.formats.encoding import STDIN
from etiqueta.processes import collector_paused, keep_freed_memory
from etiqueta.tagging.batching import BATCH_WORDS

MAX_WORKERS = 1024


def add_input_and_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", metavar="FILE", nargs="*", default=[STDIN], help=flags.INPUTS)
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
    add = parser.add_argument
    add("-o", "--output", metavar="OUT", help="the file to write; default: stdout")
    flags.add_format_flag(parser, (x for x in WRITTEN_FORMATS if CATALOG[x].holds != "text"))
    add("--label", metavar="TASK", help="the task to write, in a format that holds only one")
    add("--tasks", type=comma_list, metavar="NAMES", help="run only these, such as pos,lemma")
    add("--overwrite", action="store_true", help="replace the input's own lemmas and features")
    flags.add_device_flags(parser)
    add = parser.add_argument_group("large jobs").add_argument
    add("--workers", type=workers, metavar="N", help="processes; default: 1, or 2 for large files")
    size = f"words to tag at once; default: {BATCH_WORDS}"
    add("--batch-words", type=positive, default=BATCH_WORDS, metavar="N", help=size)
    add("--resume", action="store_true", help="continue a stopped job")
    add("--split", metavar="NAME", help="which split of an hf: dataset")
    add("-q", "--quiet", action="store_true", help="show no progress")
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
    with collector_paused():  # Importing torch makes a host of objects that live for ever.
        from etiqueta.bulk.job import Job, run_job

        gc.freeze()
    keep_freed_memory()
    given: dict[str, Any] = vars(arguments) | {
        "models": arguments.model or ["pt"],
        "rules": arguments.rules or (),
        "output": None if arguments.output == STDIN else arguments.output,
        "format": arguments.to,
        "reading": flags.read_options(arguments),
        "on_error": flags.error_handler(arguments),
    }
    run_job(Job(**{field.name: given[field.name] for field in fields(Job)}))
