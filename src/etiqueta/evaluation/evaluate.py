"""Scoring a tagger against a labelled corpus."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from etiqueta.corpus import (
    Corpus,
    CorpusSummary,
    Labelling,
    corpus_name,
    iter_corpus,
    iter_labelled,
)
from etiqueta.errors import DataError, suggestion
from etiqueta.evaluation.counts import word_counts
from etiqueta.evaluation.harem import HaremScores, as_golden, harem_scores, recategorized
from etiqueta.evaluation.morphology import feature_scores
from etiqueta.evaluation.outcome import Outcome, choose_stage, from_raw_text, tag_corpus
from etiqueta.evaluation.protocol import TaggerLike
from etiqueta.evaluation.raw import raw_scores
from etiqueta.evaluation.report import Report
from etiqueta.evaluation.scores import (
    Score,
    confusion_matrix,
    label_scores,
    preposition_score,
    ratio,
    span_scores,
    token_score,
)
from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.formats import Golden, ReadOptions
from etiqueta.formats.source import layout_of
from etiqueta.formats.spans.harem import CATEGORIES, UNCLASSIFIED
from etiqueta.text.document import (
    FEATS,
    LABEL,
    LEMMA,
    POS,
    UNLABELLED,
    WORD,
    Document,
    given_columns,
)
from etiqueta.text.lemmas.edits import edit_labels
from etiqueta.text.schemes import OUTSIDE, split_label

MEASURES = ("harem", "prepositions", "tokens")
_NAMED_IN_A_NOTE = 10


def evaluate(
    tagger: TaggerLike,
    corpus: Corpus,
    *,
    task: str | None = None,
    label: str | None = None,
    cut: str | None = None,
    categories: Sequence[str] | None = None,
    predict_inputs: bool = False,
    measures: Sequence[str] = (),
    penalty: bool = False,
    reading: ReadOptions | None = None,
    raw: bool = False,
) -> Report:
    """Tag `corpus` and compare the answers with its labels.

    `task` picks a tagger of a pipeline; by default, the one that the corpus has labels for.
    `label`, `cut` and `categories` replace those that the model was trained with.
    `predict_inputs` ignores the corpus's input columns, such as its gold parts of speech.
    `measures` adds any of "harem" (a golden collection always has it; `penalty` is its option),
    "tokens" (Moura's) and "prepositions" (Santos's).
    `raw` adds the scores of tagging the corpus's text, as UD's `eval.py` gives them, and compares
    spans by their characters.
    """
    measures = checked_measures(measures)
    summary = CorpusSummary(corpus_name(corpus) or "corpus")
    documents = list(iter_corpus(corpus, reading or ReadOptions(), summary, "test"))
    name = corpus_name(corpus)
    outcome = predict(
        tagger, documents, task, label, cut, categories, predict_inputs, name, summary
    )
    report = score(from_raw_text(tagger, outcome) if raw else outcome, measures, penalty)
    if task is None and label is None and report.task == POS:
        report = replace(report, **_morphology(tagger, documents))
    if raw:
        has_words = all(each.is_tokenized for each in documents if each.text.strip())
        scores = raw_scores(tagger, documents) if has_words else {}
        report = replace(
            report, raw_scores=scores | ({"spans": report.spans} if report.spans else {})
        )
        if any(layout_of(each).words_only for each in documents):
            report.notes.append("the corpus has no text, so its words were joined with spaces")
    return report


def _morphology(tagger: TaggerLike, documents: Sequence[Document]) -> dict[str, Any]:
    """The accuracy of a pipeline's lemmas and features, on the documents that have them."""
    figures = {}
    for task in tagger.taggers.keys() & {LEMMA, FEATS}:
        if having := [each for each in documents if given_columns(each, {task}, {task})]:
            outcome = predict(tagger, having, task=task, label=task, predict_inputs=True)
            pairs = zip(outcome.predicted, outcome.gold, strict=True)
            right = [ours == theirs for ours, theirs in pairs if theirs != UNLABELLED]
            figures[f"{task}_accuracy"] = ratio(sum(right), len(right))
    return figures


def checked_measures(measures: Sequence[str]) -> list[str]:
    names = [measures] if isinstance(measures, str) else list(measures)
    for name in set(names) - set(MEASURES):
        raise DataError(f"unknown measure {name!r}; {suggestion(str(name), MEASURES)}")
    return names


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
    stage = choose_stage(tagger, documents, task, label)
    changes: dict[str, Any] = {"label": label, "cut": cut}
    if categories is not None:
        changes["categories"] = [categories] if isinstance(categories, str) else list(categories)
    labelling = replace(stage.labelling, **{k: v for k, v in changes.items() if v is not None})
    if label is None and _has_one_unnamed_label(documents, labelling):
        labelling = replace(labelling, label=None)
    gold = list(
        iter_labelled(
            documents,
            stage.task,
            labelling,
            tagger.tokenizer_of(stage.task),
            name,
            summary,
            for_scoring=True,
        )
    )
    if summary is not None:
        summary.report()
    outcome = tag_corpus(tagger, stage, gold, labelling, predict_inputs=predict_inputs, name=name)
    if categories:
        _check_categories(outcome)
    return outcome


