"""What the builds of `pt` and `pt-large` share, kept in a folder so that a build can resume."""

from __future__ import annotations

import argparse
import pickle
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from pt_corpora import bosque
from pt_lexicon import Lexicon
from pt_texts import word_counts

import etiqueta
from etiqueta.atomic import replacing
from etiqueta.encoders.cache import cache_folder
from etiqueta.formats import read_documents
from etiqueta.text.document import WORD
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.training.run.recipe import Recipe

T = TypeVar("T")


@dataclass
class Build:
    corpora: Path
    folder: Path

    def kept(self, name: str, make: Callable[[], T]) -> T:
        """A step's result, from the folder if an earlier run finished the step."""
        if not (path := self.folder / f"{name}.pickle").exists():
            print(f"== {name}", flush=True)
            result = make()
            with replacing(path) as scratch:
                scratch.write_bytes(pickle.dumps(result))
        found: T = pickle.loads(path.read_bytes())
        return found

    def model(self, name: str, train: Callable[[], etiqueta.Tagger]) -> Path:
        """As `kept`, for a tagger."""
        if not (path := self.folder / f"{name}.safetensors").exists():
            print(f"== {name}", flush=True)
            train().save(path)
        return path

    @cached_property
    def tokenizer(self) -> Tokenizer:
        return Tokenizer.fit(bosque(self.corpora))

    @cached_property
    def counts(self) -> Counter[str]:
        return self.kept("counts", lambda: word_counts(self.corpora))

    @cached_property
    def lexicon(self) -> Lexicon:
        return self.kept("lexicon", lambda: Lexicon(self.corpora, self.counts))

    @cached_property
    def words(self) -> Path:
        """The carrier of the columns that describe words: see the recipe `pt-words`."""
        return self.model("words", self._train_words)

    def _train_words(self) -> etiqueta.Tagger:
        self.lexicon.write_dela(paradigms := self.folder / "paradigms.dic")
        delaf = self.corpora.parent / "unitex" / "dictionaries" / "DELAF_PB.dic.gz"
        columns = {
            "guess": {"dictionaries": [delaf]},
            "paradigm": {"kind": "paradigms", "dictionaries": [paradigms]},
        }
        lowered = (
            replace(each, columns={**each.columns, WORD: list(map(str.lower, each.columns[WORD]))})
            for each in read_documents(self.corpora / "mac-morpho" / "train")
        )
        return etiqueta.train("pt-words", lowered, device="cpu", columns=columns)

    def recipe(self, name: str, tags: Path | None = None, **changes: Any) -> dict[str, Any]:
        """The recipe, with this build's models in the place of the shipped ones that it reads."""
        models = {"borrowed": self.words, "tagger": tags}
        columns = {
            column: {"model": str(models[own["kind"]])}
            for column, own in Recipe.load(name).columns.items()
            if isinstance(own, dict) and models.get(own["kind"])
        }
        return {"extends": name, "name": name, "columns": columns, **changes}


def parse_arguments(model: str, description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("corpora", type=Path, help="laid out as in data/README.md")
    parser.add_argument("-o", "--output", default=Path(__file__).with_name(f"{model}.safetensors"))
    parser.add_argument(
        "--folder",
        type=Path,
        default=cache_folder() / "build",
        help="keeps each finished step; delete a step's file to have it done again",
    )
    if model == "pt":
        teacher = Path(__file__).with_name("pt-large.safetensors")
        parser.add_argument("--teacher", type=Path, default=teacher, help="default: pt-large")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    return arguments
