"""Rebuild the shipped `pt` model: python checkpoints/build_pt.py CORPORA."""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pt_corpora import (
    bosque,
    harem,
    irregular_verbs,
    mixed,
    news,
    treebanks,
    tweets,
    without_held_out,
)

import etiqueta
from etiqueta.encoders.cache import keeping_vectors
from etiqueta.formats import read_documents
from etiqueta.text.document import ENTITIES, FEATS, LABEL, LEMMA, NOUN_PHRASES, POS, WORD, Document
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.training.data.augmentation import Augmentation, augmented
from etiqueta.training.data.distillation import taught
from etiqueta.training.run.recipe import Recipe

_WORDS = "words"
_WORDS_OF_A_NOVEL = 9000


@dataclass
class Build:
    corpora: Path
    dictionary: Path
    teacher: str
    stages: Path
    """Keeps each tagger once it is trained, so that a build can be resumed or partly redone."""

    def pipeline(self) -> etiqueta.Pipeline:
        tokenizer = Tokenizer.fit(bosque(self.corpora))
        self.stage(_WORDS, self.words)
        taggers = [
            self.stage(POS, lambda: self.tags(tokenizer)),
            self.stage(ENTITIES, lambda: self.entities(tokenizer)),
            self.stage(NOUN_PHRASES, self.phrases),
            self.stage(FEATS, lambda: self.features(tokenizer)),
            self.stage(LEMMA, self.lemmas),
        ]
        for tagger in taggers:
            tagger.tokenizer = tokenizer
        return etiqueta.Pipeline(taggers)

    def path(self, name: str) -> Path:
        return self.stages / f"{name}.safetensors"

    def stage(self, name: str, train: Callable[[], etiqueta.Tagger]) -> etiqueta.Tagger:
        if not self.path(name).exists():
            train().save(self.path(name))
        return etiqueta.load(self.path(name), "cpu")

    def train(self, recipe: str, *corpora: Any, **changes: Any) -> etiqueta.Tagger:
        """What the recipe takes from the shipped `pt` comes from this build."""
        stage_of = {"borrowed": _WORDS, "tagger": POS}
        columns = {
            name: {"model": str(self.path(stage_of[column["kind"]]))}
            for name, column in Recipe.load(recipe).columns.items()
            if column["kind"] in stage_of
        }
        return etiqueta.train(recipe, *corpora, device="cpu", columns=columns, **changes)

    def words(self) -> etiqueta.Tagger:
        lowered = (
            replace(each, columns={**each.columns, WORD: list(map(str.lower, each.columns[WORD]))})
            for each in read_documents(self.corpora / "mac-morpho" / "train")
        )
        columns = {"guess": {"dictionaries": [self.dictionary]}}
        return etiqueta.train("pt-words", lowered, device="cpu", columns=columns)

    def tags(self, tokenizer: Tokenizer) -> etiqueta.Tagger:
        """From the treebanks, and from HAREM's text and two novels with the teacher's tags."""
        teacher = etiqueta.load(self.teacher, tasks=[POS])
        with keeping_vectors():
            lessons = list(taught(teacher, harem(self.corpora, tokenizer)))
        novels = sorted((self.corpora / "raw").glob("*.txt"))
        data = {"teacher": {"model": self.teacher, "texts": novels, "words": _WORDS_OF_A_NOVEL}}
        return self.train("pt-pos", mixed([*treebanks(self.corpora), *lessons]), data=data)

    def entities(self, tokenizer: Tokenizer) -> etiqueta.Tagger:
        """From HAREM, and from the treebanks' text with the teacher's entities."""
        teacher = etiqueta.load(self.teacher, tasks=[ENTITIES])
        texts = [*bosque(self.corpora), *tweets(self.corpora)]
        with keeping_vectors():
            lessons = [
                replace(each, columns={**text.columns, LABEL: each.columns[ENTITIES]})
                for text, each in zip(texts, taught(teacher, texts), strict=True)
            ]
        # These copies need the treebanks' tags, which the entity tagger must not be given.
        documents = augmented(lessons, Augmentation(verb_first=0.1))
        gold = harem(self.corpora, tokenizer)
        return self.train("pt-entities", mixed(_words_and_labels([*gold, *documents])))

    def features(self, tokenizer: Tokenizer) -> etiqueta.Tagger:
        """From Bosque, and from more text with a teacher's features beside `pt`'s own tags."""
        treebank = bosque(self.corpora)
        lessons = without_held_out(self.taught_features(treebank, tokenizer), self.corpora)
        tagger = etiqueta.load(self.path(POS), "cpu")
        retagged = [
            replace(each, columns={**each.columns, POS: own.columns[POS]})
            for each in lessons
            for own in taught(tagger, [each])
        ]
        return self.train("pt-feats", mixed([*treebank, *retagged]))

    def taught_features(self, treebank: list[Document], tokenizer: Tokenizer) -> list[Document]:
        columns = {POS: {"model": self.teacher}, "guess": {"model": str(self.path(_WORDS))}}
        features = self.stage(
            "feats-teacher",
            lambda: etiqueta.train("pt-feats-teacher", treebank, columns=columns),
        )
        teacher = etiqueta.Pipeline([etiqueta.load(self.teacher, tasks=[POS]), features])
        texts = [*harem(self.corpora, tokenizer), *news(self.corpora, tokenizer)]
        with keeping_vectors():
            return list(taught(teacher, texts))

    def lemmas(self) -> etiqueta.Tagger:
        treebank = bosque(self.corpora)
        return self.train("pt-lemma", [*treebank, irregular_verbs(treebank)])

    def phrases(self) -> etiqueta.Tagger:
        splits = (self.corpora / "bosque-np" / f"{split}.conll" for split in ("train", "dev"))
        return self.train("np-crf", *splits)


def _words_and_labels(documents: Iterable[Document]) -> Iterable[Document]:
    for each in documents:
        columns = {name: each.columns[name] for name in (WORD, LABEL)}
        yield replace(each, columns=columns, spans={}, source=None)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="laid out as in data/README.md")
    parser.add_argument("-o", "--output", default=Path(__file__).with_name("pt.safetensors"))
    parser.add_argument(
        "--dictionary",
        type=Path,
        help="default: unitex/dictionaries/DELAF_PB.dic.gz beside CORPORA",
    )
    parser.add_argument("--teacher", default="pt-large", help="default: pt-large")
    parser.add_argument("--stages", type=Path, help="a folder that keeps each trained tagger")
    arguments = parser.parse_args()
    delaf = arguments.corpora.parent / "unitex" / "dictionaries" / "DELAF_PB.dic.gz"
    with tempfile.TemporaryDirectory() as folder:
        stages = arguments.stages or Path(folder)
        stages.mkdir(parents=True, exist_ok=True)
        build = Build(arguments.corpora, arguments.dictionary or delaf, arguments.teacher, stages)
        build.pipeline().save(arguments.output)
