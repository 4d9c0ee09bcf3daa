"""What a label emits: a column, or a template's values taken together."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.errors import RecipeError
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.features.templates import EDGE_VALUE, Template, Term
from etiqueta.features.term_positions import locate
from etiqueta.ops.lattice import take
from etiqueta.text.document import WORD

_SPELLED = (WORD, "lower", "norm", "unaccented")
_OPENERS = frozenset(['"', "'", "(", "[", "-", "--", "–", "—", ":", ".", "!", "?", "..."])
_NOWHERE_VALUE = "(none)"


class Observed(NamedTuple):
    """The T distinct things that N words show."""

    codes: Tensor  # [N]
    values: list[str]  # [T]
    opens: Tensor  # [T], 1 for a capitalised word where any word would have a capital


class Observation:
    def __init__(self, text: str) -> None:
        self.template = Template.parse(text)
        first, *others = self.template.terms
        if any(term.is_range for term in self.template.terms):
            raise RecipeError(f"model.observe: {text!r} has a range, and so no single value")
        self.is_column = not others and first.is_fixed and first.near == 0
        self.is_spelled = self.is_column and first.column in _SPELLED
        self.name = first.column if self.is_column else str(self.template)

    def read(self, frame: Frame) -> Observed:
        first, *others = self.template.terms
        column = frame[first.column] if self.is_column else _read_term(first, frame)
        for term in others:
            column = _join(column, _read_term(term, frame))
        keys = column.codes * 2
        if self.is_spelled:
            keys += _opens(column, frame)
        occurs = torch.bincount(keys) > 0
        present = occurs.nonzero()[:, 0]
        values = list(map(column.values.__getitem__, (present // 2).tolist()))
        return Observed(take(occurs.cumsum(0) - 1, keys), values, present % 2)


def _opens(column: Column, frame: Frame) -> Tensor:
    """[N], bool: capitalised, and first in its sentence or after opening punctuation."""
    kinds = bytes(2 if value in _OPENERS else value[:1].isupper() for value in column.values)
    kind = column.spread(torch.frombuffer(bytearray(kinds + b"\0"), dtype=torch.uint8))
    is_first = torch.cat([kind.new_ones(1, dtype=torch.bool), kind == 2])
    return is_first.index_fill_(0, frame.starts, True)[:-1] & (kind == 1)


def _read_term(term: Term, frame: Frame) -> Column:
    column = frame[term.column]
    places = locate(term, frame, torch.arange(frame.size, device=frame.device))[:, 0]
    values = [*column.values, _NOWHERE_VALUE, EDGE_VALUE]
    codes = torch.where(places < 0, len(values) + places, column.codes[places.clamp(min=0)])
    return Column(codes, values).distinct()


def _join(left: Column, right: Column) -> Column:
    size = max(len(right.values), 1)
    keys, codes = (left.codes * size + right.codes).unique(return_inverse=True)
    pairs = zip((keys // size).tolist(), (keys % size).tolist(), strict=True)
    return Column(codes, [f"{left.values[a]} {right.values[b]}" for a, b in pairs])
