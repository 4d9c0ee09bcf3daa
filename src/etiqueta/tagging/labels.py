"""A model's own labels, and the IOB2 labels that its users see."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from etiqueta.errors import DataError, suggestion
from etiqueta.features.column import Column, distinct_pairs
from etiqueta.features.frame import WRITTEN, Frame
from etiqueta.models.base import Windows
from etiqueta.ops.transfer import Mirrored
from etiqueta.text.coded import Coded
from etiqueta.text.document import WORD
from etiqueta.text.lemmas.edits import apply_edit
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
_PREFIXES = {"bilou": "BILU", "iob2": "BIIB", "iob1": "IIII", "io": "IIII"}
"""What each scheme writes for B, I, L and U."""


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

    def publish(
        self, path: Tensor | Mirrored, frame: Frame, chunks: Chunks | None = None
    ) -> Column:
        """`path` [N] in public labels. Give its `chunks` if they are already found."""
        if self.edits:
            words = frame[WRITTEN if WRITTEN in frame.columns else WORD]
            pair, edits, forms = distinct_pairs(Column(path, self.names), words)
            return Column(pair, list(map(apply_edit, edits, forms)))
        if self.scheme is None:
            return Column(path, self.names)
        lengths = frame.layout.lengths.host
        chunks = chunks or find_chunks(Column(path, self.names).coded.host, self.names, lengths)
        codes, labels = write_chunks(chunks, lengths, "iob2")
        return Column(Mirrored(codes, frame.device), labels)

    def mask(self, allowed: Sequence[Allowed | None], lengths: Sequence[int]) -> Tensor:
        """[N, K], bool, on the host, from each sentence's restrictions in public labels."""
        if len(allowed) != len(lengths):
            raise DataError(
                f"expected allowed labels for {len(lengths)} sentences, got {len(allowed)}"
            )
        mask = np.ones((sum(lengths), len(self.names)), dtype=bool)
        for choices, (start, end) in zip(allowed, pairwise([0, *accumulate(lengths)]), strict=True):
            for position, wanted in _restrictions(choices, end - start):
                self._restrict(mask[start:end], position, wanted)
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

    def mask_around(self, matches: Coded) -> Tensor:
        """[N, K], bool, from rules' matches. One of a category that the model lacks is outside."""
        names, scheme = self.names, self.scheme or "iob2"
        prefixes = dict(zip("BILU", _PREFIXES[scheme], strict=True))
        parts = list(map(split_label, matches.values))
        wanted = [join_label(prefixes.get(prefix, prefix), category) for prefix, category in parts]
        rows = [[name == (each if each in names else OUTSIDE) for name in names] for each in wanted]
        allowed = np.array([*rows, [True] * len(names)])[matches.codes]
        if scheme == "iob2":  # Or the next word could make the match longer.
            is_next = (matches.codes[:-1] >= 0) & (matches.codes[1:] < 0)
            allowed[1:][is_next] = [split_label(name)[0] != "I" for name in names]
        return torch.from_numpy(allowed)

    def span_windows(self, chunks: Chunks, path: Mirrored, frame: Frame) -> Windows:
        """What must hold for each span to be exactly itself.

        Its words keep their labels, and the word on either side takes none that would extend it.
        """
        first, stop, labels = chunks.first, chunks.stop, path.host
        inner = np.ones(frame.size + 1, np.bool_)
        inner[0] = inner[frame.layout.lengths.host.cumsum()] = False
        has_left, has_right = inner[first], inner[stop]
        start = first - has_left
        size = stop + has_right - start
        row = size.cumsum() - size
        words = (start - row).repeat(size) + np.arange(size.sum())
        allowed = labels[words, None] == np.arange(len(self.names))
        allowed[row[has_left]] = self._apart.T[labels[first[has_left]]]
        allowed[(row + size - 1)[has_right]] = self._apart[labels[stop[has_right] - 1]]
        return Windows(start, size, allowed)

    @cached_property
    def _apart(self) -> NDArray[np.bool_]:
        """[K, K]: whether two neighbouring labels do not lie in one span."""
        parts = [split_label(name) for name in self.names]
        return ~np.array([[a in "BI" and b in "IL" and x == y for b, y in parts] for a, x in parts])


def checked_position(position: object, length: int) -> int:
    """From the start of the sentence, where a negative one counts from its end."""
    if isinstance(position, str):
        raise DataError(f"expected a word's position, counted from 0, got {position!r}")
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
