"""Tagging a gold corpus without showing the tagger its labels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

from etiqueta.corpus import Labelling
from etiqueta.corpus.labelling import iter_labelled
from etiqueta.corpus.summary import CorpusSummary
from etiqueta.errors import DataError, suggestion
from etiqueta.evaluation.harem import overlaps
from etiqueta.evaluation.scores import Extent, relabelled
from etiqueta.features.column import Vocabulary
from etiqueta.formats.detection.headings import meaning
from etiqueta.formats.source import layout_of
from etiqueta.formats.spans.harem import CATEGORIES, Golden
from etiqueta.formats.tokens.cleanup import are_numbers, numbers_error
from etiqueta.text.batch import given_columns
from etiqueta.text.document import (
    FEATS,
    LABEL,
    LEMMA,
    POS,
    UNLABELLED,
    WORD,
    Document,
    spans_of,
    spans_to_labels,
)
from etiqueta.text.schemes import OUTSIDE, label_chunks, split_label
from etiqueta.text.tokenizer import Tokenizer


class TaggerLike(Protocol):
    """The part of `Tagger` that is used here. It cannot be imported, as it imports this package."""

    task: str
    known_words: Vocabulary
    labelling: Labelling

    @property
    def label_set(self) -> Any: ...
    @property
    def labels(self) -> list[str]: ...
    @property
    def taggers(self) -> Mapping[str, TaggerLike]: ...
    def tokenizer_of(self, task: str) -> Tokenizer: ...
    def upstream(self, task: str) -> list[str]: ...
    def inputs(self) -> set[str]: ...
    def pipe(self, texts: list[Document], *, confidence: bool) -> Iterator[Document]: ...


@dataclass(frozen=True)
class Outcome:
    """A tagger's answers beside the gold ones. Flat lists run over all the documents' words."""

    tagger: TaggerLike
    labelling: Labelling
    documents: list[Document]
    """Tokenised, with the gold labels in the column `label`."""
    answers: list[Document]
    """The same words, with only the input columns and what the taggers added."""

    @property
    def has_spans(self) -> bool:
        return self.tagger.label_set.scheme is not None

    @property
    def is_golden(self) -> bool:
        """Whether the corpus is one of HAREM's golden collections."""
        return any(isinstance(document.source, Golden) for document in self.documents)

    @cached_property
    def lengths(self) -> list[int]:
        return [length for document in self.documents for length in document.lengths]

    @cached_property
    def gold(self) -> list[str]:
        return self._flat([document.columns[LABEL] for document in self.documents])

    @cached_property
    def predicted(self) -> list[str]:
        """Cut and narrowed like the gold labels, and unlabelled where they are."""
        labels = self._flat([answer.columns[self.tagger.task] for answer in self.answers])
        narrowing = str if self.tagger.label_set.edits else self.narrowing
        final = {label: narrowing(label) for label in set(labels)}
        pairs = zip(labels, self.gold, strict=True)
        return self._flat([[final[ours] if theirs else UNLABELLED for ours, theirs in pairs]])

    @cached_property
    def narrowing(self) -> Labelling:
        """Cuts and filters the model's labels as the gold ones were. They are renamed already."""
        return Labelling(cut=self.labelling.cut, categories=self.labelling.categories)

    @cached_property
    def spans(self) -> tuple[list[set[Extent]], list[set[Extent]]]:
        """Each document's predicted spans and its gold ones, outside any `OMITIDO`."""
        predicted, gold = [], []
        for document, ours, theirs in zip(self.documents, *self.all_spans, strict=True):
            omitted = document.source.omitted if isinstance(document.source, Golden) else ()
            predicted.append({span for span in ours if not overlaps(span[:2], omitted)})
            gold.append({span for span in theirs if not overlaps(span[:2], omitted)})
        return predicted, gold

    @cached_property
    def all_spans(self) -> tuple[list[set[Extent]], list[set[Extent]]]:
        """Each document's predicted spans, and its gold ones.

        In characters where the corpus gave characters, so that a tokenizer's mistake is a
        mistake. Otherwise in words, since the words of a contraction share their characters.
        """
        predicted, gold = [], []
        stop = 0
        for document in self.documents:
            first, stop = stop, stop + len(document.starts)
            ours, theirs = (
                label_chunks([x or OUTSIDE for x in side[first:stop]], document.lengths).triples()
                for side in (self.predicted, self.gold)
            )
            if self.has_character_spans(document):
                ours = [(document.starts[a], document.ends[b - 1], name) for a, b, name in ours]
                theirs = [(s.start, s.end, s.label) for s in document.spans[self.tagger.task]]
            predicted.append(set(ours))
            gold.append(set(theirs))
        return predicted, gold

    @cached_property
    def unseen(self) -> dict[str, int]:
        """How many words have each gold label, or category of span, that the model lacks."""
        return dict(_unseen_labels(self.tagger, self.narrowing, Counter(self.gold)))

    @property
    def model_categories(self) -> set[str]:
        labels = map(Labelling(cut=self.labelling.cut), self.tagger.labels)
        return {split_label(label)[1] for label in labels if label != OUTSIDE}

    def pos(self) -> list[str]:
        """The corpus's parts of speech, or else the predicted ones."""
        tags: list[str] = []
        for document, answer in zip(self.documents, self.answers, strict=True):
            having = [each for each in (document, answer) if given_columns(each, {POS})]
            if not having:
                raise DataError("counting preposition errors needs a corpus with a column 'pos'")
            tags += having[0].columns[POS]
        return tags

    def spanned_text(self, document: Document) -> str:
        """The text that spans index. If they count words, each word stands as one character."""
        if self.has_character_spans(document):
            return document.text
        return "".join(next(filter(str.isalnum, word), " ") for word in document.columns[WORD])

    def has_character_spans(self, document: Document) -> bool:
        named = {self.tagger.task, self.labelling.label}
        return self.tagger.task in document.spans and not document.columns.keys() & named

    def _flat(self, columns: list[list[str]]) -> list[str]:
        labels = [label for column in columns for label in column]
        return relabelled(labels, self.lengths, "iob2") if self.has_spans else labels


