"""A dictionary's inflection, learned as rules on endings with their exceptions."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Self

import numpy as np

from etiqueta.errors import RecipeError
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import LexicalSource, State
from etiqueta.grammar import Dictionary
from etiqueta.text.lemmas.edits import ending_edit, parse_edit

NONE = "-"
_PARTS = ("", ".other", ".inflection")
_START = "^"
"""An ending that begins with this is a whole word: an exception."""

Analysis = tuple[str, str, str]
"""The edits to a form's first and second lemmas, and its inflections."""


@dataclass(frozen=True)
class ParadigmOptions:
    dictionaries: list[Path]
    """DELA `.dic` files. Of a form's lemmas, the first two count."""
    classes: dict[str, str] = field(
        default_factory=lambda: {"verb": "V", "noun": "N", "adjective": "A"}
    )
    """A column's name for each word class, and the class's code in the dictionaries."""


class Rules:
    """One word class. The longest ending that has a rule decides a word's analysis."""

    def __init__(
        self, endings: list[str], answers: list[int], analyses: list[Analysis], lemmas: list[str]
    ) -> None:
        self.rules = dict(zip(endings, answers, strict=True))
        self.analyses, self.lemmas = analyses, set(lemmas)
        self._edits = [None, *(parse_edit(each[0]) for each in analyses[1:])]

    @classmethod
    def learn(cls, readings: dict[str, list[tuple[str, tuple[str, ...]]]]) -> Self:
        """From each form's lemmas and inflections. Every form gets its own analysis back."""
        numbers: dict[Analysis, int] = defaultdict(count(1).__next__)
        wanted = {_START + form: numbers[_analysis(form, own)] for form, own in readings.items()}
        analyses = [(NONE, NONE, NONE), *numbers]
        reach = [max(len(parse_edit(e).old) for e in each[:2] if e != NONE) for each in numbers]
        rules: dict[str, int] = {}
        groups = [(list(wanted), 0)]
        for size in range(1, max(map(len, wanted), default=0) + 1):
            longer: dict[tuple[str, int], list[str]] = defaultdict(list)
            for forms, inherited in groups:
                for form in forms:
                    longer[form[-size:], inherited].append(form)
            groups = []
            for (ending, answer), forms in longer.items():
                votes = Counter(wanted[form] for form in forms if reach[wanted[form] - 1] <= size)
                best = max(votes, key=votes.__getitem__, default=answer)
                if votes[best] > max(votes[answer], ending[0] != _START):  # One word makes no rule.
                    rules[ending] = answer = best
                if votes[answer] < len(forms):
                    groups.append((forms, answer))
        lemmas = sorted({lemma for own in readings.values() for lemma, _ in own})
        return cls(list(rules), list(rules.values()), analyses, lemmas)

    def analyse(self, word: str) -> tuple[int, bool]:
        """The number of its analysis, and whether that gives a known lemma.

        A compound goes by its last part.
        """
        ending, rules = _START + word.rpartition("-")[2], self.rules
        while ending and ending not in rules:
            ending = ending[1:]
        edit = self._edits[number := rules.get(ending, 0)]
        return number, edit is not None and word.removesuffix(edit.old) + edit.new in self.lemmas

    def state(self) -> State:
        return {
            "endings": list(self.rules),
            "answers": list(self.rules.values()),
            "analyses": self.analyses,
            "lemmas": sorted(self.lemmas),
        }


def _analysis(form: str, readings: list[tuple[str, tuple[str, ...]]]) -> Analysis:
    lemmas = dict.fromkeys(lemma for lemma, _ in readings)
    first, second, *_ = *(ending_edit(form, lemma) for lemma in lemmas), NONE
    return first, second, "|".join(sorted({code for _, own in readings for code in own}))


class Paradigms(LexicalSource):
    """The classes in which a word has a known lemma (`noun|verb`), and its analysis in each.

    For the class `verb`, the part `verb` is the edit to its lemma, `verb.other` the edit to a
    second lemma, and `verb.inflection` its inflections.
    """

    kind = "paradigms"
    Options = ParadigmOptions

    def __init__(self, classes: dict[str, Rules]) -> None:
        self.classes = classes
        self._known = [
            "|".join(name for bit, name in enumerate(classes) if subset >> bit & 1) or NONE
            for subset in range(2 ** len(classes))
        ]
        self._parts = {}
        for name, rules in classes.items():
            for part, own in zip(_PARTS, np.array(rules.analyses).T, strict=True):
                values, codes = np.unique(own, return_inverse=True)
                self._parts[name + part] = name, values.tolist(), codes

    @classmethod
    def fit(cls, options: ParadigmOptions, frame: Frame, labels: Column) -> Self:
        readings: dict[str, dict[str, list[tuple[str, tuple[str, ...]]]]] = defaultdict(dict)
        for form, lemma, codes, inflections in Dictionary.load(options.dictionaries).simple_words():
            readings[codes[0]].setdefault(form.lower(), []).append((lemma.lower(), inflections))
        if missing := [code for code in options.classes.values() if code not in readings]:
            raise RecipeError(f"the `dictionaries` have no simple word of the class {missing[0]}")
        return cls({name: Rules.learn(readings[code]) for name, code in options.classes.items()})

    def compute(self, frame: Frame) -> dict[str, Column]:
        words = frame["lower"]
        found = {
            name: np.array(list(map(rules.analyse, words.values)), np.int64).reshape(-1, 2).T
            for name, rules in self.classes.items()
        }
        known = np.sum([is_known << bit for bit, (_, is_known) in enumerate(found.values())], 0)
        columns = {"": Column(words.coded, self._known, known)}
        for part, (name, values, codes) in self._parts.items():
            columns[part] = Column(words.coded, values, codes[found[name][0]])
        return columns

    def state(self) -> State:
        return {"classes": [[name, rules.state()] for name, rules in self.classes.items()]}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls({name: Rules(**own) for name, own in state["classes"]})
