"""A model's own labels, and the IOB2 labels that its users see."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from etiqueta.errors import DataError, suggestion
from etiqueta.features.column import Column, distinct_pairs
from etiqueta.features.frame import WRITTEN, Frame
from etiqueta.ops.ragged import ragged_range
from etiqueta.text.document import WORD
from etiqueta.text.edits import apply_edit
from etiqueta.text.schemes import (
    OUTSIDE,
    Chunks,
    Scheme,
    complete_labels,
    find_chunks,
    join_label,
    legal_moves,
    split_label,
    write_chunks,
)

Choice = str | Collection[str] | None
Allowed = Mapping[int, Choice] | Sequence[Choice]
"""The labels that a sentence's words may take: by position, or one entry a word (None: any)."""

MAX_LABELS = 2000


@dataclass(frozen=True)
class LabelSet:
    """`names` are the model's labels; they mark spans in `scheme` unless that is None."""

    names: list[str]
    scheme: Scheme | None = None
    edits: bool = False
    """Whether each label is an edit of its word, whose result is what users see."""

    @cached_property
    def public(self) -> list[str]:
        return self.names if self.scheme is None else complete_labels(self.names, "iob2")

    @cached_property
    def nearest_public(self) -> list[str]:
        """For each of `names`, the public label that it is when taken alone."""
        if self.scheme != "bilou":
            return self.names
        merged = {"U": "B", "L": "I"}
        parts = map(split_label, self.names)
        return [join_label(merged.get(prefix, prefix), category) for prefix, category in parts]

    def legal(self) -> Tensor:
        """[K + 1, K + 1], bool: which label may follow which; the last index is the edge."""
        return torch.from_numpy(legal_moves(self.names, self.scheme))

    def chunks(self, path: Tensor, frame: Frame) -> Chunks:
        return find_chunks(path.cpu().numpy(), self.names, frame.lengths.cpu().numpy())

    def publish(self, path: Tensor, frame: Frame) -> Column:
        """`path` [N] in public labels."""
        if self.edits:
            words = frame[WRITTEN if WRITTEN in frame.columns else WORD]
            pair, edits, forms = distinct_pairs(Column(path, self.names), words)
            return Column(pair, list(map(apply_edit, edits, forms)))
        if self.scheme is None:
            return Column(path, self.names)
        codes, labels = write_chunks(self.chunks(path, frame), frame.lengths.cpu().numpy(), "iob2")
        return Column(torch.from_numpy(codes).to(path.device), labels)

    def mask(self, allowed: Sequence[Allowed | None], lengths: Sequence[int]) -> Tensor:
        """[N, K], bool, on the host, from each sentence's restrictions in public labels."""
        if len(allowed) != len(lengths):
            raise DataError(
                f"expected allowed labels for {len(lengths)} sentences, got {len(allowed)}"
            )
        mask = np.ones((sum(lengths), len(self.names)), dtype=bool)
        start = 0
        for choices, length in zip(allowed, lengths, strict=True):
            for position, wanted in _restrictions(choices, length):
                self._restrict(mask[start : start + length], position, wanted)
            start += length
        return torch.from_numpy(mask)

    def _restrict(self, mask: np.ndarray, position: int, wanted: set[str]) -> None:
        for label in wanted - set(self.public):
            raise DataError(f"the model has no label {label!r}; {suggestion(label, self.public)}")
        if self.scheme not in ("io", "iob1"):
            mask[position] &= [label in wanted for label in self.nearest_public]
            return
        # These schemes tell B from I by the word before, so that word is restricted too.
        parts = {split_label(label) for label in wanted}
        kinds = {(prefix == OUTSIDE, category) for prefix, category in parts}
        own = [(prefix == OUTSIDE, category) for prefix, category in map(split_label, self.names)]
        mask[position] &= [kind in kinds for kind in own]
        opening, going_on = ({name for kind, name in parts if kind == each} for each in "BI")
        if position == 0:
            mask[0] &= [is_outside or name in opening for is_outside, name in own]
        if position == 0 or opening == going_on:
            return
        if len(parts) > 1:
            raise DataError(
                f"a model trained on {self.scheme} tells B from I by the word before: give word "
                f"{position} one label, or both the B and the I of each category"
            )
        ((prefix, category),) = parts
        same = np.array([kind == (False, category) for kind in own])
        follows_same = not (mask[position - 1] & ~same).any()
        if prefix == "I" or follows_same:
            mask[position] &= [name in wanted for name in self.names]
        if not follows_same:
            mask[position - 1] &= same if prefix == "I" else ~same

    def span_windows(
        self, chunks: Chunks, path: Tensor, frame: Frame
    ) -> tuple[Tensor, Tensor, Tensor]:
        """What must hold for each span to be exactly itself, as `window_probability` takes it.

        Its words keep their labels, and the word on either side takes none that would extend it.
        """
        first, stop = (torch.from_numpy(ends).to(path.device) for ends in chunks[:2])
        has_left, has_right = frame.before[first] > 0, frame.after[stop - 1] > 0
        start = first - has_left.long()
        size = stop + has_right.long() - start
        count = len(self.names)
        allowed = torch.eye(count, dtype=torch.bool, device=path.device)[
            path[ragged_range(start, size)]
        ]
        apart = ~self._joined.to(path.device)
        row = size.cumsum(0) - size
        allowed[row[has_left]] = apart.T[path[first[has_left]]]
        allowed[(row + size - 1)[has_right]] = apart[path[stop[has_right] - 1]]
        return start, size, allowed

    @cached_property
    def _joined(self) -> Tensor:
        """[K, K], bool: whether two neighbouring labels lie in one span."""
        parts = [split_label(name) for name in self.names]
        return torch.tensor(
            [[a in "BI" and b in "IL" and x == y for b, y in parts] for a, x in parts]
        )


def checked_position(position: object, length: int) -> int:
    """From the start of the sentence, where a negative one counts from its end."""
    if not isinstance(position, int | np.integer) or not -length <= int(position) < length:
        raise DataError(f"no word {position!r} in a sentence of {length} words")
    return int(position) % length


def _restrictions(choices: Allowed | None, length: int) -> list[tuple[int, set[str]]]:
    """Each restricted word of a sentence with its labels, from left to right."""
    if choices is None:
        return []
    if not isinstance(choices, Mapping):
        if isinstance(choices, str) or not isinstance(choices, Collection):
            raise DataError(
                f"expected a sentence's allowed labels as a list or by position, got {choices!r}"
            )
        if len(choices) != length:
            raise DataError(f"expected allowed labels for {length} words, got {len(choices)}")
        choices = dict(enumerate(choices))
    found = []
    for key, choice in choices.items():
        position = checked_position(key, length)
        if choice is not None:
            is_many = isinstance(choice, Iterable) and not isinstance(choice, str)
            found.append((position, set(map(str, choice if is_many else [choice]))))
    return sorted(found, key=lambda pair: pair[0])
