"""A word's case, told apart by what capitals mean in its sentence."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.ops.transfer import Mirrored
from etiqueta.text.caching import bounded_cache
from etiqueta.text.document import WORD

_CASES = ["lower", "title", "upper", "mixed", "number", "symbol"]
_STYLES = ["plain", "uncased", "shouted", "headline"]
_NAMES = [
    f"{style} {case}{place}" for style in _STYLES for place in ("", " first") for case in _CASES
]
_STYLE_OF_NAME = [name.partition(" ")[0] for name in _NAMES]
_LONG_WORD = 4
_FEWEST_IN_HEADLINE = 3


@dataclass(frozen=True)
class CasingOptions:
    """It has none."""


class Casing(ColumnSource):
    """A word's case beside its sentence's, as `plain title first`. `NAME.style` is the latter.

    A sentence is `uncased` with no capital, `shouted` with no small letter, and a `headline`
    when all its longer words have a capital.
    """

    kind = "casing"
    Options = CasingOptions
    is_shareable = True

    @classmethod
    def fit(cls, options: CasingOptions, frame: Frame, labels: Column) -> Self:
        return cls()

    def compute(self, frame: Frame) -> dict[str, Column]:
        words, layout, count = frame[WORD], frame.layout, len(_CASES)
        kinds = np.fromiter(map(_kind, words.values), np.int64, words.type_count)[words.coded.host]
        sentence = layout.sentence
        seen = np.bincount(sentence * 2 * count + kinds, minlength=layout.lengths.size * 2 * count)
        short, long = seen.reshape(-1, 2, count).transpose(1, 2, 0)
        lower, title, upper, mixed = (short + long)[:4]
        style = 3 * ((long[0] == 0) & (long[1] >= _FEWEST_IN_HEADLINE))
        style[lower + title + mixed == 0] = 2
        style[title + upper + mixed == 0] = 1
        codes = (style * 2 * count)[sentence] + (case := kinds % count)
        # The first word is the first with a letter: a dash, a quote or an emoji may come before.
        lettered = (case < _CASES.index("number")).nonzero()[0]
        owners = sentence[lettered]
        codes[lettered[:1]] += count
        codes[lettered[1:][owners[1:] != owners[:-1]]] += count
        coded = Mirrored(codes, frame.device)
        return {"": Column(coded, _NAMES), "style": Column(coded, _STYLE_OF_NAME)}

    def state(self) -> State:
        return {}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls()


@bounded_cache
def _kind(word: str) -> int:
    """The index of its case, and as many more as there are cases if it is long."""
    if word.islower():
        case = "lower"
    elif word.isupper():
        case = "upper"
    elif word.lower() != word:
        case = "title" if word[0].isupper() else "mixed"
    else:
        case = "number" if any(map(str.isdigit, word)) else "symbol"
    return _CASES.index(case) + len(_CASES) * (len(word) >= _LONG_WORD)