def score(outcome: Outcome, measures: Collection[str] = (), penalty: bool = False) -> Report:
    """Compare a tagger's answers with the gold labels."""
    predicted, gold = Column.of(outcome.predicted), Column.of(outcome.gold)
    names = Vocabulary(name for name in gold.values if name != UNLABELLED)
    is_known = Frame.from_documents(outcome.answers)[WORD].ids(outcome.tagger.known_words) >= 0
    known, unknown = word_counts(predicted.ids(names), gold.ids(names), is_known).tolist()
    if outcome.tagger.label_set.edits:
        predicted, gold = (_as_edits(outcome, side) for side in (outcome.predicted, outcome.gold))
    confusion = confusion_matrix(predicted, gold)
    report = Report(
        task=outcome.tagger.task,
        words=known[1] + unknown[1],
        unknown_words=unknown[1],
        accuracy=(known[0] + unknown[0]) / (known[1] + unknown[1]),
        known_accuracy=known[0] / known[1] if known[1] else None,
        unknown_accuracy=unknown[0] / unknown[1] if unknown[1] else None,
        labels=label_scores(confusion),
        confusion=confusion,
        unseen_labels=outcome.unseen,
    )
    if report.task == FEATS and not outcome.has_spans:
        attributes, universal = feature_scores(outcome.predicted, outcome.gold)
        report = replace(report, attributes=attributes, universal_accuracy=universal)
    measures = [*measures, "harem"] if penalty else measures
    if outcome.has_spans:
        report = replace(report, **_span_figures(outcome, measures, penalty))
    elif measures:
        raise DataError(f"the measure {min(measures)!r} is for spans, and the model marks none")
    return replace(report, notes=_notes(report))


def _as_edits(outcome: Outcome, lemmas: list[str]) -> Column:
    """There are too many lemmas for a table of each against each."""
    forms = (form for document in outcome.documents for form in document.columns[WORD])
    return Column.of(edit_labels(forms, lemmas))


def _has_one_unnamed_label(documents: Sequence[Document], labelling: Labelling) -> bool:
    """Whether the corpus has plain (word, label) rows where the training set had named columns."""
    columns = {name for document in documents for name in document.columns}
    return columns == {WORD, LABEL} and labelling.label is not None


def _model_categories(outcome: Outcome) -> set[str]:
    labels = map(Labelling(cut=outcome.labelling.cut), outcome.tagger.labels)
    return {split_label(label)[1] for label in labels if label != OUTSIDE}


def _check_categories(outcome: Outcome) -> None:
    if not outcome.has_spans:
        raise DataError("`categories` chooses among spans, and the model marks none")
    known = _model_categories(outcome) | outcome.unseen.keys()
    for name in set(outcome.labelling.categories) - known - CATEGORIES:
        raise DataError(
            f"neither the model nor the corpus has the category {name!r}; {suggestion(name, known)}"
        )


def _span_figures(outcome: Outcome, measures: Collection[str], penalty: bool) -> dict[str, Any]:
    categories = span_scores(*outcome.spans)
    figures: dict[str, Any] = {"spans": sum(categories.values(), Score()), "categories": categories}
    if "tokens" in measures:
        figures["tokens"] = token_score(outcome.predicted, outcome.gold)
    if "prepositions" in measures:
        figures["prepositions"] = preposition_score(
            outcome.predicted, outcome.gold, outcome.pos(), outcome.lengths
        )
    if "harem" in measures or outcome.is_golden:
        figures["harem"] = score_harem(outcome, penalty)
    return figures


def score_harem(outcome: Outcome, penalty: bool = False) -> HaremScores:
    predicted, plain = outcome.all_spans
    labelling = outcome.labelling
    gold = [
        recategorized(document.source, labelling.category)
        if isinstance(document.source, Golden)
        else as_golden(spans, outcome.spanned_text(document))
        for document, spans in zip(outcome.documents, plain, strict=True)
    ]
    scenario = _scenario(outcome)
    return harem_scores(
        predicted, gold, scenario, selective=bool(labelling.categories), penalty=penalty
    )


def _scenario(outcome: Outcome) -> Collection[str]:
    """The chosen categories; or HAREM's ten, even if a small corpus lacks some; or those in use."""
    if outcome.labelling.categories:
        return set(outcome.labelling.categories)
    own = _model_categories(outcome) - {UNCLASSIFIED}
    if own <= CATEGORIES | {"VARIADO"}:  # The First HAREM's name for OUTRO.
        return CATEGORIES
    return own | (outcome.unseen.keys() - {UNCLASSIFIED})


def _notes(report: Report) -> list[str]:
    notes = []
    if unseen := report.unseen_labels:
        named = _listed([f"{label} ({count})" for label, count in unseen.items()])
        share = sum(unseen.values()) / report.words
        notes.append(
            f"{share:.2%} of the words count as errors, since the model lacks their labels: {named}"
        )
    if absent := [name for name, each in (report.categories or {}).items() if not each.gold]:
        notes.append(
            f"the corpus has no {_listed(absent)}, so every such span found counts as an error; "
            "`categories` narrows the evaluation"
        )
    return notes


def _listed(names: list[str]) -> str:
    more = len(names) - _NAMED_IN_A_NOTE
    return ", ".join(names[:_NAMED_IN_A_NOTE]) + (f" and {more} more" if more > 0 else "")
