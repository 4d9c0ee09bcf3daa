"""Another tagger's labels as a column: the POS tagger that feeds a chunker, or a `tip`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.options import NameOrPath, at_least
from etiqueta.tagging.tagger import Tagger


@dataclass(frozen=True)
class UpstreamOptions:
    model: NameOrPath | None = None
    """A trained model to use as it is."""
    recipe: NameOrPath | None = None
    """A recipe to train instead, on the corpus's column of the same name or else on its labels."""
    fallback: NameOrPath | None = None
    """A trained model to use when the corpus has no column of the same name."""
    settings: dict[str, Any] = field(default_factory=dict)
    """Changes to `recipe`, by section."""
    folds: int = at_least(2, 5)
    """When it learns the labels, the training set is tagged in this many held-out folds."""


class UpstreamTagger(ColumnSource):
    """Another tagger's labels.

    It is kept as a state until it is first needed, since a pipeline usually gives its column.
    """

    kind = "tagger"

    def __init__(self, tagger: State, inputs: set[str]) -> None:
        self._state = tagger
        self._inputs = inputs

    @classmethod
    def of(cls, tagger: Tagger) -> Self:
        return cls(tagger.state(), tagger.inputs())

    @cached_property
    def tagger(self) -> Tagger:
        return Tagger.from_state(self._state)

    def compute(self, frame: Frame) -> dict[str, Column]:
        return {"": predict_column(self.tagger.to(frame.device), frame)}

    def inputs(self) -> set[str]:
        return self._inputs

    def state(self) -> State:
        return {"tagger": self._state, "inputs": sorted(self._inputs)}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(state["tagger"], set(state["inputs"]))


def nested_frame(frame: Frame, kinds: Mapping[str, str]) -> Frame:
    """What a tagger inside another sees of its frame; `kinds` names the inner one's sources.

    They share given columns and taggers' columns. What either computes otherwise is its own.
    """
    sources = [*kinds.items(), *_kinds(frame.sources).items()]
    own = {name for name, kind in sources if kind != UpstreamTagger.kind}
    columns = {
        name: each for name, each in frame.columns.items() if name.partition(".")[0] not in own
    }
    taggers = {name: each for name, each in frame.sources.items() if name not in own}
    nested = frame.with_sources(taggers)
    nested.columns = columns
    return nested


def predict_column(tagger: Tagger, frame: Frame) -> Column:
    own = nested_frame(frame, _kinds(tagger.sources)).with_sources(tagger.sources)
    return tagger.label_set.publish(tagger.model.search(own).path, own)


def _kinds(sources: Mapping[str, ColumnSource]) -> dict[str, str]:
    return {name: source.kind for name, source in sources.items()}
