"""The flags that every command which reads documents shares."""

from __future__ import annotations

import argparse
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from etiqueta.formats import ReadOptions
from etiqueta.formats.catalog import CATALOG, WRITTEN_FORMATS
from etiqueta.formats.log import LOGGER
from etiqueta.formats.source import ErrorHandler

INPUTS = "files, folders, globs or hf:NAME; - is stdin"
_READ = ", ".join(name for name in CATALOG if name not in ("html", "dataset"))
_READING = {
    "format": ("--from", "FORMAT", f"one of: {_READ}"),
    "encoding": ("--encoding", "ENCODING", "such as utf-8, utf-16, latin-1 or cp850"),
    "columns": ("--columns", "NAMES", "names for a file's columns, such as word,pos,label"),
    "delimiter": ("--delimiter", "TEXT", "what separates a word from its tag, or CSV cells"),
    "text_field": ("--text-field", "NAME", "the field of a record that holds its text"),
    "label_names": ("--label-names", "NAMES", "names for the labels 0, 1, ..., such as O,B-PER"),
}


def add_format_flag(
    parser: argparse.ArgumentParser, formats: Iterable[str] = WRITTEN_FORMATS
) -> None:
    meaning = f"one of: {', '.join(formats)}; by default from OUT's extension"
    parser.add_argument("--to", metavar="FORMAT", help=meaning)


def add_device_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", default="auto", help="auto, cpu, cuda or cuda:N")
    parser.add_argument(
        "--precision",
        choices=["auto", "fp32", "bf16", "fp16"],
        help="the type in which a transformer runs (default: the model's own)",
    )


def add_reading_arguments(parser: argparse.ArgumentParser, *, can_skip: bool = False) -> None:
    group = parser.add_argument_group("reading the input (all detected by default)")
    if can_skip:
        group.add_argument("--skip-bad", action="store_true", help="report bad records and go on")
    for option, (flag, metavar, meaning) in _READING.items():
        group.add_argument(flag, dest=f"input_{option}", metavar=metavar, help=meaning)


def read_options(arguments: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{option: getattr(arguments, f"input_{option}") for option in _READING})


def error_handler(arguments: argparse.Namespace) -> ErrorHandler | None:
    """The `on_error` that `--skip-bad` asks for."""
    if not arguments.skip_bad:
        return None
    return lambda error: print(f"etiqueta: skipped {error}", file=sys.stderr)


@contextmanager
def showing_log(logger: logging.Logger = LOGGER) -> Iterator[None]:
    """Within the block, a log goes to standard error: by default, each corpus's summary."""
    handler = logging.StreamHandler(sys.stderr)
    level, propagate = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate
