"""The LightningModule that learns to choose among each word's candidate labels."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from functools import partial

import torch
from torch import Tensor, nn

from etiqueta.errors import DataError, RecipeError
from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.models.candidates import Candidates, Seen
from etiqueta.models.choice import Choice, label_parts
from etiqueta.ops.candidate_scores import word_maxima
from etiqueta.options import at_least
from etiqueta.text.document import BLANK, POS
from etiqueta.text.lemmas.edits import is_edit
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.modules.crf.batches import FeatureBatch
from etiqueta.training.modules.crf.head import Head
from etiqueta.training.modules.crf.module import CRFModule, CRFOptions
from etiqueta.training.run.averaging import Weights

_RARE = 10
"""In training, a rarer word is offered all that an unknown one would be, and so stands for it."""
_MOST_HINTS = 16
_NEGLIGIBLE = -20.0


@dataclass(frozen=True)
class ChoiceOptions(CRFOptions):
    tag: str = POS
    """The column that narrows a word's candidates."""
    min_seen: int = at_least(1, 20)
    """A word seen this often with its tag keeps to the labels that it had then."""
    min_share: float = at_least(0, 0.01, at_most=1)
    """A word drops the labels that had less than this share of its occurrences."""
    hints: list[str] = field(default_factory=list)
    """Columns that each propose a label."""
    trusted: dict[str, list[str]] = field(default_factory=dict)
    """By tag, the hints that alone may give a word an edit that it did not have in training."""
    parts: int = at_least(1, 80, at_most=200)
    """Features have weights for so many of the commonest parts of labels."""

    def __post_init__(self) -> None:
        if self.recall_bias or self.temperature != 1:
            raise RecipeError("the family choice has no model.recall_bias or temperature")
        if len(self.hints) > _MOST_HINTS:
            raise RecipeError(f"model.hints takes at most {_MOST_HINTS} columns")
        for name in {name for own in self.trusted.values() for name in own} - set(self.hints):
            raise RecipeError(f"model.trusted names {name!r}, which is not among model.hints")

    def inputs(self) -> set[str]:
        return {*super().inputs(), "lower", self.tag, *self.hints}


class ChoiceHead(Head):
    """A feature has a weight for each part of a label, and for each hint."""

    def __init__(self, data: TrainingData, groups: list[Tensor] | None = None) -> None:
        options, edits = data.options, data.label_set.edits
        if data.label_set.scheme is not None:
            raise DataError("the labels mark spans, which need a chain: use the family crf")
        if options.trusted and not edits:
            raise RecipeError("model.trusted is for lemmas, and needs data.edits")
        if data.label_set.names == [BLANK]:
            raise DataError(f"the corpus leaves {data.recipe.task!r} blank for every word")
        labels, seen, more = _survey(data)
        learn = partial(Candidates.learn, labels, edits, seen, more=more)
        trusted = {tag: list(map(options.hints.index, own)) for tag, own in options.trusted.items()}
        self._candidates = learn(options.min_seen, min_share=options.min_share, trusted=trusted)
        self._wider, self._labels = learn(max(options.min_seen, _RARE)), Vocabulary(labels)
        taken = (labels[number] for own in seen.values() for number in own)
        uses = Counter(part for label in taken for part in label_parts(label, edits))
        parts = sorted(part for part, _ in uses.most_common(options.parts))
        self._names, self._scorers = (options.tag, options.hints, parts), dict[object, Choice]()
        super().__init__(data, len(parts) + len(options.hints), groups)
        self.label_set = replace(data.label_set, names=labels)
        self.bias = nn.Parameter(torch.zeros(len(self._wider.offered) + 1, len(labels)))

    def _scorer(self, device: torch.device) -> Choice:
        """A model with no weights, which finds and scores the candidates of training."""
        if device not in self._scorers:
            nothing = torch.zeros(0, device=device)
            self._scorers[device] = Choice(
                self._wider, *self._names, self.features, nothing, nothing
            )
        return self._scorers[device]

    def look_up(self, frame: Frame) -> Tensor:
        """A word with one candidate has nothing to learn."""
        at = self._scorer(frame.device).choices(frame)[1].at
        rows = self.features.rows(frame, at)
        return rows.new_zeros(frame.size, rows.shape[1]).index_copy_(0, at, rows)

    def loss_of(self, scores: Tensor, batch: FeatureBatch) -> Tensor:
        """A softmax over each word's candidates."""
        model = self._scorer(scores.device)
        choices = model.choices(batch.frame)[1]
        word, own = choices.word, scores.index_select(0, choices.at)
        is_gold = (choices.label == batch.gold.ids(self._labels)[choices.at][word]).to(own.dtype)
        scores = model.scores(choices, own, self.bias) - self.options.margin * is_gold
        scores = scores - word_maxima(choices, scores.detach())[word]
        zeros = scores.new_zeros(len(own))
        sums = zeros.index_add(0, word, scores.clamp(min=_NEGLIGIBLE).exp())
        return (sums.log() * zeros.index_add(0, word, is_gold)).sum() - (scores * is_gold).sum()

    def to_model(self, weights: Weights | None = None, *, compact: bool = True) -> Choice:
        weights = weights or self.state_dict()
        bias = weights["bias"].to(self.bias.device).half().float()
        features, pruned = self.pruned(weights["weights"], compact)
        return Choice(self._candidates, *self._names, features, pruned, bias)


class ChoiceModule(CRFModule):
    """Learns as the CRF does, with a softmax over each word's candidates in the chain's place."""

    Options, Head = ChoiceOptions, ChoiceHead


def _survey(data: TrainingData) -> tuple[list[str], Seen, dict[str, list[int]]]:
    """The labels, those that each word took, and for each tag more that a hint can name.

    A hint that is mostly right with a tag may know edits that the corpus lacks.
    """
    options, labels = data.options, dict(Vocabulary(data.label_set.names).index)
    rows = Counter[tuple[str, ...]]()
    for block in data.train.blocks():
        columns = [block.gold, *(block.frame[n] for n in ("lower", options.tag, *options.hints))]
        rows.update(zip(*(column.strings() for column in columns), strict=True))
    seen: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)
    lead = Counter[tuple[str, str]]()
    for (label, word, tag, *named), count in rows.items():
        if label in labels:
            seen[word, tag][labels[label]] += count
            for hint, value in zip(options.hints, named, strict=True):
                lead[tag, hint] += count if value == label else -count
    more: dict[str, list[int]] = defaultdict(list)
    for tag, hint in sorted(+lead) if data.label_set.edits else ():
        edits = sorted(filter(is_edit, set(data.train.types[hint].names)))
        more[tag] += [labels.setdefault(edit, len(labels)) for edit in edits]
    return list(labels), seen, more
