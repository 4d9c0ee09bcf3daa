"""Streaming a user's corpora into splits on disk, and checking their labels."""

from __future__ import annotations

import pickle
import tempfile
import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches

import torch

from etiqueta.corpus import Corpus, Labelling, corpus_name, iter_corpus
from etiqueta.corpus.labelling import iter_labelled
from etiqueta.corpus.summary import CorpusSummary, word_origin
from etiqueta.errors import DataError, SettingWarning, suggestion
from etiqueta.features.column import Vocabulary
from etiqueta.formats import ReadOptions
from etiqueta.formats.detection.headings import meaning
from etiqueta.formats.log import LOGGER
from etiqueta.formats.spans.harem import CATEGORIES
from etiqueta.processes import is_main_process
from etiqueta.resources import shipped_recipes
from etiqueta.tagging.labels import MAX_LABELS, LabelSet
from etiqueta.tagging.pipeline import load
from etiqueta.text.document import LABEL, SPAN_TASKS, UNLABELLED, Document
from etiqueta.text.schemes import Scheme, are_span_labels, complete_labels
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.training.data.expansion import keep_categories
from etiqueta.training.data.split import Batch, Split, label_kinds
from etiqueta.training.plan import Plan
from etiqueta.training.run.recipe import Recipe

_SAMPLE_WORDS = 400_000


@dataclass(frozen=True)
class Splits:
    train: Split
    dev: Split | None
    test: Split | None
    tokenizer: Tokenizer


def read_splits(
    plan: Plan, train: Corpus, dev: Corpus | None, test: Corpus | None, device: torch.device
) -> Splits:
    data, seed, reader = plan.recipe.data, plan.recipe.seed, _Reader(plan)
    training = reader.read(train, "train")
    validation = None if dev is None else reader.held_out(dev, "dev", training)
    testing = None if test is None else reader.held_out(test, "test", training)
    if validation is None and data.holdout:
        validation, training = training.draw(data.holdout, seed)
        if not training.size:
            raise DataError("data.holdout leaves no sentence to train on", corpus_name(train))
    if data.share < 1:
        training, _ = training.draw(data.share, seed)
    if data.keep:
        training, validation, testing = keep_categories(data, device, training, validation, testing)
    return Splits(training, validation, testing, reader.tokenizer)


class _Reader:
    """Reads each corpus once. The training set comes first, since it settles the tokenizer."""

    def __init__(self, plan: Plan) -> None:
        self._task, self._data = plan.recipe.task, plan.recipe.data
        self._labelling = self._data.part(Labelling)
        # The task's own column would give the answer away.
        self._unwanted = {self._task, *(self._data.label or "").split("+")}
        self._unwanted |= set(filter(None, map(meaning, self._unwanted)))
        self._unwanted |= {name for name, (kind, _) in plan.columns.items() if kind != "tagger"}
        self._all_kinds = set[str]()
        self.tokenizer = Tokenizer()

    def read(self, corpus: Corpus, role: str) -> Split:
        name, labelling = corpus_name(corpus), self._labelling
        summary = CorpusSummary(role if name is None else f"{role}: {name}")
        documents = iter_corpus(corpus, self._data.part(ReadOptions), summary, role)
        if role == "train":
            documents = self._noting_kinds(self._tokenized(documents, summary), name)
        labelled = iter_labelled(documents, self._task, labelling, self.tokenizer, name, summary)
        split = Split.of(labelled, self._unwanted)
        if is_main_process():
            summary.report()
        if role == "train" and not label_kinds(split.labels).issuperset(labelling.categories):
            _check_categories(labelling.categories, self._all_kinds, name)
        return split

    def held_out(self, corpus: Corpus, role: str, train: Split) -> Split:
        split = self.read(corpus, role)
        ours, theirs = label_kinds(train.labels), label_kinds(split.labels)
        if ours and theirs and ours.isdisjoint(theirs):
            raise DataError(
                f"the {role} set has none of the training set's labels (it has {min(theirs)!r}, "
                f"and not {min(ours)!r}): is this the right corpus?",
                corpus_name(corpus),
            )
        shared = {name: each for name, each in split.columns.items() if name in train.columns}
        return replace(split, columns=shared)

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


def choose_labels(train: Split, recipe: Recipe) -> LabelSet:
    """A model's labels. Those that would train a useless one in silence are refused."""
    names = [name for name in train.labels if name != UNLABELLED]
    if recipe.data.edits:  # A large treebank has thousands, nearly all of one irregular word.
        return LabelSet(names, edits=True)
    label_set = LabelSet(names)
    if are_span_labels(names, bare=recipe.task in SPAN_TASKS):
        # Next to an unlabelled word a span's end is unknown, so no other scheme can be derived.
        scheme: Scheme = "iob2" if train.is_partial else recipe.data.scheme
        label_set = LabelSet(complete_labels(names, scheme), scheme)
        if train.is_partial and not all(_could_be_legal(b, label_set) for b in train.blocks()):
            raise DataError("partly labelled spans must be in IOB2: each span opens with B")
    if len(label_set.names) > MAX_LABELS:
        raise DataError(
            f"the corpus has {len(label_set.names)} different labels, and the limit is "
            f"{MAX_LABELS}: is the label in the right column?"
        )
    return label_set


def _could_be_legal(batch: Batch, label_set: LabelSet) -> bool:
    """Whether the labels that are given are the set's own, and each may follow the one before."""
    own = batch.gold.ids(Vocabulary(label_set.names))
    before = own.roll(1).masked_fill(batch.frame.before == 0, len(label_set.names))
    is_legal = label_set.legal()[before, own] | (before < 0)
    return bool((batch.gold.equals(UNLABELLED) | ((own >= 0) & is_legal)).all())


def _check_categories(chosen: Collection[str], found: set[str], corpus: str | None) -> None:
    """A small corpus may lack some categories; lacking all, or one's exact spelling, is a slip."""
    others = found.difference(chosen)
    for name in chosen:
        is_misspelt = name not in found | CATEGORIES and get_close_matches(name, others, cutoff=0.8)
        if is_misspelt or found.isdisjoint(chosen):
            hint = suggestion(name, found) if found else "it has no spans"
            raise DataError(f"data.categories: the corpus has no {name!r}; {hint}", corpus)
