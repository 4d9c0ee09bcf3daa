"""Two trained systems on one corpus."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import torch

from etiqueta.corpus import Corpus, corpus_name, read_corpus
from etiqueta.errors import DataError, suggestion
from etiqueta.evaluation.evaluate import score, score_harem
from etiqueta.evaluation.figures import Grid, Result
from etiqueta.evaluation.outcome import Outcome, predict
from etiqueta.evaluation.scores import Score, span_scores, word_score
from etiqueta.experiments.significance import Bootstrap, SignedRanks, paired_bootstrap, wilcoxon
from etiqueta.experiments.splits import independent_units
from etiqueta.formats import ReadOptions
from etiqueta.tagging.pipeline import load
from etiqueta.tagging.tagger import Tagger

System = Tagger | str | os.PathLike[str]

PAIRINGS = ("category", "document")
_ENOUGH_UNITS = 30
_ENOUGH_CATEGORIES = 6
"""With fewer pairs, not even a clean sweep has a two-sided p below 0.05."""
_SHOWN_PAIRS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    systems: tuple[str, str]
    measure: str
    scores: tuple[float, float]
    bootstrap: Bootstrap
    by: str
    pairs: dict[str, tuple[float, float]]
    """What Wilcoxon's test ranks: both systems' scores in each category or document."""
    wilcoxon: SignedRanks

    def grids(self) -> list[Grid]:
        shown = self.pairs if len(self.pairs) <= _SHOWN_PAIRS else {}
        rows = [(name, a, b, b - a) for name, (a, b) in [*shown.items(), ("all", self.scores)]]
        drawn, ranks = self.bootstrap, self.wilcoxon
        interval = f"95% interval {100 * drawn.low:+.2f} to {100 * drawn.high:+.2f}"
        ranked = f"Wilcoxon by {self.by}, {ranks.pairs} unequal pairs"
        tests = [
            (f"paired bootstrap, {drawn.units} documents", interval, f"{drawn.p_value:.2g}"),
            (ranked, f"T = {ranks.statistic:g}", f"{ranks.p_value:.2g}"),
        ]
        return [
            Grid(f"{self.measure} (%)", ("", *self.systems, "difference"), rows),
            Grid("Is the difference chance?", ("test", "result", "two-sided p"), tests),
        ]


def compare(
    first: System,
    second: System,
    corpus: Corpus,
    *,
    by: str | None = None,
    samples: int = 10_000,
    seed: int = 0,
    device: str | torch.device = "auto",
    reading: ReadOptions | None = None,
    **scoring: Any,
) -> Comparison:
    """Score two taggers or model files, and test the second's lead.

    The bootstrap resamples documents. Wilcoxon's test pairs F1 `by` "category" (or label), the
    default for spans of six or more categories, or else the scores by "document".
    `scoring` takes `task`, `label`, `cut`, `categories` and `predict_inputs`, as `evaluate` does.
    """
    if by is not None and by not in PAIRINGS:
        raise DataError(f"cannot pair by {by!r}; {suggestion(by, PAIRINGS)}")
    Bootstrap.check(samples, seed)
    taggers = [s if isinstance(s, Tagger) else load(s, device) for s in (first, second)]
    units, notes = independent_units(read_corpus(corpus, reading or ReadOptions()), _ENOUGH_UNITS)
    documents = [piece for unit in units for piece in unit]
    a, b = (predict(each, documents, name=corpus_name(corpus), **scoring) for each in taggers)
    golds = [each.spans[1] if each.has_spans else each.gold for each in (a, b)]
    if golds[0] != golds[1]:
        raise DataError(
            "the two models read different gold labels from the corpus; "
            "give both the same `task`, `label`, `cut` or `categories`"
        )
    bounds = list(pairwise(accumulate(map(len, units), initial=0)))
    (measure, ours), (_, theirs) = (_unit_scores(each, bounds) for each in (a, b))
    pairs = _category_pairs(a, b)
    by = by or ("category" if a.has_spans and len(pairs) >= _ENOUGH_CATEGORIES else "document")
    if by == "document":
        numbered = enumerate(zip(ours, theirs, strict=True), start=1)
        pairs = {str(number): (x.f1, y.f1) for number, (x, y) in numbered}
    one, other = (
        each.about.get("recipe", each.task) if isinstance(each, Tagger) else Path(each).stem
        for each in (first, second)
    )
    return Comparison(
        (one, other) if one != other else (f"{one} (1)", f"{other} (2)"),
        measure,
        (sum(ours, Score()).f1, sum(theirs, Score()).f1),
        paired_bootstrap(ours, theirs, samples=samples, seed=seed),
        by,
        pairs,
        wilcoxon([x for x, _ in pairs.values()], [y for _, y in pairs.values()]),
        notes=notes,
    )


def _unit_scores(outcome: Outcome, bounds: list[tuple[int, int]]) -> tuple[str, list[Score]]:
    """The measure's name, and its counts in each run of documents."""
    units = [
        replace(outcome, documents=outcome.documents[a:b], answers=outcome.answers[a:b])
        for a, b in bounds
    ]
    if outcome.is_golden:
        return "HAREM classification F1", [score_harem(unit).classification for unit in units]
    if outcome.has_spans:
        return "F1", [sum(span_scores(*unit.spans).values(), Score()) for unit in units]
    return "accuracy", [word_score(unit.predicted, unit.gold) for unit in units]


def _category_pairs(first: Outcome, second: Outcome) -> dict[str, tuple[float, float]]:
    ours, theirs = (
        report.harem.categories if report.harem else report.categories or report.labels
        for report in map(score, (first, second))
    )
    return {name: (each.f1, theirs[name].f1) for name, each in ours.items() if each.gold}
