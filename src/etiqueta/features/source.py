"""Column sources: what a recipe's `columns` section builds and a model file keeps."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Protocol, Self

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame

State = dict[str, Any]
"""JSON values, with tensors allowed as leaves: what the model file stores."""


class TrainingSet(Protocol):
    """Words with their labels, which are read from disk when they are asked for."""

    @property
    def size(self) -> int: ...

    def whole(self) -> tuple[Frame, Column]: ...

    def blocks(self) -> Iterator[tuple[Frame, Column]]:
        """In order, whole documents at a time. A column has the same `values` in every block."""


class ColumnSource(ABC):
    """Computes columns from a frame's other columns: a gazetteer, a grammar, an encoder.

    A source that is also an `nn.Module` moves to its tagger's device.
    """

    kind: ClassVar[str]
    Options: ClassVar[type]
    """The dataclass that the source's entry in a recipe fills."""

    @property
    def is_shareable(self) -> bool:
        """Whether `inputs` lists the spellings that it reads too, so stages can share its work."""
        return False

    @classmethod
    def learn(cls, options: Any, train: TrainingSet) -> tuple[Self, Iterator[dict[str, Column]]]:
        """The fitted source, and its columns for successive runs of the training sentences.

        This holds the training set in memory, as integers, for `fit`. Override it to stream.
        """
        source = cls.fit(options, *(whole := train.whole()))
        if cls.compute_for_training is ColumnSource.compute_for_training:
            return source, (source.compute(frame) for frame, _ in train.blocks())
        return source, iter([source.compute_for_training(*whole)])

    @classmethod
    def fit(cls, options: Any, frame: Frame, labels: Column) -> Self:
        """Build from the recipe's options and, if it learns, the training words and labels."""
        raise NotImplementedError(f"{cls.__name__} is not built from a frame alone")

    @abstractmethod
    def compute(self, frame: Frame) -> dict[str, Column]:
        """The source's own column under "", and any others under the suffix of their name."""

    def compute_for_training(self, frame: Frame, labels: Column) -> dict[str, Column]:
        """As `compute`, on the frame given to `fit`.

        A source that learned from the labels answers out of fold here, so that the model sees
        it as fallible as it will be on new text.
        """
        return self.compute(frame)

    def inputs(self) -> set[str]:
        """The columns that `compute` reads, beside the word and its spelling."""
        return set()

    def batch_words(self, wanted: int) -> int:
        """How many words to tag at once. A slow source takes fewer."""
        return wanted

    def is_per_type(self, part: str) -> bool:
        """Whether the column `part` is a fixed function of one word's spelling and `inputs`.

        It must then share the word's codes, and is computed once for each type, not in each batch.
        """
        return False

    @abstractmethod
    def state(self) -> State: ...

    @classmethod
    @abstractmethod
    def from_state(cls, state: State) -> Self: ...


class LexicalSource(ColumnSource):
    """All its columns are fixed functions of one word, in its own case or in lower case."""

    is_shareable = True

    def inputs(self) -> set[str]:
        return {"lower"}

    def is_per_type(self, part: str) -> bool:
        return True
