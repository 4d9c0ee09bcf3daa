"""Streaming a user's corpora into splits on disk."""

from __future__ import annotations

import pickle
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from etiqueta.corpus import Corpus, Labelling, corpus_name, iter_corpus
from etiqueta.corpus.labelling import iter_labelled
from etiqueta.corpus.summary import CorpusSummary, word_origin
from etiqueta.errors import DataError, SettingWarning
from etiqueta.formats import ReadOptions
from etiqueta.formats.detection.headings import meaning
from etiqueta.formats.log import LOGGER
from etiqueta.processes import is_main_process
from etiqueta.resources import shipped_recipes
from etiqueta.tagging.pipeline import load
from etiqueta.tagging.upstream import UpstreamTagger
from etiqueta.text.document import LABEL, Document
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.training.data.labels import check_categories, check_held_out_labels, label_kinds
from etiqueta.training.data.split import Split
from etiqueta.training.plan import Plan

_SAMPLE_WORDS = 400_000


@dataclass(frozen=True)
class Splits:
    train: Split
    dev: Split | None
    test: Split | None
    tokenizer: Tokenizer


def read_splits(plan: Plan, train: Corpus, dev: Corpus | None, test: Corpus | None) -> Splits:
    recipe, data = plan.recipe, plan.recipe.data
    reader = _Reader(plan)
    training = reader.training_set(train)
    validation = None if dev is None else reader.held_out(dev, "dev", training)
    testing = None if test is None else reader.held_out(test, "test", training)
    if validation is None and data.holdout:
        validation, training = training.draw(data.holdout, recipe.seed)
        if not training.size:
            raise DataError("data.holdout leaves no sentence to train on", corpus_name(train))
    if data.share < 1:
        training, _ = training.draw(data.share, recipe.seed)
    return Splits(training, validation, testing, reader.tokenizer)


def _summary(role: str, name: str | None) -> CorpusSummary:
    return CorpusSummary(role if name is None else f"{role}: {name}")


class _Reader:
    """Reads each corpus once. The training set comes first, since it settles the tokenizer."""

    def __init__(self, plan: Plan) -> None:
        self._task, self._data = plan.recipe.task, plan.recipe.data
        self._labelling = self._data.part(Labelling)
        # The task's own column would give the answer away.
        self._unwanted = {self._task, *(self._data.label or "").split("+")}
        self._unwanted |= set(filter(None, map(meaning, self._unwanted)))
        self._unwanted |= {
            name for name, (kind, _) in plan.columns.items() if kind != UpstreamTagger.kind
        }
        self._all_kinds = set[str]()
        self.tokenizer = Tokenizer()

    def training_set(self, corpus: Corpus) -> Split:
        name = corpus_name(corpus)
        summary = _summary("train", name)
        documents = self._tokenized(
            iter_corpus(corpus, self._data.part(ReadOptions), summary, "train"), summary
        )
        if self._labelling.categories:
            documents = self._noting_kinds(documents, name)
        split = Split.of(self._labelled(documents, name, summary), self._unwanted)
        if not label_kinds(split.labels).issuperset(self._labelling.categories):
            check_categories(self._labelling.categories, self._all_kinds, name)
        return split

    def held_out(self, corpus: Corpus, role: str, train: Split) -> Split:
        name = corpus_name(corpus)
        summary = _summary(role, name)
        documents = iter_corpus(corpus, self._data.part(ReadOptions), summary, role)
        split = Split.of(self._labelled(documents, name, summary), self._unwanted)
        check_held_out_labels(label_kinds(train.labels), label_kinds(split.labels), role, name)
        shared = {name: each for name, each in split.columns.items() if name in train.columns}
        return replace(split, columns=shared)

    def _labelled(
        self, documents: Iterable[Document], name: str | None, summary: CorpusSummary
    ) -> Iterator[Document]:
        yield from iter_labelled(
            documents, self._task, self._labelling, self.tokenizer, name, summary
        )
        if is_main_process():
            summary.report()

    def _tokenized(
        self, documents: Iterable[Document], summary: CorpusSummary
    ) -> Iterator[Document]:
        """Raw text comes last, once the tokenised documents have shown how to divide it."""
        sample, raw, origins = _Sample(), 0, dict[str, None]()
        with tempfile.TemporaryFile() as waiting:
            for document in documents:
                origins[word_origin(document)] = None
                if document.is_tokenized:
                    sample.add(document)
                    yield document
                else:
                    pickle.dump(document, waiting)
                    raw += 1
            if sample.documents:
                self.tokenizer = Tokenizer.fit(sample.documents)
                _report_unused(self._data.tokenizer)
            elif self._data.tokenizer:
                self.tokenizer = load(self._data.tokenizer, "cpu").tokenizer
            waiting.seek(0)
            for _ in range(raw):
                self.tokenizer.tokenize(document := pickle.load(waiting))
                yield document
        summary.word_origins = origins  # It saw the documents only once they all had words.

    def _noting_kinds(self, documents: Iterable[Document], name: str | None) -> Iterator[Document]:
        """Learn which categories the corpus has before any is dropped, to tell of a misspelling."""
        unfiltered = replace(self._labelling, categories=[])
        for original in documents:
            yield original
            if original.lengths and not self._all_kinds.issuperset(self._labelling.categories):
                labelled = iter_labelled([original], self._task, unfiltered, self.tokenizer, name)
                self._all_kinds |= label_kinds(set(next(labelled).columns[LABEL]))


def _report_unused(tokenizer: str | None) -> None:
    message = f"data.tokenizer: {tokenizer} is not used, since the corpus is already cut into words"
    if getattr(tokenizer, "path", None) in shipped_recipes().values():
        LOGGER.info(message)  # The user did not ask for it.
    elif tokenizer:
        warnings.warn(f"{message}: the model will cut text as they are", SettingWarning, 2)


class _Sample:
    """Documents from all over a corpus of any size: whenever it is full, every other one goes."""

    def __init__(self) -> None:
        self.documents: list[Document] = []
        self._seen, self._stride, self._words = 0, 1, 0

    def add(self, document: Document) -> None:
        if self._seen % self._stride == 0:
            self.documents.append(document)
            self._words += len(document.starts)
        self._seen += 1
        if self._words > _SAMPLE_WORDS and len(self.documents) > 1:
            self.documents, self._stride = self.documents[::2], 2 * self._stride
            self._words = sum(len(each.starts) for each in self.documents)
