"""Training and scoring a recipe several times, and summarising the runs."""

from __future__ import annotations

import logging
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import torch

from etiqueta.corpus import Corpus, read_corpus
from etiqueta.errors import DataError
from etiqueta.evaluation.evaluate import checked_measures, evaluate
from etiqueta.evaluation.figures import Figures, cell_text, heading
from etiqueta.evaluation.report import Report
from etiqueta.formats import ReadOptions
from etiqueta.tagging.device import resolve_device
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.document import Document
from etiqueta.training.plan import Plan
from etiqueta.training.run.recipe import Recipe, RecipeSource
from etiqueta.training.train import train

MAX_RUNS = 10_000
"""The most folds or repeats."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run(Figures):
    train_words: int
    test_words: int
    train_seconds: float
    scores: dict[str, float | None]


@dataclass(frozen=True)
class Summary(Figures):
    """Runs under the same conditions."""

    runs: list[Run]

    derived: ClassVar[tuple[str, ...]] = ("mean", "deviation")

    @property
    def mean(self) -> dict[str, float | None]:
        return self._each(statistics.fmean, 1)

    @property
    def deviation(self) -> dict[str, float | None]:
        """The sample standard deviation; None for a single run."""
        return self._each(statistics.stdev, 2)

    def cells(self) -> list[str]:
        return [
            cell_text(mean) + ("" if deviation is None else f" ± {cell_text(deviation)}")
            for mean, deviation in zip(self.mean.values(), self.deviation.values(), strict=True)
        ]

    def _each(self, statistic: Callable[..., float], least: int) -> dict[str, float | None]:
        figures = {}
        for name in self.runs[0].scores:
            values = [run.scores[name] for run in self.runs if run.scores[name] is not None]
            figures[name] = statistic(values) if len(values) >= least else None
        return figures


@dataclass
class Runner:
    """A recipe with its overrides, checked before any corpus is read."""

    source: RecipeSource
    device: str | torch.device = "auto"
    overrides: Mapping[str, Any] = field(default_factory=dict)
    measures: Sequence[str] = ()
    predict_inputs: bool = False

    def __post_init__(self) -> None:
        resolve_device(self.device)
        checked_measures(self.measures)
        self.plan = Plan.of(Recipe.load(self.source, self.overrides))
        self.recipe = self.plan.recipe

    def seeds(self, repeats: int) -> list[int]:
        check_count("repeats", repeats, 1)
        return [(self.recipe.seed + repeat) % 2**32 for repeat in range(repeats)]

    def read(self, corpus: Corpus) -> list[Document]:
        return read_corpus(corpus, self.recipe.data.part(ReadOptions))

    def train(self, documents: Sequence[Document], **changes: Any) -> tuple[Tagger, float]:
        """A tagger, and the seconds that it took."""
        # A run must not resume from the one before, which may have seen its test set.
        settings = {"trainer.enable_progress_bar": False, **self.overrides, "checkpoint": None}
        # A change replaces an override of the same key, and must come after the whole section's.
        settings = {key: value for key, value in settings.items() if key not in changes} | changes
        start = time.perf_counter()
        tagger = train(self.source, documents, device=self.device, **settings)
        seconds = time.perf_counter() - start
        words = tagger.about["words"]
        _log.info("%s: trained on %d words in %.1f s", self.recipe.name, words, seconds)
        return tagger, seconds

    def score(self, name: str, tagger: Tagger, seconds: float, test: Sequence[Document]) -> Run:
        report = evaluate(tagger, test, measures=self.measures, predict_inputs=self.predict_inputs)
        scores = _main_scores(report)
        first, value = next(iter(scores.items()))
        _log.info("%s, %s: %s %s", self.recipe.name, name, heading(first), cell_text(value))
        return Run(tagger.about["words"], report.words, round(seconds, 3), scores)

    def run(
        self, name: str, training: Sequence[Document], test: Sequence[Document], **changes: Any
    ) -> Run:
        return self.score(name, *self.train(training, **changes), test)


def _main_scores(report: Report) -> dict[str, float | None]:
    """The figures that experiments report, with the main one first."""
    if report.spans is None:
        return {name: report[name] for name in ("accuracy", "known_accuracy", "unknown_accuracy")}
    tasks = ("classification", "identification")
    scores = {f"{task}_f1": report.harem[task].f1 for task in tasks if report.harem}
    scores |= {name: report[name] for name in ("f1", "precision", "recall")}
    if report.tokens:
        scores["token_f1"] = report.tokens.f1
    if found := report.prepositions:
        rate = found.errors / found.prepositions if found.prepositions else None
        scores["preposition_error_rate"] = rate
    return scores


def check_count(name: str, value: int, least: int) -> None:
    if not isinstance(value, int) or not least <= value <= MAX_RUNS:
        raise DataError(f"{name} must be a whole number from {least} to {MAX_RUNS}, got {value}")
