"""Rebuild the shipped `pt-large` model: python checkpoints/build_pt_large.py CORPORA."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import torch
from pt_build import Build, parse_arguments
from pt_corpora import harem, mixed, tweets
from pt_large_data import everyday, only, short_sentences, treebank
from pt_texts import lines, tokenized

import etiqueta
from etiqueta.encoders.cache import keeping_vectors
from etiqueta.text.document import ENTITIES, LABEL, POS, Document
from etiqueta.training.data.augmentation import Augmentation, augmented
from etiqueta.training.data.distillation import taught
from etiqueta.training.tasks import train_tasks

_TASKS = ("pos", "entities", "phrases", "feats", "lemma")
_COPIES = Augmentation(lower=0.1, upper=0.03, unaccented=0.04, lower_unaccented=0.06)
_ENCYCLOPEDIA_WORDS = 50_000


def with_entities(build: Build) -> list[Document]:
    """Bosque and some of the encyclopedia, with the entities that a larger encoder finds."""
    gold = harem(build.corpora, build.tokenizer)
    path = build.model("entity-teacher", lambda: etiqueta.train("pt-large-teacher", gold))
    articles = tokenized(lines(build.corpora, "encyclopedia"), build.tokenizer, _ENCYCLOPEDIA_WORDS)
    texts = [*treebank(build.corpora, "train"), *articles]
    with keeping_vectors():
        return [
            replace(text, columns={**text.columns, ENTITIES: own.columns[ENTITIES]})
            for text, own in zip(texts, taught(etiqueta.load(path), texts), strict=True)
        ]


def documents(build: Build) -> Iterator[Document]:
    corpora, tokenizer = build.corpora, build.tokenizer
    labelled = build.kept("teacher-entities", lambda: with_entities(build))
    gold = [only(each, entities=LABEL) for each in harem(corpora, tokenizer)]
    short = short_sentences(each for each in labelled if POS in each.columns)
    others = [*(only(each, pos=POS) for each in tweets(corpora)), *gold, *short]
    sentences = build.kept("everyday", lambda: list(everyday(corpora, build.lexicon, tokenizer)))
    # HAREM counts twice, beside the larger amount of text that the teacher labelled.
    yield from augmented(mixed([*labelled, *others, *sentences]), _COPIES)
    yield from augmented(mixed(gold), Augmentation(upper=0.03))


def train(build: Build) -> etiqueta.Tagger:
    tasks = [build.recipe(f"pt-large-{task}") for task in _TASKS]
    encoder = build.recipe("pt-large-encoder", checkpoint=build.folder / "pt-large")
    nlp = train_tasks(encoder, tasks, documents(build))
    # The training documents no longer show how their words were written, as Bosque itself does.
    nlp.tokenizer = build.tokenizer
    for stage in nlp.stages:
        stage.tokenizer, stage.retokenizes = None, False
    return nlp


if __name__ == "__main__":
    arguments = parse_arguments("pt-large", __doc__)
    # Where the processor has bfloat16, the layers that learn multiply in it.
    torch.backends.mkldnn.fp32_precision = "bf16"
    train(Build(arguments.corpora, arguments.folder)).save(arguments.output)
