"""A word's case, told apart by what capitals mean in its sentence."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import torch

from etiqueta.features.column import Column, Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import ColumnSource, State

_CASES = Vocabulary(["lower", "title", "upper", "mixed", "number", "symbol"])
_STYLES = ["plain", "uncased", "shouted", "headline"]
_NAMES = [
    f"{style} {case}{place}" for style in _STYLES for place in ("", " first") for case in _CASES
]
_LONG = Vocabulary(map(str, range(4, 13)))
_FEWEST_IN_HEADLINE = 3


@dataclass(frozen=True)
class CasingOptions:
    pass


class Casing(ColumnSource):
    """Gives values such as `plain title first`, and under `style` the sentence's part alone.

    A sentence is `uncased` with no capital, `shouted` with no small letter, and a `headline`
    when all its longer words have a capital.
    """

    kind = "casing"
    Options = CasingOptions

    @classmethod
    def fit(cls, options: CasingOptions, frame: Frame, labels: Column) -> Self:
        return cls()

    def compute(self, frame: Frame) -> dict[str, Column]:
        case, is_long = frame["case"].ids(_CASES), frame["length"].ids(_LONG) >= 0
        count, sentence = len(_CASES), frame.sentence
        slot = (sentence * 2 + is_long) * count + case
        seen = torch.bincount(slot, minlength=len(frame.lengths) * 2 * count).view(-1, 2, count)
        (lower, title, upper, mixed), long = seen.sum(1).T[:4], seen[:, 1].T
        style = 3 * ((long[0] == 0) & (long[1] >= _FEWEST_IN_HEADLINE))
        style = style.masked_fill(lower + title + mixed == 0, 2)
        style = style.masked_fill(title + upper + mixed == 0, 1)[sentence]
        # The first word is the first with a letter: a dash, a quote or an emoji may come before.
        has_letter = case < _CASES.index["number"]
        earlier = has_letter.cumsum(0) - has_letter.long()
        is_first = has_letter & (earlier == earlier[frame.starts[sentence]])
        codes = (style * 2 + is_first) * count + case
        styles = [name.partition(" ")[0] for name in _NAMES]
        return {"": Column(codes, _NAMES), "style": Column(codes, styles)}

    def state(self) -> State:
        return {}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls()
