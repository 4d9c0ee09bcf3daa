"""`etiqueta experiment`."""

from __future__ import annotations

import argparse
import logging
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from etiqueta import experiments
from etiqueta.atomic import check_writable, replacing
from etiqueta.cli.evaluate import (
    add_common_arguments,
    add_gold_arguments,
    add_measure_arguments,
    comma_list,
    gold_options,
    one_corpus,
    show,
)
from etiqueta.cli.input_flags import showing_log
from etiqueta.cli.overrides import parse_overrides
from etiqueta.errors import DataError

if TYPE_CHECKING:
    from etiqueta.evaluation.figures import Result

_PATHS: dict[str, Any] = {"nargs": "+", "metavar": "PATH"}
_RECIPE: dict[str, Any] = {"metavar": "RECIPE", "help": "a YAML file, or a shipped recipe's name"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(dest="experiment", required=True, metavar="EXPERIMENT")

    def command(
        name: str, summary: str, start: Callable[[argparse.Namespace], Result], trains: bool = True
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(start=start, plot=None)
        add_common_arguments(sub)
        if name != "theses":
            sub.add_argument("--plot", metavar="FILE", help="draw the result: .png, .svg or .pdf")
        if trains:
            add_measure_arguments(sub)
            sub.set_defaults(overrides=[])
            sub.epilog = (
                "An experiment that trains takes any recipe key as --section.key VALUE, after the "
                "other arguments: --seed 1, --data.label pos+feats."
            )
        return sub

    sub = command("holdout", "train on most documents and test on the rest", _hold_out)
    sub.add_argument("recipe", **_RECIPE)
    sub.add_argument("paths", help="files, folders or globs", **_PATHS)
    sub.add_argument("--test-share", type=float, metavar="FRACTION", help="default: 0.25")
    sub.add_argument("--repeats", type=int, metavar="N", help="draws of the test set; default: 1")

    sub = command("cv", "k-fold cross-validation over whole documents", _cross_validate)
    sub.add_argument("recipe", **_RECIPE)
    sub.add_argument("paths", help="files, folders or globs", **_PATHS)
    sub.add_argument("--folds", type=int, metavar="K", help="default: 10")

    sub = command("curve", "learning curves: train on growing shares of a corpus", _curve)
    sub.add_argument("recipes", nargs="+", **_RECIPE)
    sub.add_argument("--train", required=True, help="files, folders or globs", **_PATHS)
    sub.add_argument("--test", help="default: a quarter of the training corpus", **_PATHS)
    sub.add_argument("--shares", type=fractions, help="default: 0.05,0.1,0.25,0.5,0.75,1")
    sub.add_argument("--repeats", type=int, metavar="N", help="draws of each share; default: 3")

    sub = command("compare", "test the difference between two models", _compare, trains=False)
    sub.add_argument("models", nargs=2, metavar="MODEL", help="model files or shipped names")
    sub.add_argument("paths", help="files, folders or globs", **_PATHS)
    sub.add_argument("--by", choices=("category", "document"), help="what Wilcoxon's test pairs")
    sub.add_argument("--samples", type=int, metavar="N", help="of the bootstrap; default: 10000")
    sub.add_argument("--seed", type=int, metavar="N", help="of the bootstrap; default: 0")
    add_gold_arguments(sub)

    sub = command("bounds", "replace a recipe's tip by random, wrong and gold ones", _bounds)
    sub.add_argument("recipe", **_RECIPE)
    sub.add_argument("--train", required=True, help="files, folders or globs", **_PATHS)
    sub.add_argument("--test", required=True, help="files, folders or globs", **_PATHS)
    sub.add_argument("--repeats", type=int, metavar="N", help="draws of the tips; default: 3")

    sub = command("theses", "rerun the four theses' main tables", _theses, trains=False)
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
        result = arguments.start(arguments)
    show(result, arguments.json)
    if arguments.plot is not None:
        from etiqueta.display.experiment_plots import plot_experiment

        with replacing(arguments.plot) as scratch:
            plot_experiment(result).savefig(scratch, format=arguments.plot[-3:].lower(), dpi=300)
        print(f"wrote {arguments.plot}", file=sys.stderr)


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The device, and those of these flags that were given; the functions hold the defaults."""
    values = {name: vars(arguments)[name] for name in ("device", *names)}
    return {name: value for name, value in values.items() if value is not None}


def _training(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    from etiqueta.training.run.recipe import Recipe

    overrides = parse_overrides(arguments.overrides)
    # A flag that is no recipe key must be refused as one, not taken for a function's keyword.
    for recipe in vars(arguments).get("recipes") or [arguments.recipe]:
        Recipe.load(recipe, overrides)
    return overrides | _given(arguments, "measures", "predict_inputs", *names)


def _hold_out(arguments: argparse.Namespace) -> Result:
    options = _training(arguments, "test_share", "repeats")
    return experiments.hold_out(arguments.recipe, one_corpus(arguments.paths), **options)


def _cross_validate(arguments: argparse.Namespace) -> Result:
    options = _training(arguments, "folds")
    return experiments.cross_validate(arguments.recipe, one_corpus(arguments.paths), **options)


def _curve(arguments: argparse.Namespace) -> Result:
    options = _training(arguments, "shares", "repeats")
    return experiments.learning_curve(arguments.recipes, arguments.train, arguments.test, **options)


def _compare(arguments: argparse.Namespace) -> Result:
    options = _given(arguments, "by", "samples", "seed") | gold_options(arguments)
    first, second = arguments.models
    return experiments.compare(first, second, one_corpus(arguments.paths), **options)


def _bounds(arguments: argparse.Namespace) -> Result:
    options = _training(arguments, "repeats")
    return experiments.tip_bounds(arguments.recipe, arguments.train, arguments.test, **options)


def _theses(arguments: argparse.Namespace) -> Result:
    return experiments.rerun_theses(arguments.corpora, **_given(arguments, "only"))