def predict(
    tagger: TaggerLike,
    documents: Sequence[Document],
    task: str | None = None,
    label: str | None = None,
    cut: str | None = None,
    categories: Sequence[str] | None = None,
    predict_inputs: bool = False,
    name: str | None = None,
    summary: CorpusSummary | None = None,
) -> Outcome:
    """Choose the stage and the gold labels, and tag the corpus. The arguments are `evaluate`'s."""
    stage = _choose_stage(tagger, documents, task, label)
    changes: dict[str, Any] = {"label": label, "cut": cut}
    if categories is not None:
        changes["categories"] = [categories] if isinstance(categories, str) else list(categories)
    labelling = replace(stage.labelling, **{k: v for k, v in changes.items() if v is not None})
    # The corpus may have plain (word, label) rows where the training set had named columns.
    if label is None and {column for x in documents for column in x.columns} == {WORD, LABEL}:
        labelling = replace(labelling, label=None)
    how = stage.task, labelling, tagger.tokenizer_of(stage.task)
    gold = list(iter_labelled(documents, *how, name, summary, for_scoring=True))
    if summary is not None:
        summary.report()
    _check_labels(stage, labelling, gold, name)
    outcome = _tag_corpus(tagger, stage.task, gold, labelling, predict_inputs)
    if categories:
        if not outcome.has_spans:
            raise DataError("`categories` chooses among spans, and the model marks none")
        known = outcome.model_categories | outcome.unseen.keys()
        for each in set(labelling.categories) - known - CATEGORIES:
            cause = f"neither the model nor the corpus has the category {each!r}"
            raise DataError(f"{cause}; {suggestion(each, known)}")
    return outcome


def _unseen_labels(tagger: TaggerLike, narrow: Labelling, counts: Counter[str]) -> Counter[str]:
    if tagger.label_set.edits:  # Its labels are not lemmas, and make any number of them.
        return Counter()

    def kind(label: str) -> str:
        is_span = tagger.label_set.scheme is not None and label != OUTSIDE
        return split_label(label)[1] if is_span else label

    known = {kind(narrow(label)) for label in tagger.labels}
    unseen = Counter[str]()
    for label, count in counts.items():
        if label != UNLABELLED and kind(label) not in known:
            unseen[kind(label)] += count
    return Counter(dict(unseen.most_common()))


