"""`etiqueta anonymize`: replace names and identifiers with placeholders."""

from __future__ import annotations

import argparse
import gzip
import json
import os
import sys
from contextlib import ExitStack
from pathlib import Path

from etiqueta.atomic import check_input, new_folder, replacing, sparing_inputs
from etiqueta.cli.evaluate import comma_list
from etiqueta.cli.input_flags import add_device_flags
from etiqueta.cli.tag import add_models
from etiqueta.errors import DataError
from etiqueta.formats.encoding import STDIN, display_name, read_blocks
from etiqueta.formats.paths import expand_paths


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs = "text files, folders or globs, where each file is a document; by default stdin"
    parser.add_argument("inputs", metavar="FILE", nargs="*", default=[STDIN], help=inputs)
    add_models(parser)
    output = "a file, or for a folder or several files a new folder; default: stdout"
    parser.add_argument("-o", "--output", metavar="OUT", help=output)
    categories = "what to replace, such as PESSOA,LOCAL,CPF; default: people and identifiers"
    parser.add_argument("--categories", type=comma_list, metavar="NAMES", help=categories)
    threshold = "replace a word that is at least this likely; lower misses fewer; default: 0.2"
    parser.add_argument("--threshold", type=float, metavar="P", help=threshold)
    mapping = "write what each placeholder stands for, as JSON that only you can read"
    parser.add_argument("--mapping", metavar="FILE", help=mapping)
    parser.add_argument("--encoding", help="of the input and the output; detected by default")
    add_device_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from etiqueta.tagging.pipeline import load_all

    files, output = expand_paths(arguments.inputs), arguments.output
    output = None if output == STDIN else output
    is_many = len(files) > 1 or any(Path(name).is_dir() for name in arguments.inputs)
    if is_many and (output is None or Path(STDIN) in files):
        raise DataError("several documents must be files, and go into a new folder: give -o FOLDER")
    with ExitStack() as stack:
        stack.enter_context(sparing_inputs(arguments.mapping))
        for file in files:
            check_input(file)
        if (
            arguments.mapping
            and output
            and Path(arguments.mapping).resolve().is_relative_to(Path(output).resolve())
        ):
            raise DataError("holds the names, so keep it out of the output", arguments.mapping)
        record = arguments.mapping and stack.enter_context(replacing(arguments.mapping))
        target = output and stack.enter_context((new_folder if is_many else replacing)(output))
        tagger = load_all(arguments.model, arguments.rules, arguments.device, arguments.precision)
        root = os.path.commonpath([os.path.abspath(_folder(each)) for each in arguments.inputs])  # noqa: PTH100
        mappings: dict[str, dict[str, list[str]]] = {}
        for file in files:
            encodings, name = set[str](), display_name(file)
            text = "".join(read_blocks(file, arguments.encoding, verbatim=True, found=encodings))
            text = tagger.anonymize(
                text,
                categories=arguments.categories,
                threshold=arguments.threshold,
                mapping=mappings.setdefault(name, {}),
            )
            content = text.encode(encodings.pop())
            path = target / os.path.relpath(file, root) if target and is_many else target
            if (file.name if is_many else output or "").lower().endswith(".gz"):
                content = gzip.compress(content, mtime=0)
            if path:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
            else:
                sys.stdout.buffer.write(content)
        if record:
            record.touch(0o600)
            record.write_text(json.dumps(mappings, ensure_ascii=False, indent=2) + "\n", "utf-8")
    total = sum(map(len, mappings.values()))
    print(
        f"etiqueta: {total:,} placeholders. Names can be missed: review the output.",
        file=sys.stderr,
    )


def _folder(name: str) -> Path:
    """The deepest folder that holds all that a file, a folder or a glob names."""
    path = Path(name).expanduser()
    return next(each for each in (path, *path.parents) if each.is_dir())
