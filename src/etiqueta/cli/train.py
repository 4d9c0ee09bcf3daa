"""`etiqueta train`."""

from __future__ import annotations

import argparse
import sys

from etiqueta.atomic import check_input, check_writable
from etiqueta.cli.input_flags import showing_log
from etiqueta.cli.overrides import parse_overrides
from etiqueta.processes import is_main_process, keep_freed_memory
from etiqueta.resources import shipped_recipes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shipped = ", ".join(shipped_recipes())
    parser.add_argument(
        "recipe", help=f"pipeline (every task that the corpus has), a YAML file, or: {shipped}"
    )
    parser.add_argument(
        "--train", required=True, nargs="+", metavar="PATH", help="files, folders, globs or hf:NAME"
    )
    parser.add_argument(
        "--dev", nargs="+", metavar="PATH", help="a corpus to score after each epoch"
    )
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the file to write")
    parser.add_argument("--device", default="auto", help="auto, cpu, cuda or cuda:N")
    parser.epilog = (
        "Any key of the recipe can be changed with --section.key VALUE, as in "
        "--data.label pos+feats, --data.format columns, --seed 1 or --trainer.max_epochs 3."
    )
    parser.set_defaults(overrides=[])


def run(arguments: argparse.Namespace) -> None:
    overrides = parse_overrides(arguments.overrides)
    check_writable(arguments.output)
    keep_freed_memory()

    from etiqueta.corpus.loading import corpus_files
    from etiqueta.training.train import train

    for file in corpus_files([*arguments.train, *(arguments.dev or ())]):
        check_input(file)
    corpus, dev = (
        paths[0] if paths and len(paths) == 1 else paths
        for paths in (arguments.train, arguments.dev)
    )
    with showing_log():
        tagger = train(arguments.recipe, corpus, dev, device=arguments.device, **overrides)
    if is_main_process():
        tagger.save(arguments.output)
        print(f"wrote {arguments.output}", file=sys.stderr)
