"""What a family's module learns from, and the fingerprints that tie a checkpoint to it."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection, ValuesView
from dataclasses import asdict, dataclass, is_dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from etiqueta.corpus import Labelling
from etiqueta.features.column import Vocabulary
from etiqueta.formats import expand_paths
from etiqueta.models.base import Model
from etiqueta.options import plain
from etiqueta.tagging.labels import LabelSet
from etiqueta.tagging.stage import Stage
from etiqueta.tagging.tagger import Tagger
from etiqueta.tagging.upstream import build_tagger
from etiqueta.text.document import FEATS, LEMMA, WORD
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.training.data.split import Split
from etiqueta.training.run.recipe import DataOptions, Recipe


@dataclass(frozen=True)
class TrainingData:
    """`train` is labelled in the model's own scheme, and `dev` and `test` in IOB2."""

    recipe: Recipe
    options: Any  # The recipe's `model` section, as its family's `Options`.
    train: Split
    dev: Split | None
    test: Split | None
    label_set: LabelSet
    tokenizer: Tokenizer

    @cached_property
    def known_words(self) -> Vocabulary:
        train = self.train
        return Vocabulary(train.occurring(train.columns[WORD], train.types[WORD].values))

    def tagger(self, model: Model) -> Tagger:
        recipe, train = self.recipe, self.train
        about = {"recipe": recipe.name, "sentences": len(train.lengths), "words": train.size}
        labels, labelling = replace(self.label_set, names=model.labels), recipe.data.part(Labelling)
        stage = Stage(recipe.task, model, labels, self.known_words, labelling, about)
        stage.keeps_input = model.family == "choice" and recipe.task in (LEMMA, FEATS)
        return build_tagger(self.tokenizer, [stage], train.sources)

    @cached_property
    def fingerprints(self) -> dict[str, str]:
        """Under the names that a message uses. More epochs, or other devices, change nothing."""
        # Options at their defaults are left out, so that a later release may add some.
        defaults = asdict(DataOptions())
        changed = [key for key, value in asdict(self.recipe.data).items() if value != defaults[key]]
        return {
            "recipe": self.recipe_fingerprint(changed),
            "training corpus": self.train.fingerprint,
            "dev corpus": self.dev.fingerprint if self.dev else _hash(b""),
        }

    def recipe_fingerprint(self, data_keys: Collection[str]) -> str:
        recipe = self.recipe
        data = {key: value for key, value in asdict(recipe.data).items() if key in data_keys}
        model = {key: value for key, value in plain(recipe.model).items() if key != "epochs"}
        settings = [recipe.task, recipe.seed, data, model, plain(recipe.columns)]
        settings += [_hash(file.read_bytes()) for file in _named_files(self.options)]
        return _hash(json.dumps(settings, sort_keys=True, default=str).encode())

    def hyperparameters(self) -> dict[str, Any]:
        """The recipe with its defaults filled in, as values that any logger can write."""
        recipe = self.recipe
        settings = {
            "recipe": recipe.name,
            "task": recipe.task,
            "seed": recipe.seed,
            "model": {"family": recipe.model["family"], **asdict(self.options)},
            "columns": plain(recipe.columns),
            "data": asdict(recipe.data),
        }
        return json.loads(json.dumps(settings, default=str))


def _named_files(option: Any) -> list[Path]:
    if isinstance(option, Path):
        return expand_paths(option)
    parts = vars(option).values() if is_dataclass(option) else option
    if not isinstance(parts, list | ValuesView):
        return []
    return [file for part in parts for file in _named_files(part)]


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
