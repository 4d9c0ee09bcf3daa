"""`etiqueta experiment`."""

from __future__ import annotations

import argparse
import logging
import sys
from typing import Any

from etiqueta import experiments
from etiqueta.atomic import check_writable, replacing
from etiqueta.cli import evaluate
from etiqueta.cli.evaluate import comma_list, one_corpus
from etiqueta.cli.input_flags import showing_log
from etiqueta.cli.overrides import parse_overrides
from etiqueta.errors import DataError

_PATHS: dict[str, Any] = {"nargs": "+", "metavar": "PATH"}
_RECIPE: dict[str, Any] = {"metavar": "RECIPE", "help": "a YAML file, or a shipped recipe's name"}
_KEYWORDS = (
    "recipe recipes train test corpora device measures predict_inputs "
    "test_share repeats folds shares by samples seed only"
).split()
"""The arguments that go to an experiment's function under their own names."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(dest="experiment", required=True, metavar="EXPERIMENT")

    def command(name: str, summary: str, function: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(function=function, plot=None)
        evaluate.add_common_arguments(sub)
        if name != "theses":
            sub.add_argument("--plot", metavar="FILE", help="draw the result: .png, .svg or .pdf")
        if name not in ("compare", "theses"):
            evaluate.add_measures(sub)
            evaluate.add_predict_inputs(sub)
            sub.set_defaults(overrides=[])
            sub.epilog = (
                "An experiment that trains takes any recipe key as --section.key VALUE, after the "
                "other arguments: --seed 1, --data.label pos+feats."
            )
        return sub

    sub = command("holdout", "train on most documents and test on the rest", "hold_out")
    sub.add_argument("recipe", **_RECIPE)
    sub.add_argument("paths", help="files, folders or globs", **_PATHS)
    sub.add_argument("--test-share", type=float, metavar="FRACTION", help="default: 0.25")
    sub.add_argument("--repeats", type=int, metavar="N", help="draws of the test set; default: 1")

    sub = command("cv", "k-fold cross-validation over whole documents", "cross_validate")
    sub.add_argument("recipe", **_RECIPE)
    sub.add_argument("paths", help="files, folders or globs", **_PATHS)
    sub.add_argument("--folds", type=int, metavar="K", help="default: 10")

    sub = command("curve", "learning curves: train on growing shares of a corpus", "learning_curve")
    sub.add_argument("recipes", nargs="+", **_RECIPE)
    sub.add_argument("--train", required=True, help="files, folders or globs", **_PATHS)
    sub.add_argument("--test", help="default: a quarter of the training corpus", **_PATHS)
    sub.add_argument("--shares", type=fractions, help="default: 0.05,0.1,0.25,0.5,0.75,1")
    sub.add_argument("--repeats", type=int, metavar="N", help="draws of each share; default: 3")

    sub = command("compare", "test the difference between two models", "compare")
    sub.add_argument("models", nargs=2, metavar="MODEL", help="model files or shipped names")
    sub.add_argument("paths", help="files, folders or globs", **_PATHS)
    sub.add_argument("--by", choices=("category", "document"), help="what Wilcoxon's test pairs")
    sub.add_argument("--samples", type=int, metavar="N", help="of the bootstrap; default: 10000")
    sub.add_argument("--seed", type=int, metavar="N", help="of the bootstrap; default: 0")
    evaluate.add_gold_arguments(sub)

    sub = command("bounds", "replace a recipe's tip by random, wrong and gold ones", "tip_bounds")
    sub.add_argument("recipe", **_RECIPE)
    sub.add_argument("--train", required=True, help="files, folders or globs", **_PATHS)
    sub.add_argument("--test", required=True, help="files, folders or globs", **_PATHS)
    sub.add_argument("--repeats", type=int, metavar="N", help="draws of the tips; default: 3")

    sub = command("theses", "rerun the four theses' main tables", "rerun_theses")
    sub.add_argument(
        "--corpora", required=True, metavar="DIR", help="laid out as in data/README.md"
    )
    sub.add_argument(
        "--only", type=comma_list, metavar="NAMES", help="any of: moura, kepler, pirovani, santos"
    )


def fractions(text: str) -> list[float]:
    return list(map(float, comma_list(text)))


def run(arguments: argparse.Namespace) -> None:
    if arguments.plot is not None:
        check_writable(arguments.plot)
        if not arguments.plot.lower().endswith((".png", ".svg", ".pdf")):
            raise DataError("a plot's name must end in .png, .svg or .pdf", arguments.plot)
    with showing_log(logging.getLogger(experiments.__name__)):
        result = getattr(experiments, arguments.function)(**_keywords(arguments))
    evaluate.show(result, arguments.json)
    if arguments.plot is not None:
        from etiqueta.display.experiment_plots import plot_experiment

        with replacing(arguments.plot) as scratch:
            plot_experiment(result).savefig(scratch, format=arguments.plot[-3:].lower(), dpi=300)
        print(f"wrote {arguments.plot}", file=sys.stderr)


def _keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The experiment's arguments. Those that were not given are left to its own defaults."""
    given = vars(arguments)
    keywords = {name: given[name] for name in _KEYWORDS if given.get(name) is not None}
    if "paths" in given:
        keywords["corpus"] = one_corpus(arguments.paths)
    if "models" in given:
        keywords["first"], keywords["second"] = arguments.models
        keywords |= evaluate.gold_options(arguments)
    if "overrides" not in given:
        return keywords
    from etiqueta.training.run.recipe import Recipe

    overrides = parse_overrides(arguments.overrides)
    # A flag that is no recipe key must be refused as one, not taken for a function's keyword.
    for recipe in given.get("recipes") or [arguments.recipe]:
        Recipe.load(recipe, overrides)
    return overrides | keywords
