"""Hold-out and k-fold cross-validation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch

from etiqueta.corpus import Corpus
from etiqueta.errors import DataError
from etiqueta.evaluation.figures import Grid, Result, heading
from etiqueta.experiments.runs import Runner, Summary, check_count
from etiqueta.experiments.splits import held_apart, independent_units, partition
from etiqueta.text.document import Document
from etiqueta.training.run.recipe import RecipeSource


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Result, Summary):
    recipe: str
    method: str

    def grids(self) -> list[Grid]:
        rows: list[Sequence[object]] = [
            (number, run.train_words, run.test_words, *run.scores.values())
            for number, run in enumerate(self.runs, start=1)
        ]
        if len(rows) > 1:
            rows.append(("mean", "", "", *self.mean.values()))
            rows.append(("deviation", "", "", *self.deviation.values()))
        header = ("run", "train words", "test words", *map(heading, self.mean))
        return [Grid(f"{self.recipe}: {self.method} (%)", header, rows)]


def cross_validate(
    recipe: RecipeSource,
    corpus: Corpus,
    *,
    folds: int = 10,
    measures: Sequence[str] = (),
    predict_inputs: bool = False,
    device: str | torch.device = "auto",
    **overrides: Any,
) -> Validation:
    """Test on each fold of whole documents after training on the others.

    Other keywords change the recipe, whose `seed` also deals the folds.
    """
    check_count("folds", folds, 2)
    runner = Runner(recipe, device, overrides, measures, predict_inputs)
    units, notes = independent_units(runner.read(corpus), folds)
    parts = partition(units, [1] * folds, runner.recipe.seed)
    runs = [
        runner.run(f"fold {fold + 1} of {folds}", *held_apart(units, parts, fold))
        for fold in range(folds)
    ]
    return Validation(runs, runner.recipe.name, f"{folds}-fold cross-validation", notes=notes)


def hold_out(
    recipe: RecipeSource,
    corpus: Corpus,
    *,
    test_share: float = 0.25,
    repeats: int = 1,
    measures: Sequence[str] = (),
    predict_inputs: bool = False,
    device: str | torch.device = "auto",
    **overrides: Any,
) -> Validation:
    """Test on whole documents drawn at random, anew for each repeat, and train on the rest."""
    runner = Runner(recipe, device, overrides, measures, predict_inputs)
    seeds, documents = runner.seeds(repeats), runner.read(corpus)
    runs, notes = [], list[str]()
    for number, seed in enumerate(seeds, start=1):
        training, test, notes = draw_test_set(documents, test_share, seed)
        runs.append(runner.run(f"run {number} of {repeats}", training, test, seed=seed))
    method = f"{100 * test_share:g}% held out"
    return Validation(runs, runner.recipe.name, method, notes=notes)


def draw_test_set(
    documents: Sequence[Document], share: float, seed: int
) -> tuple[list[Document], list[Document], list[str]]:
    """A training set, a test set, and notes on how they were made."""
    if not 0.001 <= share <= 0.999:
        raise DataError(f"the test share must be between 0.001 and 0.999, got {share}")
    units, notes = independent_units(documents, math.ceil(1 / min(share, 1 - share)))
    return *held_apart(units, partition(units, [1 - share, share], seed), 1), notes
