"""A recipe's columns that come from trained models. A finished tagger holds neither kind."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from etiqueta.errors import RecipeError, suggestion
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State, TrainingSet
from etiqueta.options import NameOrPath, at_least
from etiqueta.tagging.decoding import Decoder
from etiqueta.tagging.linking import alone, link
from etiqueta.tagging.pipeline import load
from etiqueta.tagging.stage import Stage, owner
from etiqueta.tagging.tagger import Tagger, tagger_of
from etiqueta.text.tokenizer import Tokenizer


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


@dataclass(eq=False)
class UpstreamTagger(ColumnSource):
    """Another tagger's labels."""

    kind = "tagger"
    Options = UpstreamOptions

    tagger: Tagger

    @classmethod
    def of(cls, tagger: Tagger) -> Self:
        return cls(tagger_of(alone(tagger, tagger.stage)))

    def compute(self, frame: Frame) -> dict[str, Column]:
        return {"": predict_column(self.tagger.to(frame.device), frame)}

    def inputs(self) -> set[str]:
        return self.tagger.inputs()

    def state(self) -> State:
        return self.tagger.state()

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Tagger.from_state(state))


@dataclass(frozen=True)
class BorrowedOptions:
    model: NameOrPath
    """A shipped model or a model file."""
    column: str
    """The column's name in that model's recipe."""


class Borrowed:
    """A column of another trained model. It never learns from the new corpus."""

    Options = BorrowedOptions

    @staticmethod
    def learn(
        options: BorrowedOptions, train: TrainingSet
    ) -> tuple[ColumnSource, Iterator[dict[str, Column]]]:
        lender = load(options.model, "cpu")
        names = {name: name for name in lender.sources}
        for stage in reversed(lender.visible.values()):
            names |= stage.requires | stage.fallbacks
        if (name := names.get(options.column)) is None:
            raise RecipeError(
                f"the model {options.model} has no column {options.column!r} to borrow; "
                f"{suggestion(options.column, names)}"
            )
        stages = [alone(lender, each) for each in lender.stages if each.provides == name]
        source = UpstreamTagger(tagger_of(*stages)) if stages else lender.sources[name]
        return source, (source.compute(frame) for frame, _ in train.blocks())


def build_tagger(
    tokenizer: Tokenizer, stages: Sequence[Stage], sources: Mapping[str, ColumnSource]
) -> Tagger:
    """A tagger of newly trained stages. The upstream taggers in `sources` become hidden stages."""
    taggers = {name: s.tagger for name, s in sources.items() if isinstance(s, UpstreamTagger)}
    return tagger_of(link(tokenizer, stages, {**sources, **taggers}))


def nested_frame(frame: Frame, kinds: Mapping[str, str]) -> Frame:
    """What a tagger inside another sees of its frame; `kinds` names the inner one's sources.

    They share given columns and taggers' columns. What either computes otherwise is its own.
    """
    own = {name for name, kind in kinds.items() if kind != UpstreamTagger.kind}
    own |= {name for name, each in frame.sources.items() if not isinstance(each, UpstreamTagger)}
    nested = frame.with_sources({n: each for n, each in frame.sources.items() if n not in own})
    nested.columns = {name: each for name, each in frame.columns.items() if owner(name) not in own}
    return nested


def predict_column(tagger: Tagger, frame: Frame) -> Column:
    kinds = {name: source.kind for name, source in tagger.sources_of(tagger.stage).items()}
    return Decoder(tagger, nested_frame(frame, kinds)).predict(tagger.stage).labels
