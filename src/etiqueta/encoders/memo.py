"""Keeping what was computed for a batch, for as long as the batch lasts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import is_
from typing import Any
from weakref import WeakKeyDictionary

from torch import Tensor

from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.text.document import WORD


class BatchMemo:
    """Frames are of one batch if they share their words, as those of a pipeline's taggers do."""

    def __init__(self) -> None:
        self._kept = WeakKeyDictionary[Column, tuple[list[Any], Tensor]]()

    def get(self, frame: Frame, compute: Callable[[], Tensor], also: Sequence[Any] = ()) -> Tensor:
        """`also` are other objects that the result depends on."""
        given, kept = [frame.lengths, frame.document, *also], self._kept.get(frame[WORD])
        if kept is None or not all(map(is_, kept[0], given)):
            kept = self._kept[frame[WORD]] = given, compute()
        return kept[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()
