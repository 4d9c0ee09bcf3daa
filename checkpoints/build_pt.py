"""Rebuild the shipped `pt` model: python checkpoints/build_pt.py CORPORA."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from pt_build import Build, parse_arguments
from pt_corpora import bosque, harem, mixed, tweets, with_whole_articles
from pt_large_data import only, treebank
from pt_sentences import document_of, sentences_of
from pt_swaps import Swapper
from pt_teaching import WORDS, Teaching, vetoed
from pt_veto import Veto

import etiqueta
from etiqueta.text.document import ENTITIES, FEATS, LABEL, LEMMA, NOUN_PHRASES, POS, Document
from etiqueta.training.data.distillation import taught

_SPEECH = ("everyday", "spoken", "stories")
_NEWS = ("newspaper", "world-news", "news")
_WRITTEN_TIMES = 4
_TWEETS_TIMES = 5
_TREEBANK_TIMES = 3


class Student:
    """Its steps are kept beside its teacher's labels, in a folder named by the teacher's hash."""

    def __init__(self, build: Build, teacher: Path) -> None:
        self.build, self.corpora = build, build.corpora
        self.folder = f"pt-{hashlib.sha256(teacher.read_bytes()).hexdigest()[:12]}"
        (build.folder / self.folder).mkdir(exist_ok=True)
        self.teaching = Teaching(build, etiqueta.load(teacher), self.folder)

    def pipeline(self) -> etiqueta.Pipeline:
        corpora = {
            "pos": self.tags,
            "entities": self.entities,
            "phrases": self.phrases,
            "feats": self.features,
            "lemma": self.lemmas,
        }
        taggers = []
        for name, documents in corpora.items():
            recipe = self.build.recipe(
                f"pt-{name}", self.build.folder / self.folder / "pos.safetensors"
            )
            path = self.build.model(
                f"{self.folder}/{name}",
                lambda recipe=recipe, documents=documents: self.train(recipe, documents()),
            )
            taggers.append(etiqueta.load(path, "cpu"))
        return etiqueta.Pipeline(taggers)

    def train(self, recipe: dict[str, object], documents: Iterable[Document]) -> etiqueta.Tagger:
        tagger = etiqueta.train(recipe, mixed(documents), device="cpu")
        tagger.tokenizer = self.build.tokenizer
        return tagger

    @cached_property
    def veto(self) -> Veto:
        sentences = (each for document in bosque(self.corpora) for each in sentences_of(document))
        return Veto(self.build.lexicon, sentences)

    def text(self, *kinds: str) -> Iterator[Document]:
        for kind in kinds:
            yield from vetoed(self.teaching.labelled(kind), self.veto)

    @cached_property
    def written(self) -> list[Document]:
        return self.build.kept(f"{self.folder}/written", self.teaching.written)

    def everyday(self) -> Iterator[Document]:
        """The model-written sentences, and variants with the forms that text seldom has."""
        written = self.written * _WRITTEN_TIMES
        sentences = (s for each in (*written, *self.text(*_SPEECH)) for s in sentences_of(each))
        yield from written
        yield from map(document_of, Swapper(self.build.lexicon).variants(sentences, swapped=0.25))

    def tags(self) -> Iterator[Document]:
        gold = [*bosque(self.corpora) * 2, *tweets(self.corpora) * _TWEETS_TIMES]
        documents = (*gold, *self.text(*WORDS, "harem"), *self.everyday())
        return (only(each, pos=POS) for each in documents)

    def entities(self) -> Iterator[Document]:
        gold = [only(each, entities=LABEL) for each in harem(self.corpora, self.build.tokenizer)]
        kinds = (*WORDS, "bosque", "tweets")
        taught = (each for kind in kinds for each in self.teaching.labelled(kind))
        return (only(each, entities=ENTITIES) for each in (*gold, *gold, *taught))

    def phrases(self) -> Iterator[Document]:
        documents = (*treebank(self.corpora, "train"), *self.text(*_NEWS, "stories"))
        return (only(each, pos=POS, noun_phrases=NOUN_PHRASES) for each in documents)

    def features(self) -> Iterator[Document]:
        gold = bosque(self.corpora) * _TREEBANK_TIMES
        for each in (*gold, *self.text(*WORDS, "harem"), *self.everyday()):
            yield with_whole_articles(only(each, pos=POS, feats=FEATS))

    def lemmas(self) -> Iterator[Document]:
        """The text has `pt`'s own parts of speech, so that the model learns from its errors."""
        tagger = etiqueta.load(self.build.folder / self.folder / "pos.safetensors", "cpu")
        text = list(self.text(*WORDS, "harem"))
        retagged = (
            replace(each, columns={**each.columns, POS: own.columns[POS]})
            for each, own in zip(text, taught(tagger, text), strict=True)
        )
        documents = (*bosque(self.corpora) * _TREEBANK_TIMES, *retagged, *self.everyday())
        return (only(each, pos=POS, lemma=LEMMA) for each in documents)


if __name__ == "__main__":
    arguments = parse_arguments("pt", __doc__)
    student = Student(Build(arguments.corpora, arguments.folder), arguments.teacher)
    student.pipeline().save(arguments.output)
