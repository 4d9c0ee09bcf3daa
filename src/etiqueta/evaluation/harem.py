"""The Second HAREM's measures, identification and classification, as Linguateca computes them."""

from __future__ import annotations

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from etiqueta.evaluation.figures import Figures
from etiqueta.evaluation.scores import Extent, Score
from etiqueta.formats.spans.harem import CATEGORIES, UNCLASSIFIED, Alternatives, Golden, Mention

Categories = Collection[str]
Credit = Callable[[Categories, Categories], float]
"""What an entity with the right ends scores, from its categories and the gold ones."""
Place = tuple[int, int]
"""A start and an end."""
Entities = dict[Place, Categories]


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
        (_trimmed(as_golden(spans, golden.text)), _trimmed(golden))
        for spans, golden in zip(predicted, gold, strict=True)
    ]

    def total(only: Categories | None, measure: Callable[..., Score], credit: Credit) -> Score:
        return sum((measure(_Alignment(*pair, only), credit) for pair in documents), Score())

    def identified(ours: Categories, theirs: Categories) -> float:
        return 1

    def classified(ours: Categories, theirs: Categories) -> float:
        right = sum(name in theirs for name in ours)
        spurious = len(ours) - right if penalty else 0
        return 1 + right * (1 - 1 / len(scenario)) - spurious / len(scenario)

    whole, strict, relaxed = scenario if selective else None, _Alignment.strict, _Alignment.relaxed
    by_category = {name: total([name], strict, identified) for name in sorted(scenario)}
    return HaremScores(
        total(whole, strict, identified),
        total(whole, strict, classified),
        total(whole, relaxed, identified),
        total(whole, relaxed, classified),
        {name: score for name, score in by_category.items() if score.predicted or score.gold},
    )


def as_golden(spans: Iterable[Extent], text: str = "") -> Golden:
    """Plain spans as an annotation with no `ALT` and no `OMITIDO`.

    Only with the `text` can the measures ignore punctuation at an entity's edges.
    """
    mentions = (
        Mention(start, end, () if label == UNCLASSIFIED else tuple(label.split("|")))
        for start, end, label in spans
    )
    return Golden(tuple(mentions), (), (), text)


def recategorized(golden: Golden, category: Callable[[str], str | None]) -> Golden:
    """Rename each category, or drop it for None. An entity that loses them all is dropped too."""

    def change(mention: Mention) -> Mention | None:
        names = tuple(dict.fromkeys(filter(None, map(category, mention.categories))))
        stays = names or (not mention.categories and category(UNCLASSIFIED))
        return Mention(mention.start, mention.end, names) if stays else None

    return _changed(golden, change)


class _Alignment:
    """One document's entities in one scenario: the system's, the gold ones, and each `ALT`'s."""

    def __init__(self, system: Golden, gold: Golden, only: Categories | None) -> None:
        if only is not None:
            kept = {name: name for name in only}.get
            system, gold = recategorized(system, kept), recategorized(gold, kept)
        self.gold = _by_place(gold.mentions)
        self.alts = [(alt, options) for alt in gold.alternatives if (options := _options(alt))]
        scored = [*self.gold, *(at for _, options in self.alts for each in options for at in each)]
        self.system = {
            place: categories
            for place, categories in _by_place(system.mentions).items()
            if not overlaps(place, gold.omitted) or overlaps(place, scored)
        }

    def strict(self, credit: Credit) -> Score:
        """Each of an `ALT`'s N alternatives weighs 1/N, and so does a match in it."""
        score = self._against(self.gold, credit)
        weights: dict[Place, float] = defaultdict(float)
        for _, options in self.alts:
            for option in options:
                score += self._against(option, credit, 1 / len(options))
                for place in option:
                    weights[place] += 1 / len(options)
        asked = (weights.get(at, 1) * credit(names, names) for at, names in self.system.items())
        return score + Score(predicted=sum(asked))

    def relaxed(self, credit: Credit) -> Score:
        """Only an `ALT`'s best alternative counts. The system's other entities there are free."""
        score = self._against(self.gold, credit)
        matched, free = set[Place](), set[Place]()
        for alt, options in self.alts:
            # Of equals, `max` takes the first: here, the last alternative.
            best = max(
                options[::-1], key=lambda each: (self._against(each, credit).right, len(each))
            )
            score += self._against(best, credit)
            matched |= best.keys()
            for start, end in self.system:
                # One that runs in from a gold entity before the `ALT` is that entity's mistake.
                runs_in = start < alt.start < end and overlaps((start, alt.start), self.gold)
                if start < alt.end and alt.start < end and not runs_in:
                    free.add((start, end))
        dropped = free - matched
        asked = (credit(names, names) for at, names in self.system.items() if at not in dropped)
        return score + Score(predicted=sum(asked))

    def _against(self, gold: Entities, credit: Credit, weight: float = 1) -> Score:
        right = sum(credit(self.system[at], gold[at]) for at in gold if at in self.system)
        most = sum(credit(names, names) for names in gold.values())
        return Score(weight * right, 0, weight * most)


def _options(alt: Alternatives) -> list[Entities]:
    """The alternatives that have an entity. Those with the same boundaries become one."""
    alike: dict[frozenset[Place], list[Mention]] = {}
    for mentions in filter(None, alt.segmentations):
        alike.setdefault(frozenset(_by_place(mentions)), []).extend(mentions)
    return list(map(_by_place, alike.values()))


def _by_place(mentions: Iterable[Mention]) -> Entities:
    entities: Entities = {}
    for mention in mentions:
        place = mention.start, mention.end
        entities[place] = {*entities.get(place, ()), *mention.categories}
    return entities


def overlaps(place: Place, others: Iterable[Place]) -> bool:
    return any(place[0] < end and start < place[1] for start, end in others)


def _trimmed(golden: Golden) -> Golden:
    """Drop the punctuation, symbols and spaces at entities' edges, then the omitted entities."""

    def trim(mention: Mention) -> Mention | None:
        characters = enumerate(golden.text[mention.start : mention.end], mention.start)
        kept = [at for at, each in characters if unicodedata.category(each)[0] in "LMN"]
        place = (kept[0], kept[-1] + 1) if kept else (mention.start, mention.end)
        return None if overlaps(place, golden.omitted) else Mention(*place, mention.categories)

    return _changed(golden, trim)


def _changed(golden: Golden, change: Callable[[Mention], Mention | None]) -> Golden:
    def each(mentions: Iterable[Mention]) -> tuple[Mention, ...]:
        return tuple(filter(None, map(change, mentions)))

    alternatives = tuple(
        replace(alt, segmentations=tuple(map(each, alt.segmentations)))
        for alt in golden.alternatives
    )
    return replace(golden, mentions=each(golden.mentions), alternatives=alternatives)
