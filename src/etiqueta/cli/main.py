"""The `etiqueta` command: pick a subcommand, run it, and turn bad input into one line."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any

from etiqueta import __version__
from etiqueta.atomic import sparing_inputs, writing
from etiqueta.cli.streams import is_stdout, standard_streams
from etiqueta.errors import EtiquetaError, SettingWarning

COMMANDS = {
    "tag": "tag text or a corpus",
    "anonymize": "replace names and identifiers with placeholders",
    "train": "train a model from a recipe",
    "evaluate": "score a model against a labelled corpus",
    "inspect": "show what a model learned",
    "convert": "rewrite a corpus in another format",
    "preview": "show how a file is read",
    "unsure": "list the sentences that a model is least sure of",
    "search": "find or count a pattern in a corpus",
    "grammar": "locate and compare local grammars",
    "experiment": "cross-validate, draw learning curves and compare systems",
}
_OUTPUT_ARGUMENTS = ("output", "plot")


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
    names = _OUTPUT_ARGUMENTS + ("rules",) * (arguments.command == "inspect")
    outputs = [path for name in names if (path := getattr(arguments, name, None))]
    writes_files = not all(map(is_stdout, outputs))
    with standard_streams(writes_files), sparing_inputs(*outputs), warnings.catch_warnings():
        warnings.showwarning = partial(_show_warning, warnings.showwarning)
        try:
            arguments.run(arguments)
            with writing("<stdout>"):
                sys.stdout.flush()
        except BrokenPipeError:
            # With no file to write, the reader of standard output has what it wanted.
            return _fail(f"{outputs[0]}: its reader has closed it") if writes_files else 0
        except EtiquetaError as error:
            return _fail(str(error))
        except OSError as error:
            return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        except KeyboardInterrupt:
            return 130
    return 0


def _show_warning(usual: Any, message: Any, category: Any, *place: Any, **more: Any) -> None:
    """Ours are about what the user typed, so they come without a line of our source."""
    if issubclass(category, SettingWarning):
        print("etiqueta:", message, file=sys.stderr)
    else:
        usual(message, category, *place, **more)


def _fail(message: str) -> int:
    print("etiqueta:", " ".join(message.splitlines()), file=sys.stderr)
    return 1
