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
    """What the model reads around each word, such as `word_-1` or `suffix3_0 pos_1`."""
    epochs: int | None = at_least(1, None)
    """Passes over the corpus. By default 10, falling to 3 at a million words."""
    batch_words: int = at_least(1, 8000)
    """Words in a batch. A small corpus gets fewer, so that an epoch still has 50 steps."""
    learning_rate: float = at_least(0, 0.5)
    """The size of Adagrad's first step."""
    dropout: float = at_least(0, 0.3, at_most=0.95)
    """The chance that a word's feature is hidden for one step."""
    l1: float = at_least(0, 0.0)
    """The loss adds this times |w| for each feature weight w. It drives weights to zero."""
    l2: float = at_least(0, 0.0)
    """The loss adds this times w² for each feature weight w. It keeps weights small."""
    margin: float = at_least(0, 0.0)
    """In training, wrong labels get this head start (softmax-margin)."""
    averaging: float = at_least(0, 0.5, at_most=0.99)
    """The model is a running average of each epoch's weights. Earlier epochs get this share."""
    recall_bias: float = 0.0
    """Subtracted from the score of `O` after training. It finds more spans, less precisely."""
    temperature: float = at_least(0.01, 1.0)
    """Divides every score after training, to calibrate probabilities. The best path stays."""
    min_count: int = at_least(1, 2)
    """A template of several terms needs this many occurrences of a value to make it a feature."""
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

    def inputs(self) -> set[str]:
        read = {name for template in self.parsed_templates() for name in template.columns}
        return read.union(self.encoder.columns if self.encoder else ())
