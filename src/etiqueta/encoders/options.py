"""A recipe's `model.encoder` section."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from etiqueta.encoders.precision import Precision
from etiqueta.errors import RecipeError
from etiqueta.options import NameOrPath, at_least


@dataclass(frozen=True)
class EncoderOptions:
    start: NameOrPath | None = None
    """A model such as `pt-large`, whose shared encoder gives the transformer, sizes and weights."""

    # A pretrained transformer
    name: str | None = None
    """A transformer's name on the hub, or its folder. Without one, words are learned afresh."""
    revision: str | None = None
    """A branch, tag or commit on the hub. By default the cached copy, or else the latest."""
    layers: int | None = at_least(1, None)
    """How many of its layers run, from the bottom. By default, two thirds if it is frozen."""
    pooled_layers: int = at_least(1, 4)
    """A piece's vector is the mean of this many of the last layers that run."""
    window: int = at_least(8, 384)
    """The most pieces read at once, unless the transformer's own limit is lower."""
    overlap: int = at_least(0, 24)
    """The pieces of context read on either side of a cut; at most a quarter of a window."""
    context: bool = True
    """Whether a sentence is read with its neighbours in the document."""
    precision: Precision = "fp32"
    """The type in which the transformer runs. `auto` is 16 bits if the hardware has them."""
    tuned_layers: int | Literal["all"] = at_least(0, 0)
    """How many of the top layers learn. `all` includes the embeddings."""
    tuning_rate: float = at_least(0, 3e-5)
    """The learning rate of those layers."""

    # Words and characters, without a transformer
    word_size: int = at_least(1, 100)
    """The size of a word's embedding, unless `vectors` sets it."""
    character_size: int = at_least(1, 128)
    """The number of filters over a word's characters."""
    word_dropout: float = at_least(0, 0.25)
    """A word seen n times is taken for unknown with the chance d / (d + n)."""
    vectors: Path | None = None
    """Word vectors to start from, in word2vec's text format."""
    max_vectors: int = at_least(0, 100_000)
    """Of those, the model keeps the first so many and the training set's."""

    # From vectors to scores
    columns: list[str] = field(default_factory=list)
    """Columns that enter as embeddings, such as `tip` or `pos`."""
    column_size: int = at_least(1, 32)
    """The size of each column's embedding."""
    column_dropout: float = at_least(0, 0.3, at_most=0.95)
    """The chance that a column is hidden for a whole training sentence."""
    alone: float = at_least(0, 0.0, at_most=0.95)
    """The share of training sentences in which the encoder learns without sparse features."""
    size: int = at_least(2, 256)
    """The width of the BiLSTM's input and of its output, half for each direction."""
    lstm_layers: int = at_least(0, 1)
    """The BiLSTM's depth. With 0, each word is scored from its own vector."""
    dropout: float = at_least(0, 0.4, at_most=0.95)
    """The chance that a value is hidden, before and after each layer."""

    learning_rate: float = at_least(0, 2e-3)
    """AdamW's rate for all but a transformer."""
    warmup: float = at_least(0, 0.5)
    """The epochs over which this rate and `tuning_rate` rise from zero."""
    decay: float = at_least(0.01, 0.8, at_most=1)
    """After that, each epoch multiplies both by this."""
    weight_decay: float = at_least(0, 0.01)
    """AdamW's weight decay."""

    def __post_init__(self) -> None:
        if self.size % 2:
            raise RecipeError(f"model.encoder.size must be even, got {self.size}")
        if self.start is not None and (self.name or self.vectors):
            raise RecipeError("model.encoder.start brings its own transformer: leave out the name")
        if self.name is None and self.tuned_layers:
            raise RecipeError("model.encoder.tuned_layers needs a transformer: give its name")
        if self.name is not None and self.vectors is not None:
            raise RecipeError("model.encoder takes a transformer's name or word vectors, not both")
