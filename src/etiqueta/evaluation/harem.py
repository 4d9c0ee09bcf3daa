"""The Second HAREM's measures: identification and classification.

This is our implementation of the measures, not the evaluation's own program.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from etiqueta.evaluation.figures import Figures
from etiqueta.evaluation.scores import Extent, Score
from etiqueta.formats.spans.harem import CATEGORIES, UNCLASSIFIED, Golden, Mention

Categories = Collection[str]
Worth = Callable[[Categories, Categories], float]
"""What an entity with the right ends scores, from its categories and the gold ones."""


@dataclass(frozen=True)
class HaremScores(Figures):
    identification: Score
    classification: Score
    relaxed_identification: Score
    relaxed_classification: Score
    categories: dict[str, Score]
    """Each category as a selective scenario of its own, with strict `ALT`."""


def harem_scores(
    predicted: Sequence[Iterable[Extent]],
    gold: Sequence[Golden],
    scenario: Categories = CATEGORIES,
    *,
    selective: bool = False,
    penalty: bool = False,
) -> HaremScores:
    """From each document's predicted spans (`A|B` is vague) and golden annotation.

    A selective scenario drops, on both sides, the entities that have none of its categories.
    `penalty` takes 1/n off for each spurious category.
    """
    documents = [
        (as_golden(_outside(spans, golden)), _without_omitted(golden))
        for spans, golden in zip(predicted, gold, strict=True)
    ]

    def total(worth: Worth, only: Categories | None, relaxed: bool = False) -> Score:
        scores = (
            _document_score(_within(ours, only).mentions, _within(theirs, only), worth, relaxed)
            for ours, theirs in documents
        )
        return sum(scores, Score())

    classified = partial(_classification, size=len(scenario), penalty=penalty)
    kept = scenario if selective else None
    by_category = {name: total(_identification, [name]) for name in sorted(scenario)}
    return HaremScores(
        total(_identification, kept),
        total(classified, kept),
        total(_identification, kept, relaxed=True),
        total(classified, kept, relaxed=True),
        {name: score for name, score in by_category.items() if score.predicted or score.gold},
    )


def as_golden(spans: Iterable[Extent]) -> Golden:
    """Plain spans as an annotation with no `ALT` and no `OMITIDO`."""
    mentions = (
        Mention(start, end, () if label == UNCLASSIFIED else tuple(label.split("|")))
        for start, end, label in spans
    )
    return Golden(tuple(mentions), (), ())


def recategorized(golden: Golden, category: Callable[[str], str | None]) -> Golden:
    """With each category renamed, or dropped for None; an entity goes with its last category."""

    def change(mention: Mention) -> Mention | None:
        names = tuple(dict.fromkeys(filter(None, map(category, mention.categories))))
        stays = names or (not mention.categories and category(UNCLASSIFIED))
        return Mention(mention.start, mention.end, names) if stays else None

    return _changed(golden, change)


def is_omitted(start: int, end: int, golden: Golden) -> bool:
    return any(start < high and low < end for low, high in golden.omitted)


def _outside(spans: Iterable[Extent], golden: Golden) -> list[Extent]:
    return [span for span in spans if not is_omitted(span[0], span[1], golden)]


def _without_omitted(golden: Golden) -> Golden:
    return _changed(golden, lambda m: None if is_omitted(m.start, m.end, golden) else m)


def _within(golden: Golden, scenario: Categories | None) -> Golden:
    if scenario is None:
        return golden
    return recategorized(golden, lambda name: name if name in scenario else None)


def _changed(golden: Golden, change: Callable[[Mention], Mention | None]) -> Golden:
    def each(mentions: Iterable[Mention]) -> tuple[Mention, ...]:
        return tuple(filter(None, map(change, mentions)))

    alternatives = tuple(
        replace(alt, segmentations=tuple(map(each, alt.segmentations)))
        for alt in golden.alternatives
    )
    return Golden(each(golden.mentions), alternatives, golden.omitted)


def _identification(ours: Categories, theirs: Categories) -> float:
    return 1


def _classification(ours: Categories, theirs: Categories, size: int, penalty: bool) -> float:
    right = sum(name in theirs for name in ours)
    spurious = len(ours) - right if penalty else 0
    return 1 + right * (1 - 1 / size) - spurious / size


def _document_score(system: Sequence[Mention], gold: Golden, worth: Worth, relaxed: bool) -> Score:
    found = {(mention.start, mention.end): mention.categories for mention in system}

    def against(mentions: Sequence[Mention], weight: float = 1) -> Score:
        aligned = (m for m in mentions if (m.start, m.end) in found)
        right = sum(worth(found[m.start, m.end], m.categories) for m in aligned)
        most = sum(worth(m.categories, m.categories) for m in mentions)
        return Score(weight * right, 0, weight * most)

    score = Score(predicted=sum(worth(m.categories, m.categories) for m in system))
    score += against(gold.mentions)
    for alt in gold.alternatives:
        if relaxed:
            score += max(map(against, alt.segmentations), key=lambda each: (each.right, -each.gold))
        else:
            weight = 1 / len(alt.segmentations)
            score = sum((against(each, weight) for each in alt.segmentations), score)
    return score
