"""The LightningModule that learns to choose among each word's candidate labels."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import hardshrink

from etiqueta.errors import DataError, RecipeError
from etiqueta.features.column import Vocabulary
from etiqueta.features.source import State
from etiqueta.models.candidates import Candidates, Seen
from etiqueta.models.choice import Choice, label_parts
from etiqueta.ops.candidate_scores import word_maxima
from etiqueta.options import at_least
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.document import BLANK, FEATS, LEMMA, POS
from etiqueta.text.lemmas.edits import is_edit
from etiqueta.training.data.training_data import Lesson
from etiqueta.training.modules.crf.adagrad import RowAdagrad
from etiqueta.training.modules.crf.averaging import Weights
from etiqueta.training.modules.crf.batches import FeatureBatch
from etiqueta.training.modules.crf.learner import CRFLearner
from etiqueta.training.modules.crf.options import CRFOptions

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
    parts: int = at_least(1, 80, at_most=200)
    """Features have weights for so many of the commonest parts of labels."""

    def __post_init__(self) -> None:
        if self.recall_bias or self.temperature != 1 or self.encoder:
            raise RecipeError("the family choice has no model.recall_bias, temperature or encoder")
        if len(self.hints) > _MOST_HINTS:
            raise RecipeError(f"model.hints takes at most {_MOST_HINTS} columns")


class ChoiceLearner(CRFLearner):
    """Learns as the CRF does, with a softmax over each word's candidates in the chain's place."""

    Options = ChoiceOptions
    options: ChoiceOptions

    def __init__(self, lesson: Lesson) -> None:
        if lesson.label_set.scheme is not None:
            raise DataError("the labels mark spans, which need a chain: use the family crf")
        if lesson.label_set.names == [BLANK]:
            raise DataError(f"the corpus leaves {lesson.recipe.task!r} blank for every word")
        super().__init__(lesson)

    @classmethod
    def inputs(cls, options: Any) -> set[str]:
        return {*super().inputs(options), "lower", options.tag, *options.hints}

    def make_parameters(self) -> int:
        options, edits = self.options, self.label_set.edits
        labels, seen, more = _survey(self.lesson)
        self.label_set = self.scores.label_set = replace(self.label_set, names=labels)
        learn = partial(Candidates.learn, labels, edits, seen, more=more)
        self._candidates = learn(options.min_seen, min_share=options.min_share)
        wider = learn(max(options.min_seen, _RARE))
        uses = Counter(
            part
            for own in seen.values()
            for label in own
            for part in label_parts(labels[label], edits)
        )
        self._parts = sorted(part for part, _ in uses.most_common(options.parts))
        self.bias = nn.Parameter(torch.zeros(len(wider.offered) + 1, len(labels)))
        self._names, nothing = Vocabulary(labels), torch.zeros(0)
        # It lends its scoring to this module's weights. In a list, it stays out of `state_dict`.
        self._scorer = [self._model(wider, self.features, nothing, nothing)]
        return len(self._parts) + len(options.hints)

    def _model(self, candidates: Candidates, *learned: Any) -> Choice:
        return Choice(candidates, self.options.tag, self.options.hints, self._parts, *learned)

    def summed_loss(self, batch: FeatureBatch) -> Tensor:
        model, frame = self._scorer[0].to(self.device), batch.frame
        by_part, gold = self.feature_scores(batch), batch.gold.ids(self._names)
        total = 0 * (by_part[0, 0] + self.bias[0, 0])  # Even if no word has a choice.
        if len((choices := model.choices(frame)[1]).at):
            word, own = choices.word, by_part.index_select(0, choices.at)
            is_gold = (choices.label == gold[choices.at][word]).to(own.dtype)
            scores = model.scores(choices, own, self.bias) - self.options.margin * is_gold
            scores = scores - word_maxima(choices, scores.detach())[word]
            zeros = scores.new_zeros(len(own))
            sums = zeros.index_add(0, word, scores.clamp(min=_NEGLIGIBLE).exp())
            is_labelled = zeros.index_add(0, word, is_gold)
            total = total + (sums.log() * is_labelled).sum() - (scores * is_gold).sum()
        return total

    def configure_optimizers(self) -> Any:
        options = self.options
        return RowAdagrad(
            self.weights, [self.bias], options.learning_rate, l1=options.l1, l2=options.l2
        )

    def model_of(self, values: Weights, *, is_final: bool) -> Any:
        weights, bias = (values[name].to(self.device).float() for name in ("weights", "bias"))
        weights, features = hardshrink(weights, self.options.prune).half(), self.features
        features = features.to(self.device)
        if is_final:
            kept = weights.any(1)
            kept[0] = True
            features, weights = features.keeping(kept), weights[kept]
        return self._model(self._candidates, features, weights.float(), bias.half().float())

    def complete(self, tagger: Tagger) -> Tagger:
        tagger.keeps_input = tagger.task in (LEMMA, FEATS)
        return tagger

    def upgrade(self, progress: State, checkpoint: dict[str, Any]) -> None:
        """No checkpoint of format 1 is of this family."""


def _survey(lesson: Lesson) -> tuple[list[str], Seen, dict[str, list[int]]]:
    """The labels, those that each word took, and for each tag more that a hint can name.

    A hint that is mostly right with a tag may know edits that the corpus lacks.
    """
    options, labels = lesson.options, dict(Vocabulary(lesson.label_set.names).index)
    rows = Counter[tuple[str, ...]]()
    for block in lesson.train.blocks():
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
    for tag, hint in sorted(+lead) if lesson.label_set.edits else ():
        edits = sorted(filter(is_edit, set(lesson.train.types[hint].names)))
        more[tag] += [labels.setdefault(edit, len(labels)) for edit in edits]
    return list(labels), seen, more
