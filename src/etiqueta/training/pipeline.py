"""Training a tagger for every task that a corpus has labels for."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from etiqueta.corpus import Corpus, corpus_name, iter_corpus
from etiqueta.corpus.summary import CorpusSummary
from etiqueta.errors import DataError
from etiqueta.formats import ReadOptions
from etiqueta.formats.log import LOGGER
from etiqueta.tagging.tagger import Pipeline, Tagger
from etiqueta.text.document import BLANK, ENTITIES, FEATS, LABEL, LEMMA, NOUN_PHRASES, POS
from etiqueta.text.schemes import OUTSIDE
from etiqueta.training.plan import Plan
from etiqueta.training.run.recipe import Recipe

PIPELINE = "pipeline"
RECIPES = {
    POS: "pos-crf",
    FEATS: "feats-crf",
    LEMMA: "lemma-crf",
    ENTITIES: "ner-crf",
    NOUN_PHRASES: "np-crf",
}


def train_pipeline(
    learn: Callable[..., Tagger], train: Any, dev: Any, overrides: Mapping[str, Any]
) -> Pipeline:
    """`learn` is `etiqueta.train`. `pos=RECIPE` and `pos.KEY=VALUE` are for that task alone."""
    train, dev = (list(each) if isinstance(each, Iterator) else each for each in (train, dev))
    recipes, taggers = {task: _recipe(task, overrides) for task in RECIPES}, list[Tagger]()
    checked = {task: Plan.of(Recipe.load(*each)).recipe for task, each in recipes.items()}
    reading = checked[POS].data.part(ReadOptions)
    labelled = _labelled_columns(train, reading, "train")
    scored = set() if dev is None else _labelled_columns(dev, reading, "dev")
    if LABEL in labelled or labelled.isdisjoint(RECIPES):
        problem = f"a pipeline learns the columns {', '.join(RECIPES)}, and the corpus has"
        advice = "name its columns with data.columns, or train one recipe"
        raise DataError(f"{problem} {', '.join(sorted(labelled))}: {advice}", corpus_name(train))
    with tempfile.TemporaryDirectory(prefix="etiqueta-") as temporary:
        tags = (checked[POS].checkpoint or Path(temporary)) / "pos.safetensors"
        for task in filter(labelled.__contains__, RECIPES):
            (source, changes), recipe = recipes[task], checked[task]
            changes["checkpoint"] = recipe.checkpoint and recipe.checkpoint / task
            if POS in labelled and "recipe" in (recipe.columns.get(POS) or ()):
                changes["columns.pos.model"] = str(tags)  # It is not trained again.
            LOGGER.info("%s: training %s", task, recipe.name)
            taggers.append(learn(source, train, dev if task in scored else None, **changes))
            if task == POS:
                taggers[0].save(tags)
    return Pipeline(taggers)


def _recipe(task: str, overrides: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    changes = {key: value for key, value in overrides.items() if key.split(".")[0] not in RECIPES}
    own = (key for key in overrides if key.startswith(f"{task}."))
    changes |= {key.partition(".")[2]: overrides[key] for key in own}
    return overrides.get(task, RECIPES[task]), {**changes, "task": task}


def _labelled_columns(corpus: Corpus, options: ReadOptions, role: str) -> set[str]:
    found, nothing = set[str](), {"", BLANK, OUTSIDE}
    for document in iter_corpus(corpus, options, CorpusSummary(role), role):
        found.update(name for name, spans in document.spans.items() if spans)
        found.update(name for name, each in document.columns.items() if not nothing >= {*each})
    return found
