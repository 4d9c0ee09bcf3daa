"""What a learner is given, and the marks by which a checkpoint is known to belong to it."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection, ValuesView
from dataclasses import asdict, dataclass, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from etiqueta.formats import expand_paths
from etiqueta.options import plain
from etiqueta.tagging.labels import LabelSet
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.training.data.split import Split
from etiqueta.training.run.recipe import DataOptions, Recipe


@dataclass(frozen=True)
class Lesson:
    """`train` is labelled in the model's own scheme, and `dev` in IOB2."""

    recipe: Recipe
    options: Any
    """The recipe's `model` section, as its learner's `Options`."""
    train: Split
    dev: Split | None
    label_set: LabelSet
    tokenizer: Tokenizer

    @cached_property
    def marks(self) -> dict[str, str]:
        """Under the names that a message uses. More epochs, or other devices, change nothing."""
        # Options at their defaults are left out, so that a later release may add some.
        defaults = asdict(DataOptions())
        changed = [key for key, value in asdict(self.recipe.data).items() if value != defaults[key]]
        return {
            "recipe": self.recipe_mark(changed),
            "training corpus": split_mark(self.train),
            "dev corpus": split_mark(self.dev),
        }

    def recipe_mark(self, data_keys: Collection[str]) -> str:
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
        values: dict[str, Any] = json.loads(json.dumps(settings, default=str))
        return values


def split_mark(split: Split | None) -> str:
    digest = hashlib.sha256()
    if split is not None:
        digest.update(split.lengths.numpy().tobytes() + split.document.numpy().tobytes())
        for column in (split.gold, *(split.columns[name] for name in sorted(split.columns))):
            digest.update(json.dumps(column.values).encode())
            for codes in split.codes(column):
                digest.update(codes.int().numpy().tobytes())
    return digest.hexdigest()


def _named_files(option: Any) -> list[Path]:
    if isinstance(option, Path):
        return expand_paths(option)
    parts = vars(option).values() if is_dataclass(option) else option
    if not isinstance(parts, list | ValuesView):
        return []
    return [file for part in parts for file in _named_files(part)]


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
