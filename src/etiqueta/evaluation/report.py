"""The report that `evaluate` returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from etiqueta.evaluation.figures import Grid, Result
from etiqueta.evaluation.harem import HaremScores
from etiqueta.evaluation.scores import PrepositionScore, Score, TokenScore
from etiqueta.models.table import Table

_SHOWN_LABELS = 40
_SHOWN_CONFUSIONS = 5
_SCORE_HEADER = ("precision", "recall", "F1")


@dataclass(frozen=True, eq=False, repr=False)
class Report(Result):
    """Figures are fractions, or None where they do not apply. Each is an attribute and a key."""

    task: str
    words: int
    """The labelled words; the others count nowhere."""
    unknown_words: int
    """Those of them that the training set did not have."""
    accuracy: float
    known_accuracy: float | None
    unknown_accuracy: float | None
    labels: dict[str, Score]
    """By word, for each label; IOB2 labels for spans."""
    confusion: Table
    """[gold, predicted], in words."""
    unseen_labels: dict[str, int]
    """Gold labels, or categories, that the model lacks, and how many words have each."""
    spans: Score | None = None
    categories: dict[str, Score] | None = None
    tokens: TokenScore | None = None
    harem: HaremScores | None = None
    prepositions: PrepositionScore | None = None
    attributes: dict[str, Score] | None = None
    """For features: a score for each attribute, such as `Gender`."""
    universal_accuracy: float | None = None
    """For features: accuracy on the universal attributes alone."""
    lemma_accuracy: float | None = None
    feats_accuracy: float | None = None
    """Beside a pipeline's parts of speech, and from them."""
    raw_scores: dict[str, Score] | None = None
    """From raw text: `tokens`, `sentences`, `words`, `upos`, `feats`, `lemmas` and `spans`."""

    derived = ("precision", "recall", "f1", "raw")

    @property
    def raw(self) -> dict[str, float] | None:
        """The F1 of each of `raw_scores`."""
        return {name: each.f1 for name, each in (self.raw_scores or {}).items()} or None

    @property
    def precision(self) -> float | None:
        return None if self.spans is None else self.spans.precision

    @property
    def recall(self) -> float | None:
        return None if self.spans is None else self.spans.recall

    @property
    def f1(self) -> float | None:
        """Over spans whose ends and category are all right."""
        return None if self.spans is None else self.spans.f1

    def grids(self) -> list[Grid]:
        grids = [_counted("From raw text (%)", self.raw_scores or {})]
        if self.spans is None:
            both = [("lemma", self.lemma_accuracy), ("feats", self.feats_accuracy)]
            rows = [row for row in both if row[1] is not None]
            others = Grid("From the predicted tags (%)", ("", "accuracy"), rows)
            grids += [self._accuracies(), others, self._labels(), self._confusions()]
        else:
            scores = {"all": self.spans}
            if self.categories and len(self.categories) > 1:
                scores = {**self.categories, "all categories": self.spans}
            exact = _counted(f"{self.task}: exact spans (%)", scores)
            grids += [exact, *self._measures(), self._accuracies()]
        return [grid for grid in grids if grid.rows]

    def _accuracies(self) -> Grid:
        rows = [
            ("all", self.accuracy, self.words),
            ("known", self.known_accuracy, self.words - self.unknown_words),
            ("unknown", self.unknown_accuracy, self.unknown_words),
        ]
        if self.universal_accuracy is not None:
            rows.append(("all, universal attributes", self.universal_accuracy, self.words))
        return Grid(f"{self.task}: words (%)", ("", "accuracy", "words"), rows)

    def _labels(self) -> Grid:
        if self.attributes:
            return _counted("By attribute (%)", self.attributes)
        commonest = sorted(self.labels.items(), key=lambda item: -item[1].gold)
        title = "By label (%)"
        if len(commonest) > _SHOWN_LABELS:
            title = f"The {_SHOWN_LABELS} commonest of {len(commonest)} labels (%)"
        return _counted(title, dict(commonest[:_SHOWN_LABELS]))

    def _confusions(self) -> Grid:
        names = self.confusion.axes["gold"]
        errors = self.confusion.tensor.clone().fill_diagonal_(0).flatten()
        counts, cells = errors.sort(descending=True, stable=True)
        worst = zip(*(each[:_SHOWN_CONFUSIONS].tolist() for each in (counts, cells)), strict=True)
        rows = [(names[cell // len(names)], names[cell % len(names)], n) for n, cell in worst if n]
        return Grid("Commonest errors", ("gold", "predicted", "words"), rows)

    def _measures(self) -> Iterator[Grid]:
        if harem := self.harem:
            rows = [
                ("identification, strict ALT", *harem.identification.cells()),
                ("classification, strict ALT", *harem.classification.cells()),
                ("identification, relaxed ALT", *harem.relaxed_identification.cells()),
                ("classification, relaxed ALT", *harem.relaxed_classification.cells()),
            ]
            yield Grid("Second HAREM measures (%)", ("", *_SCORE_HEADER), rows)
        if tokens := self.tokens:
            row = ("all", *tokens.cells(), tokens.error_rate)
            yield Grid("Words in spans (%)", ("", *_SCORE_HEADER, "error rate"), [row])
        if found := self.prepositions:
            counts = [
                ("accuracy over all words (%)", found.accuracy),
                ("prepositions", found.prepositions),
                ("preposition errors", found.errors),
                ("their share of all errors (%)", found.share_of_errors),
            ]
            yield Grid("Prepositions", ("", "in IOB1"), counts)


def _counted(title: str, scores: Mapping[str, Score]) -> Grid:
    rows = [(name, *score.cells(), score.gold, score.predicted) for name, score in scores.items()]
    return Grid(title, ("", *_SCORE_HEADER, "gold", "predicted"), rows)
