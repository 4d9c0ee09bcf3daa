"""The `etiqueta` command: pick a subcommand, run it, and turn bad input into one line."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from etiqueta import __version__
from etiqueta.atomic import sparing_inputs
from etiqueta.errors import EtiquetaError, SettingWarning

COMMANDS = {
    "tag": "tag text or a corpus",
    "train": "train a model from a recipe",
    "evaluate": "score a model against a labelled corpus",
    "inspect": "show what a model learned",
    "convert": "rewrite a corpus in another format",
    "preview": "show how a file is read",
    "unsure": "list the sentences that a model is least sure of",
    "grammar": "locate and compare local grammars",
    "experiment": "cross-validate, draw learning curves and compare systems",
}
_OUTPUT_ARGUMENTS = ("output", "plot", "rules")


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="etiqueta", description="Tag Portuguese text: parts of speech, entities, noun phrases."
    )
    parser.add_argument("--version", action="version", version=f"etiqueta {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            module = import_module(f"etiqueta.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments, extra = parser.parse_known_args(words)
    # A command that takes `--section.key VALUE` asks for them with a default for `overrides`.
    if hasattr(arguments, "overrides"):
        arguments.overrides = extra
    elif extra:
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    return arguments


def main(words: Sequence[str] | None = None) -> int:
    arguments = _parse(list(sys.argv[1:] if words is None else words))
    try:
        with (
            sparing_inputs(*(getattr(arguments, name, None) for name in _OUTPUT_ARGUMENTS)),
            _plain_warnings(),
        ):
            arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has what it wanted. Python flushes again at exit, so that must go nowhere.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except EtiquetaError as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        return 130
    return 0


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Ours are about what the user typed, so they come without a line of our source."""
    usual = warnings.showwarning

    def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, SettingWarning):
            print("etiqueta:", message, file=sys.stderr)
        else:
            usual(message, category, *place, **more)

    warnings.showwarning = show
    try:
        yield
    finally:
        warnings.showwarning = usual


def _fail(message: str) -> int:
    print("etiqueta:", " ".join(message.splitlines()), file=sys.stderr)
    return 1
