"""Pirovani's bounds: how much a model could gain from a better `tip`."""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import torch

from etiqueta.corpus import Corpus
from etiqueta.corpus.labelling import label_documents
from etiqueta.errors import RecipeError
from etiqueta.evaluation.figures import Grid, Result, heading
from etiqueta.experiments.runs import Runner, Summary
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.document import LABEL, Document
from etiqueta.text.schemes import OUTSIDE, complete_labels, join_label, split_label
from etiqueta.training.run.recipe import RecipeSource

TIP = "tip"

Tip = Callable[[str, list[str], random.Random], str]
"""A word's tip, from its gold IO label and the IO labels other than `O`."""

TIPS: dict[str, Tip] = {
    "none": lambda gold, inside, rng: OUTSIDE,
    "random": lambda gold, inside, rng: rng.choice([OUTSIDE, *inside]),
    "wrong": lambda gold, inside, rng: rng.choice(inside) if gold == OUTSIDE else OUTSIDE,
    "gold": lambda gold, inside, rng: gold,
}
_DRAWN = ("random", "wrong")


@dataclass(frozen=True, eq=False, repr=False)
class Bounds(Result):
    recipe: str
    tips: dict[str, Summary]
    """`own` is the recipe as it stands; then `none`, `random`, `wrong` and `gold`."""

    def grids(self) -> list[Grid]:
        header = ("tip", "runs", *map(heading, self.tips["own"].mean))
        rows = [(name, len(each.runs), *each.cells()) for name, each in self.tips.items()]
        return [Grid(f"{self.recipe}: bounds (%, mean ± deviation)", header, rows)]


def tip_bounds(
    recipe: RecipeSource,
    train: Corpus,
    test: Corpus,
    *,
    repeats: int = 3,
    measures: Sequence[str] = (),
    predict_inputs: bool = False,
    device: str | torch.device = "auto",
    **overrides: Any,
) -> Bounds:
    """Train and test with the recipe's own `tip`, then with none, a random, a wrong and the gold.

    A wrong tip is `O` inside a span and a random category outside. Random and wrong tips are
    drawn `repeats` times.
    """
    runner = Runner(recipe, device, overrides, measures, predict_inputs)
    seeds, read = runner.seeds(repeats), runner.plan.options.inputs()
    # What a grammar gives beside its label, such as `tip.rule`, is replaced along with it.
    columns = {name for name in read if name.partition(".")[0] == TIP}
    if not columns:
        raise RecipeError(f"the recipe {runner.recipe.name} reads no column {TIP!r} to replace")
    corpora = runner.read(train), runner.read(test)
    own, seconds = runner.train(corpora[0])
    if own.label_set.scheme is None:
        raise RecipeError("the bounds study is for recipes that mark spans")
    tips = {"own": Summary([runner.score("own tip", own, seconds, corpora[1])])}
    golds = [_with_gold(own, corpus) for corpus in corpora]
    inside = complete_labels(own.labels, "io")[1:]
    for name, tip in TIPS.items():
        runs = []
        for seed in seeds if name in _DRAWN else seeds[:1]:
            rng = random.Random(seed)
            tipped: list[list[Document]] = [[], []]
            for side, gold in zip(tipped, golds, strict=True):
                for document, labels in gold:
                    values = [tip(label, inside, rng) for label in labels]
                    given = dict.fromkeys(columns | {TIP}, values)
                    side.append(replace(document, columns=document.columns | given))
            training, held = tipped
            runs.append(runner.run(f"tip: {name}", training, held, **{f"columns.{TIP}": None}))
        tips[name] = Summary(runs)
    return Bounds(runner.recipe.name, tips)


def _with_gold(tagger: Tagger, corpus: Sequence[Document]) -> list[tuple[Document, list[str]]]:
    """Tokenised copies of the documents, each with its gold labels in IO."""
    copies = [replace(document, columns=dict(document.columns)) for document in corpus]
    for copy in copies:
        if not copy.is_tokenized:
            tagger.tokenizer.tokenize(copy)
    copies = [copy for copy in copies if copy.lengths]
    labelled = label_documents(copies, tagger.task, tagger.labelling, tagger.tokenizer)
    return [
        (copy, [_in_io(label) for label in gold.columns[LABEL]])
        for copy, gold in zip(copies, labelled, strict=True)
    ]


def _in_io(label: str) -> str:
    prefix, category = split_label(label or OUTSIDE)
    return OUTSIDE if prefix == OUTSIDE else join_label("I", category)