def _choose_stage(
    tagger: TaggerLike, documents: Sequence[Document], task: str | None, label: str | None
) -> TaggerLike:
    """The tagger of a pipeline that the corpus has labels for."""
    stages = tagger.taggers
    if task is not None:
        if task not in stages:
            raise DataError(f"the model has no task {task!r}; {suggestion(task, stages)}")
        return stages[task]
    if len(stages) == 1 or label in stages:
        return stages.get(label or "") or next(iter(stages.values()))
    # The file's own name for its labels, such as `ner_tags`, says which task they are for.
    for each in documents[:1]:
        if (meant := meaning(label or layout_of(each).fields.get(LABEL, LABEL))) in stages:
            return stages[meant or ""]
    # Every treebank has lemmas and features, and is scored on its parts of speech.
    stages = {name: each for name, each in stages.items() if name not in (LEMMA, FEATS)} or stages
    column = (label or LABEL).partition("+")[0]
    counts = Counter(value for each in documents for value in each.columns.get(column, ()))
    if counts:
        return min(stages.values(), key=lambda x: _unseen_labels(x, Labelling(), counts).total())
    for name, stage in reversed([*stages.items()]):
        if any(each.spans.get(name) or given_columns(each, {name}) for each in documents):
            return stage
    return next(iter(stages.values()))


def _tag_corpus(
    tagger: TaggerLike, task: str, gold: list[Document], labelling: Labelling, predict_inputs: bool
) -> Outcome:
    """Run the stage of `task`, after earlier ones whose columns it reads and the corpus lacks."""
    stages = [tagger.taggers[each] for each in (*tagger.upstream(task), task)]
    wanted = {name for each in stages for name in each.inputs() if not predict_inputs}
    wanted -= {task, LABEL, *(labelling.label or "").split("+")}
    answers = []
    for document in gold:
        given = {name: document.columns[name] for name in (WORD, *given_columns(document, wanted))}
        answers.append(replace(document, columns=given, spans={}, source=None))
    for each in stages:
        lacking = [answer for answer in answers if each.task not in answer.columns]
        list(each.pipe(lacking, confidence=False))
    return Outcome(stages[-1], labelling, gold, answers)


def from_raw_text(tagger: TaggerLike, outcome: Outcome) -> Outcome:
    """The same gold spans, against those found when the tagger splits the text itself."""
    if not outcome.has_spans:
        return outcome
    stage, gold = outcome.tagger, []
    for each in outcome.documents:
        spans = spans_of(each, stage.task if outcome.has_character_spans(each) else LABEL)
        text = Document(each.text, spans={stage.task: spans}, source=each.source)
        tagger.tokenizer_of(stage.task).tokenize(text)
        blanks = [each.span(n, n + 1, "X") for n, x in enumerate(each.columns[LABEL]) if not x]
        pairs = zip(spans_to_labels(text, spans), spans_to_labels(text, blanks), strict=True)
        text.columns[LABEL] = [label if blank == OUTSIDE else UNLABELLED for label, blank in pairs]
        gold.append(text)
    return _tag_corpus(tagger, stage.task, gold, replace(outcome.labelling, label=None), False)


def _check_labels(
    stage: TaggerLike, labelling: Labelling, gold: list[Document], name: str | None
) -> None:
    counts = Counter(label for document in gold for label in document.columns[LABEL])
    del counts[UNLABELLED]
    if stage.label_set.scheme is not None:
        del counts[OUTSIDE]
    unseen = _unseen_labels(stage, Labelling(cut=labelling.cut), counts)
    if counts and unseen.total() == counts.total():
        if are_numbers(counts):
            raise numbers_error(layout_of(gold[0]).fields.get(LABEL, LABEL), name)
        others = sorted(gold[0].columns.keys() - {WORD, LABEL})
        raise DataError(
            f"the model knows none of the corpus's labels ({_few(list(unseen))}; "
            f"it has {_few(stage.labels)}): is this the right corpus"
            + (f" and column? `label` can name one of: {', '.join(others)}" if others else "?"),
            name,
        )


def _few(labels: list[str]) -> str:
    return ", ".join(f"{label[:30]!r}" for label in labels[:3]) + ", ..." * (len(labels) > 3)
