"""The parts of a tagger: a tokenizer, an ordered list of stages, and the sources they share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from etiqueta.corpus import Labelling
from etiqueta.features.column import Vocabulary
from etiqueta.features.source import ColumnSource, State
from etiqueta.features.spelling import spelling_function
from etiqueta.models.base import Model
from etiqueta.tagging.labels import LabelSet
from etiqueta.tagging.registry import ENCODED, MODELS, SOURCES, find_class
from etiqueta.text.document import WORD
from etiqueta.text.schemes import OUTSIDE, split_label
from etiqueta.text.tokenizer import Tokenizer

_PLAIN_FIELDS = "task about keeps_input provides requires fallbacks hidden retokenizes rules"
_SHOWN_LABELS = 25


@dataclass(eq=False, repr=False)
class Stage:
    """A model and its labels. The fields from `provides` on are set when a tagger is built."""

    task: str
    model: Model
    label_set: LabelSet
    known_words: Vocabulary = field(default_factory=lambda: Vocabulary([]))
    labelling: Labelling = field(default_factory=Labelling)
    about: dict[str, Any] = field(default_factory=dict)
    keeps_input: bool = False
    provides: str = ""
    """The name of its labels, which no other stage or source of the tagger has."""
    requires: dict[str, str] = field(default_factory=dict)
    """For each column, as the model names it, the source or the earlier stage that provides it."""
    fallbacks: dict[str, str] = field(default_factory=dict)
    """Where a pipeline gives it other stages than it was trained with, those it uses alone."""
    hidden: bool = False
    """A hidden stage runs only when a later one needs it, and writes nothing into documents."""
    tokenizer: Tokenizer | None = None
    """The tokenizer that it was trained with, if that is not the tagger's."""
    retokenizes: bool = False
    """Whether it reads raw text through that tokenizer."""
    rules: list[str] = field(default_factory=list)
    """The columns whose spans overrule the model. Later ones win."""

    def state(self) -> State:
        return {name: getattr(self, name) for name in _PLAIN_FIELDS.split()} | {
            "family": self.model.family,
            "model": self.model.state(),
            "scheme": self.label_set.scheme,
            "edits": self.label_set.edits,
            "known_words": self.known_words.strings,
            "labelling": asdict(self.labelling),
            "tokenizer": self.tokenizer and self.tokenizer.state(),
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        families = ENCODED if "encoder" in state["model"] else MODELS
        model = find_class(families, state["family"]).from_state(state["model"])
        return cls(
            model=model,
            label_set=LabelSet(model.labels, state["scheme"], state.get("edits", False)),
            known_words=Vocabulary(state["known_words"]),
            labelling=Labelling(**state["labelling"]),
            tokenizer=state["tokenizer"] and Tokenizer.from_state(state["tokenizer"]),
            **{name: state[name] for name in _PLAIN_FIELDS.split() if name in state},
        )


@dataclass(eq=False, repr=False)
class StageGraph:
    """Stages in the order in which they can run. Sources that no stage requires are only kept."""

    tokenizer: Tokenizer
    stages: list[Stage] = field(default_factory=list)
    sources: dict[str, ColumnSource] = field(default_factory=dict)

    @property
    def visible(self) -> dict[str, Stage]:
        """The stages whose labels go into documents, by task."""
        return {stage.task: stage for stage in self.stages if not stage.hidden}

    def sources_of(self, stage: Stage) -> dict[str, ColumnSource]:
        """The sources that a stage requires, under the names that its model uses."""
        required = stage.requires.items()
        return {own: self.sources[name] for own, name in required if name in self.sources}

    def columns_of(self, stage: Stage) -> set[str]:
        """The columns that a stage and its sources read, beside the word and its spellings."""
        sources = self.sources_of(stage)
        names = stage.model.inputs().union(*(source.inputs() for source in sources.values()))
        if stage.hidden:  # The input cannot stand in for a hidden stage's sources.
            names = {name for name in names if owner(name) not in sources}
        return {name for name in names if name != WORD and spelling_function(name) is None}

    def categories_of(self, stage: Stage) -> set[str]:
        """The kinds of span that a stage's model and its rules can mark."""
        rules = {stage.requires[name] for name in stage.rules}
        stages = [stage, *(each for each in self.stages if each.provides in rules)]
        labels = {label for each in stages for label in each.label_set.names} - {OUTSIDE}
        return {split_label(label)[1] for label in labels}

    def inputs(self) -> set[str]:
        """The columns beside the word that are taken from the input when it has them."""
        return set().union(*map(self.columns_of, self.stages))

    def needed_by(self, stages: Iterable[Stage], *, fallbacks: bool = True) -> list[Stage]:
        """These stages, each after all those that it depends on."""
        providers = {stage.provides: stage for stage in self.stages}
        found: dict[Stage, None] = {}
        for stage in stages:
            names = [*stage.requires.values(), *(stage.fallbacks.values() if fallbacks else ())]
            earlier = [providers[name] for name in names if name in providers]
            found |= dict.fromkeys([*self.needed_by(earlier, fallbacks=fallbacks), stage])
        return list(found)

    def state(self) -> State:
        return {
            "tokenizer": self.tokenizer.state(),
            "sources": {
                name: {"kind": source.kind, "state": source.state()}
                for name, source in self.sources.items()
            },
            "stages": [stage.state() for stage in self.stages],
        }


def source_from_state(entry: State) -> ColumnSource:
    kinds = {**SOURCES, "encoder": "encoders.source:EncoderSource"}  # No recipe can name that one.
    return find_class(kinds, entry["kind"]).from_state(entry["state"])


def owner(column: str) -> str:
    """The source that a column such as `guess.verb` comes from."""
    return column.partition(".")[0]


def describe(graph: StageGraph, stage: Stage) -> dict[str, str]:
    """What a stage is, in a few lines for a terminal or a notebook."""
    about, labels = stage.about, stage.label_set.public
    found: dict[str, object] = {"recipe": about.get("recipe")}
    if "words" in about:
        found["trained on"] = f"{about['words']:,} words in {about['sentences']:,} sentences"
    listed = " ".join(labels) if len(labels) <= _SHOWN_LABELS else " ".join([*labels[:3], "..."])
    found["labels"] = f"{len(labels):,}: {listed}"
    found["inner scheme"] = stage.label_set.scheme
    kinds = {name: source.kind for name, source in graph.sources_of(stage).items()}
    found["added columns"] = ", ".join(f"{n} ({kinds.get(n, 'tagger')})" for n in stage.requires)
    found |= stage.model.summary()
    return {
        name: f"{value:,}" if isinstance(value, int) else str(value)
        for name, value in found.items()
        if value not in (None, "")
    }
