"""A column in which every verb is its infinitive."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.ops.transfer import Integers, Mirrored
from etiqueta.text.caching import bounded_cache
from etiqueta.text.coded import occurring
from etiqueta.text.document import POS, WORD
from etiqueta.text.lemmas.lemmatizer import VerbLemmatizer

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
    """Each verb's infinitive, by rule, and any other word as it is."""

    kind = "lemma"
    Options = LemmaOptions

    def __init__(self, options: LemmaOptions, infinitives: list[str], tagged: bool) -> None:
        self.options = options
        self.infinitives = infinitives
        self.tagged = tagged
        lemmatizer = VerbLemmatizer(infinitives)
        self._lemma = bounded_cache(lemmatizer if tagged else lemmatizer.if_verb)

    @classmethod
    def fit(cls, options: LemmaOptions, frame: Frame, labels: Column) -> Self:
        if options.pos not in frame.columns and options.pos not in frame.sources:
            return cls(options, [], tagged=False)
        words = frame[WORD]
        verbs = sorted(set(words.values_of(np.unique(words.coded.host[_verbs(frame, options)]))))
        return cls(options, VerbLemmatizer().new_infinitives(verbs), tagged=True)

    def inputs(self) -> set[str]:
        return {self.options.pos} if self.tagged else set()

    def compute(self, frame: Frame) -> dict[str, Column]:
        """The values are each type as a plain word, each type that is a verb as one, and `ir`."""
        words = frame[WORD]
        codes = words.coded.host.copy()
        plain = list(map(str.lower, words.values)) if self.options.lowercase else words.values
        at = np.flatnonzero(_verbs(frame, self.options)) if self.tagged else np.arange(frame.size)
        verb, forms = occurring(codes[at], words.values)
        lowered = map(str.lower, forms) if self.options.lowercase else forms
        lemmas = [self._lemma(form) or own for form, own in zip(forms, lowered, strict=True)]
        codes[at] = verb + len(plain)
        if self.tagged:
            pairs = zip(forms, lemmas, strict=True)
            shared = np.array([lemma == "ser" and form[0] in "fF" for form, lemma in pairs], bool)
            codes[_going(frame, at[shared[verb]], at)] = len(plain) + len(lemmas)
        return {"": Column(Mirrored(codes, frame.device), [*plain, *lemmas, "ir"])}

    def state(self) -> State:
        options = asdict(self.options)
        return {"options": options, "infinitives": self.infinitives, "tagged": self.tagged}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(LemmaOptions(**state["options"]), state["infinitives"], state["tagged"])

    def __reduce__(self) -> tuple[type[Self], tuple[LemmaOptions, list[str], bool]]:
        return type(self), (self.options, self.infinitives, self.tagged)


def _verbs(frame: Frame, options: LemmaOptions) -> NDArray[np.bool_]:
    """[N]."""
    tags, wanted = frame[options.pos], set(options.verb_tags)
    is_verb = [tag in wanted or tag.partition("|")[0] in wanted for tag in tags.values]
    return np.array(is_verb, np.bool_)[tags.coded.host]


def _going(frame: Frame, shared: Integers, verbs: Integers) -> Integers:
    """The places where `foi` or its like, which `ser` shares with `ir`, leads on."""
    if not len(shared):
        return shared
    shared = shared[~np.isin(shared + 1, frame.layout.lengths.host.cumsum())]
    following = frame[WORD].values_of(frame[WORD].coded.host[shared + 1])
    goal = np.array([word in _DESTINATIONS for word in following], np.bool_)
    non_finite = np.array([word.endswith(("ar", "er", "ir", "ndo")) for word in following], bool)
    return shared[goal | (non_finite & np.isin(shared + 1, verbs))]
