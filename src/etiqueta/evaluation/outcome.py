"""Tagging a gold corpus without showing the tagger its labels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from etiqueta.corpus import Labelling
from etiqueta.errors import DataError, suggestion
from etiqueta.evaluation.harem import is_omitted
from etiqueta.evaluation.protocol import TaggerLike
from etiqueta.evaluation.scores import Extent, relabelled
from etiqueta.formats.detection.headings import meaning
from etiqueta.formats.source import layout_of
from etiqueta.formats.spans.harem import Golden
from etiqueta.formats.tokens.cleanup import are_numbers, numbers_error
from etiqueta.text.document import (
    FEATS,
    LABEL,
    LEMMA,
    POS,
    UNLABELLED,
    WORD,
    Document,
    given_columns,
    spans_of,
    spans_to_labels,
)
from etiqueta.text.schemes import OUTSIDE, label_chunks, split_label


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

        def scored(side: list[set[Extent]]) -> list[set[Extent]]:
            return [
                {span for span in spans if not is_omitted(span[0], span[1], document.source)}
                if isinstance(document.source, Golden)
                else spans
                for document, spans in zip(self.documents, side, strict=True)
            ]

        predicted, gold = self.all_spans
        return scored(predicted), scored(gold)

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
        """The gold labels, or categories of spans, that the model lacks; in words."""
        return unseen_labels(self.tagger, self.narrowing, Counter(self.gold))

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


def unseen_labels(tagger: TaggerLike, narrowing: Labelling, counts: Counter[str]) -> dict[str, int]:
    if tagger.label_set.edits:  # Its labels are not lemmas, and make any number of them.
        return {}

    def kind(label: str) -> str:
        is_span = tagger.label_set.scheme is not None and label != OUTSIDE
        return split_label(label)[1] if is_span else label

    known = {kind(narrowing(label)) for label in tagger.labels}
    unseen = Counter[str]()
    for label, count in counts.items():
        if label != UNLABELLED and kind(label) not in known:
            unseen[kind(label)] += count
    return dict(unseen.most_common())


def choose_stage(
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
        return min(
            stages.values(),
            key=lambda stage: sum(unseen_labels(stage, Labelling(), counts).values()),
        )
    for name, stage in reversed([*stages.items()]):
        if any(each.spans.get(name) or given_columns(each, {name}) for each in documents):
            return stage
    return next(iter(stages.values()))


def tag_corpus(
    tagger: TaggerLike,
    stage: TaggerLike,
    gold: list[Document],
    labelling: Labelling,
    *,
    predict_inputs: bool = False,
    name: str | None = None,
) -> Outcome:
    """Run `stage`, one of `tagger.taggers`, after those before it whose columns it lacks."""
    _check_labels(stage, labelling, gold, name)
    earlier, wanted = _feeding(tagger, stage)
    wanted -= {stage.task, LABEL, *(labelling.label or "").split("+")}
    answers = [_input(document, set() if predict_inputs else wanted) for document in gold]
    for each in (*earlier, stage):
        lacking = [answer for answer in answers if each.task not in answer.columns]
        list(each.pipe(lacking, confidence=False))
    return Outcome(stage, labelling, gold, answers)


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
    return tag_corpus(tagger, stage, gold, replace(outcome.labelling, label=None))


def _feeding(tagger: TaggerLike, stage: TaggerLike) -> tuple[list[TaggerLike], set[str]]:
    """The earlier taggers that `stage` depends on, and the columns that they and it read."""
    feeding = [tagger.taggers[task] for task in tagger.upstream(stage.task)]
    return feeding, stage.inputs().union(*(each.inputs() for each in feeding))


def _input(gold: Document, wanted: set[str]) -> Document:
    columns = {name: gold.columns[name] for name in (WORD, *given_columns(gold, wanted))}
    return replace(gold, columns=columns, spans={}, source=None)


def _check_labels(
    stage: TaggerLike, labelling: Labelling, gold: list[Document], name: str | None
) -> None:
    counts = Counter(label for document in gold for label in document.columns[LABEL])
    del counts[UNLABELLED]
    if stage.label_set.scheme is not None:
        del counts[OUTSIDE]
    unseen = unseen_labels(stage, Labelling(cut=labelling.cut), counts)
    if counts and sum(unseen.values()) == counts.total():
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
