"""What a family's module learns from, and the LightningDataModule that serves it."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection, ValuesView
from dataclasses import asdict, dataclass, is_dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pytorch_lightning import LightningDataModule
from torch.utils.data import DataLoader

from etiqueta.corpus import Labelling
from etiqueta.errors import DataError
from etiqueta.features.column import Vocabulary
from etiqueta.formats import expand_paths
from etiqueta.models.base import Model
from etiqueta.options import plain
from etiqueta.tagging.labels import LabelSet
from etiqueta.tagging.stage import Stage
from etiqueta.tagging.tagger import Tagger
from etiqueta.tagging.upstream import build_tagger
from etiqueta.text.document import FEATS, LEMMA, WORD, Document
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.split import Batch, Split
from etiqueta.training.prediction import OnTheHost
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


class TaggingData(LightningDataModule):
    """The corpora of one training, read in batches from Arrow files. Get one from `prepare`.

    `Trainer.predict` reads the test set, or else the dev set.
    """

    def __init__(self, batches: Batches, data: TrainingData) -> None:
        super().__init__()
        self.batches, self.train, self.dev, self.test = batches, data.train, data.dev, data.test
        if data.dev is None:  # This is how Lightning learns that there is nothing to validate on.
            self.val_dataloader = None  # type: ignore[assignment]

    def setup(self, stage: str) -> None:
        if stage == "validate":
            self._held_out("dev")

    def train_dataloader(self) -> DataLoader[Batch]:
        return self.batches.loader()

    def val_dataloader(self) -> DataLoader[Batch]:
        return self._held_out("dev").loader()

    def test_dataloader(self) -> DataLoader[Batch]:
        return self._held_out("test").loader()

    def predict_dataloader(self) -> DataLoader[Batch]:
        batches = self._held_out("dev" if self.dev and not self.test else "test")
        return DataLoader(batches, batch_size=None, collate_fn=_documents)  # type: ignore[arg-type]

    def _held_out(self, role: str) -> Batches:
        if getattr(self, role) is None:
            raise DataError(f"the Trainer needs a {role} set: give `prepare` {role}=...")
        return Batches.for_scoring(getattr(self, role))


def _documents(batch: Batch) -> list[Document]:
    """With the columns that the corpus gave, which share the words' file."""
    columns = batch.split.columns
    return OnTheHost(batch.documents(n for n in columns if columns[n].file is columns[WORD].file))
