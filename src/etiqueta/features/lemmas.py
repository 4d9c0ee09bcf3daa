"""A column in which every verb is its infinitive."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from functools import lru_cache
from typing import Self

import torch
from torch import Tensor

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.text.document import POS, WORD
from etiqueta.text.lemmatizer import VerbLemmatizer

_CACHED_TYPES = 100_000
_DESTINATIONS = frozenset(["ao", "aos", "à", "às", "para", "até", "embora", "lá"])


@dataclass
class LemmaOptions:
    pos: str = POS
    """The column of tags. Without it, only words whose spelling shows a verb are lemmatised."""
    verb_tags: list[str] = field(default_factory=lambda: ["VERB", "AUX", "V", "VAUX", "PCP"])
    """A tag also counts by its part before `|`, so `V|+` is a verb."""
    lowercase: bool = True
    """Whether the other words are in lower case."""


class VerbLemmas(ColumnSource):
    kind = "lemma"
    Options = LemmaOptions

    def __init__(self, options: LemmaOptions, infinitives: list[str], tagged: bool) -> None:
        self.options = options
        self.infinitives = infinitives
        self.tagged = tagged
        lemmatizer = VerbLemmatizer(infinitives)
        self._lemma = lru_cache(_CACHED_TYPES)(lemmatizer if tagged else lemmatizer.if_verb)

    @classmethod
    def fit(cls, options: LemmaOptions, frame: Frame, labels: Column) -> Self:
        if options.pos not in frame.columns and options.pos not in frame.sources:
            return cls(options, [], tagged=False)
        words = frame[WORD]
        verbs = Column(words.codes[_verbs(frame, options)], words.values).distinct().values
        return cls(options, VerbLemmatizer().new_infinitives(verbs), tagged=True)

    def inputs(self) -> set[str]:
        return {self.options.pos} if self.tagged else set()

    def compute(self, frame: Frame) -> dict[str, Column]:
        """The values are each type as a plain word, each type as a verb, and `ir`."""
        words = frame[WORD]
        size = len(words.values)
        plain = [word.lower() for word in words.values] if self.options.lowercase else words.values
        is_verb = _verbs(frame, self.options) if self.tagged else words.codes >= 0
        codes = words.codes + size * is_verb
        lemmas = list(plain)
        for code in torch.bincount(codes)[size:].nonzero().flatten().tolist():
            lemmas[code] = self._lemma(words.values[code]) or plain[code]
        if self.tagged:
            codes = codes.masked_fill(_goes(frame, lemmas, is_verb), 2 * size)
        return {"": Column(codes, [*plain, *lemmas, "ir"])}

    def state(self) -> State:
        options = asdict(self.options)
        return {"options": options, "infinitives": self.infinitives, "tagged": self.tagged}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(LemmaOptions(**state["options"]), state["infinitives"], state["tagged"])

    def __reduce__(self) -> tuple[type[Self], tuple[LemmaOptions, list[str], bool]]:
        return type(self), (self.options, self.infinitives, self.tagged)


def _verbs(frame: Frame, options: LemmaOptions) -> Tensor:
    """[N], bool."""
    tags, wanted = frame[options.pos], set(options.verb_tags)
    is_verb = [tag in wanted or tag.partition("|")[0] in wanted for tag in tags.values]
    return tags.spread(torch.tensor(is_verb, dtype=torch.bool))


def _goes(frame: Frame, lemmas: list[str], is_verb: Tensor) -> Tensor:
    """[N], bool: `foi` and its like, which `ser` shares with `ir`, before a goal or a verb."""
    words = frame[WORD]
    shared = [
        lemma == "ser" and word[0] in "fF" for word, lemma in zip(words.values, lemmas, strict=True)
    ]
    non_finite = [word.endswith(("ar", "er", "ir", "ndo")) for word in words.values]
    goal = [word in _DESTINATIONS for word in words.values]
    flags = words.spread(torch.tensor([shared, goal, non_finite], dtype=torch.bool).T)
    leads_on = flags[:, 1] | (flags[:, 2] & is_verb)
    return is_verb & flags[:, 0] & leads_on.roll(-1) & (frame.after > 0)
