"""The text that `pt` learns from, as its teacher labels it and the dictionary corrects it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from pt_build import Build
from pt_corpora import bosque, harem, news, tweets, without_held_out
from pt_everyday import written_sentences
from pt_sentences import Word, document_of, sentences_of
from pt_texts import is_modern, lines, tokenized
from pt_veto import Veto

import etiqueta
from etiqueta.encoders.cache import keeping_vectors
from etiqueta.text.batch import batched
from etiqueta.text.document import FEATS, LEMMA, POS, WORD, Document
from etiqueta.training.data.distillation import taught

WORDS = {
    "everyday": 250_000,
    "encyclopedia": 200_000,
    "newspaper": 250_000,
    "world-news": 95_000,
    "spoken": 40_000,
    "news": 60_000,
    "novels": 25_000,
    "law": 25_000,
    "stories": 30_000,
}
"""How much is taken of each kind of text. `newspaper` is Mac-Morpho's training set."""
_SHARD_WORDS = 50_000


def texts(build: Build, kind: str) -> Iterator[Document]:
    corpora, tokenizer = build.corpora, build.tokenizer
    if kind == "newspaper":
        return without_held_out(news(corpora, tokenizer, WORDS[kind]), corpora)
    if kind in ("bosque", "tweets"):
        return iter(bosque(corpora) if kind == "bosque" else tweets(corpora))
    if kind == "harem":
        return iter(harem(corpora, tokenizer))
    own = lines(corpora, kind)
    if kind == "novels":
        own = [line for line in own if is_modern(line, build.counts)]
    return tokenized(own, tokenizer, WORDS[kind])


class Teaching:
    """The teacher's labels are kept in shards, so that a killed run loses at most one."""

    def __init__(self, build: Build, teacher: etiqueta.Tagger, folder: str) -> None:
        self.build, self.teacher, self.folder = build, teacher, folder

    def labelled(self, kind: str) -> list[Document]:
        shards = batched(texts(self.build, kind), lambda each: len(each.starts), _SHARD_WORDS)
        return [
            document
            for number, shard in enumerate(shards)
            for document in self.build.kept(
                f"{self.folder}/{kind}-{number}", partial(self._label, shard)
            )
        ]

    def _label(self, documents: list[Document]) -> list[Document]:
        with keeping_vectors():
            tagged = taught(self.teacher, documents)
            return [Document.from_columns(dict(each.columns), each.lengths) for each in tagged]

    def written(self) -> list[Document]:
        """The model-written sentences, with the teacher's labels on the words that have none."""
        own = list(written_sentences(self.build.tokenizer))
        documents = self._label(list(map(document_of, own)))
        for sentence, document in zip(own, documents, strict=True):
            words = map(_completed, sentence, next(sentences_of(document)))
            document.columns.update(document_of(list(words)).columns)
        return documents


def _completed(word: Word, taught: Word) -> Word:
    if not word.pos or (word.pos == taught.pos and not word.feats):
        return taught._replace(lemma=word.lemma or taught.lemma)
    return word._replace(feats=word.feats or ("_" if word.pos in ("ADV", "ADP", "SCONJ") else ""))


def vetoed(documents: list[Document], veto: Veto) -> Iterator[Document]:
    """A sentence that the dictionary cannot correct is left out."""
    for document in documents:
        checked = list(map(veto, sentences_of(document)))
        bounds = [
            own for own, each in zip(document.sentence_bounds(), checked, strict=True) if each
        ]
        if bounds:
            corrected = document_of(*filter(None, checked))
            others = {
                name: list(chain.from_iterable(values[first:stop] for first, stop in bounds))
                for name, values in document.columns.items()
                if name not in (WORD, POS, FEATS, LEMMA)
            }
            yield replace(corrected, columns={**corrected.columns, **others})
