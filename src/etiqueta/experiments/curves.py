"""Learning curves: how the scores grow with the training set."""

from __future__ import annotations

import os
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import torch

from etiqueta.corpus import Corpus
from etiqueta.errors import DataError
from etiqueta.evaluation.figures import Grid, Result, heading
from etiqueta.experiments.runs import Runner, Summary
from etiqueta.experiments.validation import draw_test_set
from etiqueta.training.run.recipe import RecipeSource

SHARES = (0.05, 0.1, 0.25, 0.5, 0.75, 1.0)
_TEST_SHARE = 0.25


@dataclass(frozen=True)
class Point(Summary):
    share: float

    derived = (*Summary.derived, "train_words")

    @property
    def train_words(self) -> int:
        return round(statistics.fmean(run.train_words for run in self.runs))


@dataclass(frozen=True, eq=False, repr=False)
class LearningCurves(Result):
    curves: dict[str, list[Point]]
    """By recipe, from the smallest share to the largest."""

    def grids(self) -> list[Grid]:
        return [
            Grid(
                f"{name}: learning curve (%, mean ± deviation)",
                ("share", "runs", "train words", *map(heading, points[0].mean)),
                [(f"{100 * p.share:g}", len(p.runs), p.train_words, *p.cells()) for p in points],
            )
            for name, points in self.curves.items()
        ]


def learning_curve(
    recipes: RecipeSource | Sequence[RecipeSource],
    train: Corpus,
    test: Corpus | None = None,
    *,
    shares: Sequence[float] = SHARES,
    repeats: int = 3,
    measures: Sequence[str] = (),
    predict_inputs: bool = False,
    device: str | torch.device = "auto",
    **overrides: Any,
) -> LearningCurves:
    """Train on random shares of the sentences, and test always on the same corpus.

    Every recipe gets the same draws. The whole training set is run once. With no `test`,
    a quarter of `train` is held out for it.
    """
    if not shares or not all(0.0001 <= share <= 1 for share in shares):
        raise DataError(f"shares must be fractions between 0.0001 and 1, got {list(shares)}")
    sources = [recipes] if isinstance(recipes, str | os.PathLike | Mapping) else recipes
    runners = [Runner(each, device, overrides, measures, predict_inputs) for each in sources]
    if not runners:
        raise DataError("a learning curve needs a recipe")
    seeds, training = runners[0].seeds(repeats), runners[0].read(train)
    if test is None:
        training, held, notes = draw_test_set(training, _TEST_SHARE, seeds[0])
        notes.append("no test corpus was given, so a quarter of the training corpus was held out")
    else:
        held, notes = runners[0].read(test), []
    curves: dict[str, list[Point]] = {}
    for number, runner in enumerate(runners, start=1):
        name, points = runner.recipe.name, []
        for share in sorted(set(shares)):
            runs = []
            for seed in seeds if share < 1 else seeds[:1]:
                changes = {"seed": seed, "data.share": share}
                runs.append(runner.run(f"{100 * share:g}%, seed {seed}", training, held, **changes))
            points.append(Point(runs, float(share)))
        curves[f"{name} ({number})" if name in curves else name] = points
    return LearningCurves(curves, notes=notes)
