"""The flags that every command which reads documents shares."""

from __future__ import annotations

import argparse
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from etiqueta.formats import ReadOptions
from etiqueta.formats.catalog import CATALOG
from etiqueta.formats.log import LOGGER
from etiqueta.formats.source import ErrorHandler


def add_device_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", default="auto", help="auto, cpu, cuda or cuda:N")
    parser.add_argument(
        "--precision",
        choices=["auto", "fp32", "bf16", "fp16"],
        help="the type in which a transformer runs (default: the model's own)",
    )


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the input (all detected by default)")
    group.add_argument(
        "--from",
        dest="input_format",
        metavar="FORMAT",
        help=f"one of: {', '.join(name for name in CATALOG if name not in ('html', 'dataset'))}",
    )
    group.add_argument("--encoding", help="such as utf-8, utf-16, latin-1 or cp850")
    group.add_argument(
        "--columns",
        metavar="NAMES",
        help="names for the columns of a column or word_TAG file, such as word,pos,label",
    )
    group.add_argument(
        "--delimiter",
        metavar="TEXT",
        help="what stands between a word and its tag, or between CSV cells",
    )
    group.add_argument(
        "--text-field", metavar="NAME", help="the field of a JSON, CSV or Parquet record to read"
    )
    group.add_argument(
        "--label-names",
        metavar="NAMES",
        help="names for labels that are numbers, from 0 up, such as O,B-PER,I-PER",
    )


def read_options(arguments: argparse.Namespace) -> ReadOptions:
    return ReadOptions(
        format=arguments.input_format,
        encoding=arguments.encoding,
        columns=arguments.columns,
        delimiter=arguments.delimiter,
        text_field=arguments.text_field,
        label_names=arguments.label_names,
    )


def add_skip_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--skip-bad", action="store_true", help="report each bad record and go on without it"
    )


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
