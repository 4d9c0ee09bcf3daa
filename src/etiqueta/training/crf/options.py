"""The `model` section of a CRF's recipe."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from etiqueta.encoders.options import EncoderOptions
from etiqueta.errors import RecipeError
from etiqueta.features.templates import Template
from etiqueta.options import at_least, error_at


@dataclass(frozen=True)
class CRFOptions:
    templates: list[Any]
    epochs: int | None = at_least(1, None)
    """By default 10, falling to 3 as the corpus grows to a million words."""
    batch_words: int = at_least(1, 8000)
    """Fewer in a small corpus, so that an epoch still has many steps."""
    learning_rate: float = at_least(0, 0.5)
    dropout: float = at_least(0, 0.3, at_most=0.95)
    """The chance that a word's feature is hidden for one step."""
    l1: float = at_least(0, 0.0)
    l2: float = at_least(0, 0.0)
    """The loss is the summed negative log-likelihood + l1 * |w| + l2 * w ** 2."""
    margin: float = at_least(0, 0.0)
    """In training, wrong labels get this head start (softmax-margin)."""
    averaging: float = at_least(0, 0.5, at_most=0.99)
    """The model is a running average of the weights after each epoch; this is the past's share."""
    recall_bias: float = 0.0
    """Taken from the score of `O` after training: more spans, at some cost in precision."""
    temperature: float = at_least(0.01, 1.0)
    """Divides every score after training. The best path stays; its probability is calibrated."""
    min_count: int = at_least(1, 2)
    """A conjunction needs this many occurrences to be a feature."""
    prune: float = at_least(0, 0.03)
    """Weights smaller than this are dropped from the model."""
    encoder: EncoderOptions | None = None
    """A neural network whose scores add to the features'."""

    def parsed_templates(self) -> list[Template]:
        if not self.templates and self.encoder is None:
            raise RecipeError("model.templates is empty")
        parsed = []
        for text in self.templates:
            try:
                parsed.append(Template.parse(str(text)))
            except RecipeError as error:
                raise error_at(text, error.cause) from error
        return list(dict.fromkeys(parsed))
