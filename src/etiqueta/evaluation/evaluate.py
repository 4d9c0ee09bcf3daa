"""Scoring a tagger against a labelled corpus."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

from etiqueta.corpus import Corpus, corpus_name, iter_corpus
from etiqueta.corpus.summary import CorpusSummary
from etiqueta.errors import DataError, suggestion
from etiqueta.evaluation import scores
from etiqueta.evaluation.harem import HaremScores, as_golden, harem_scores, recategorized
from etiqueta.evaluation.outcome import Outcome, TaggerLike, from_raw_text, predict
from etiqueta.evaluation.raw import raw_scores
from etiqueta.evaluation.report import Report
from etiqueta.evaluation.scores import Score
from etiqueta.formats import Golden, ReadOptions
from etiqueta.formats.source import layout_of
from etiqueta.formats.spans.harem import CATEGORIES, UNCLASSIFIED
from etiqueta.text.batch import given_columns
from etiqueta.text.document import FEATS, LEMMA, POS, WORD
from etiqueta.text.lemmas.edits import edit_labels
from etiqueta.text.normalization import normalize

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
    summary = CorpusSummary((name := corpus_name(corpus)) or "corpus")
    documents = list(iter_corpus(corpus, reading or ReadOptions(), summary, "test"))
    choices = task, label, cut, categories, predict_inputs
    outcome = predict(tagger, documents, *choices, name, summary)
    report = score(from_raw_text(tagger, outcome) if raw else outcome, measures, penalty)
    figures: dict[str, Any] = {}
    # Beside a pipeline's parts of speech, its lemmas and features are scored where they are given.
    is_default = task is None and label is None and report.task == POS
    for other in tagger.taggers.keys() & {LEMMA, FEATS} if is_default else ():
        if having := [each for each in documents if given_columns(each, {other}, {other})]:
            found = predict(tagger, having, task=other, label=other, predict_inputs=True)
            figures[f"{other}_accuracy"] = scores.word_score(found.predicted, found.gold).recall
    if raw:
        has_words = all(each.is_tokenized for each in documents if each.text.strip())
        layers = raw_scores(tagger, documents) if has_words else {}
        figures["raw_scores"] = layers | ({"spans": report.spans} if report.spans else {})
        if any(layout_of(each).words_only for each in documents):
            report.notes.append("the corpus has no text, so its words were joined with spaces")
    return replace(report, **figures)


def checked_measures(measures: Sequence[str]) -> list[str]:
    names = [measures] if isinstance(measures, str) else list(measures)
    for name in set(names) - set(MEASURES):
        raise DataError(f"unknown measure {name!r}; {suggestion(str(name), MEASURES)}")
    return names


def score(outcome: Outcome, measures: Collection[str] = (), penalty: bool = False) -> Report:
    """Compare a tagger's answers with the gold labels."""
    predicted, gold, tagger = outcome.predicted, outcome.gold, outcome.tagger
    forms = [form for document in outcome.documents for form in document.columns[WORD]]
    known_forms = {form for form in set(forms) if normalize(form) in tagger.known_words}
    is_known = [form in known_forms for form in forms]
    every = scores.word_score(predicted, gold)
    known = scores.word_score(compress(predicted, is_known), compress(gold, is_known))
    unknown = int(every.gold - known.gold)
    figures: dict[str, Any] = {}
    measures = [*measures, "harem"] if penalty else measures
    if outcome.has_spans:
        categories = figures["categories"] = scores.span_scores(*outcome.spans)
        figures["spans"] = sum(categories.values(), Score())
        if "tokens" in measures:
            figures["tokens"] = scores.token_score(predicted, gold)
        if "prepositions" in measures:
            pos, lengths = outcome.pos(), outcome.lengths
            figures["prepositions"] = scores.preposition_score(predicted, gold, pos, lengths)
        if "harem" in measures or outcome.is_golden:
            figures["harem"] = score_harem(outcome, penalty)
    elif measures:
        raise DataError(f"the measure {min(measures)!r} is for spans, and the model marks none")
    elif tagger.task == FEATS:
        attributes, universal = scores.feature_scores(predicted, gold)
        figures = {"attributes": attributes, "universal_accuracy": universal}
    if tagger.label_set.edits:  # There are too many lemmas for a table of each against each.
        predicted, gold = edit_labels(forms, predicted), edit_labels(forms, gold)
    confusion = scores.confusion_matrix(predicted, gold)
    counts = (confusion.tensor.diagonal(), confusion.tensor.sum(0), confusion.tensor.sum(1))
    by_label = map(Score, *(each.tolist() for each in counts))
    report = Report(
        task=tagger.task,
        words=int(every.gold),
        unknown_words=unknown,
        accuracy=every.recall,
        known_accuracy=known.recall if known.gold else None,
        unknown_accuracy=(every.right - known.right) / unknown if unknown else None,
        labels=dict(zip(confusion.axes["gold"], by_label, strict=True)),
        confusion=confusion,
        unseen_labels=outcome.unseen,
        **figures,
    )
    return replace(report, notes=_notes(report))


def score_harem(outcome: Outcome, penalty: bool = False) -> HaremScores:
    predicted, plain = outcome.all_spans
    labelling = outcome.labelling
    gold = [
        recategorized(document.source, labelling.category)
        if isinstance(document.source, Golden)
        else as_golden(spans, outcome.spanned_text(document))
        for document, spans in zip(outcome.documents, plain, strict=True)
    ]
    # The scenario is the chosen categories; or HAREM's ten, even if a small corpus lacks some; or
    # those in use. VARIADO is the First HAREM's name for OUTRO.
    own, chosen = outcome.model_categories - {UNCLASSIFIED}, set(labelling.categories or ())
    in_use = own | (outcome.unseen.keys() - {UNCLASSIFIED})
    scenario = chosen or (CATEGORIES if own <= CATEGORIES | {"VARIADO"} else in_use)
    return harem_scores(predicted, gold, scenario, selective=bool(chosen), penalty=penalty)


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
