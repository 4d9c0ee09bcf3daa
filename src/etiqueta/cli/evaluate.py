"""`etiqueta evaluate`."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING, Any

from etiqueta.cli import input_flags

if TYPE_CHECKING:
    from etiqueta.evaluation.figures import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file, or a shipped model's name")
    parser.add_argument("paths", nargs="+", metavar="PATH", help="files, folders, globs or hf:NAME")
    add_common_arguments(parser)
    add_gold_arguments(parser)
    parser.add_argument(
        "--raw", action="store_true", help="also score from the corpus's text, as UD's eval.py does"
    )
    add_measures(parser)
    parser.add_argument(
        "--penalty", action="store_true", help="in HAREM's classification, charge wrong categories"
    )


def add_common_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print every figure, as fractions")
    input_flags.add_device_flags(parser)


def add_gold_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what is scored (by default, what the model was trained on)")
    group.add_argument("--task", help="which tagger of a pipeline: pos, entities or noun_phrases")
    group.add_argument(
        "--label", metavar="COLUMN", help="the gold column, such as xpos or pos+feats"
    )
    group.add_argument("--cut", metavar="TEXT", help="drop each label from this text on")
    group.add_argument(
        "--categories", type=comma_list, metavar="NAMES", help="only these, such as PESSOA,LOCAL"
    )
    add_predict_inputs(parser)
    input_flags.add_reading_arguments(parser)


def add_measures(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--measures",
        type=comma_list,
        default=[],
        metavar="NAMES",
        help="more measures for spans, any of: harem (the Second HAREM's; always given for a "
        "golden collection), tokens (Moura's), prepositions (Santos's)",
    )


def add_predict_inputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--predict-inputs",
        action="store_true",
        help="predict input columns, such as parts of speech, even if the corpus has them",
    )


def gold_options(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("task", "label", "cut", "categories", "predict_inputs")
    reading = input_flags.read_options(arguments)
    return {"reading": reading, **{name: vars(arguments)[name] for name in names}}


def comma_list(text: str) -> list[str]:
    return text.replace(",", " ").split()


def one_corpus(paths: list[str]) -> str | list[str]:
    """A lone path stays a path, so that errors can name it."""
    return paths[0] if len(paths) == 1 else paths


def show(result: Result, as_json: bool) -> None:
    print(json.dumps(result.to_dict(), allow_nan=False) if as_json else result)


def run(arguments: argparse.Namespace) -> None:
    from etiqueta.tagging.pipeline import load

    options = {name: vars(arguments)[name] for name in ("measures", "penalty", "raw")}
    with input_flags.showing_log():
        tagger = load(arguments.model, arguments.device, precision=arguments.precision)
        report = tagger.evaluate(one_corpus(arguments.paths), **options, **gold_options(arguments))
    show(report, arguments.json)
