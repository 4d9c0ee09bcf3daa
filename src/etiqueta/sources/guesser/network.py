"""From a word's letters to a score for each answer. It keeps no word, only hashed weights."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn

Array = TypeVar("Array", np.ndarray, Tensor)

_LETTERS = 24
"""A longer word is known by its last letters."""
_STEMS, _STEM_SIZE = 8, 8
_ENDINGS, _ENDING_SIZE, _ENDING_BITS = 6, 24, 14
_HIDDEN = 128
_SEED = 0x2545F4914F6CDD1D
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_POWERS = np.cumprod(np.full(_LETTERS, _SEED, np.uint64))


def letters_of(words: Sequence[str]) -> np.ndarray:
    """[n, _LETTERS]: code points, then zeros."""
    padded = np.array([word[-_LETTERS:] for word in words], f"U{_LETTERS}")
    return padded.view(np.uint32).reshape(len(words), _LETTERS)


def _buckets(hashes: np.ndarray, bits: int) -> np.ndarray:
    mixed: np.ndarray = (hashes ^ (hashes >> np.uint64(29))) * _MIXER
    return (mixed >> np.uint64(64 - bits)).astype(np.int64)


def table_rows(letters: np.ndarray, stem_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """From [n, L], the rows of each word less 0, 1, ... letters [n, S] and its endings [n, E]."""
    place = (letters != 0).sum(1)[:, None] - 1 - np.arange(_STEMS)
    inside, place, word = place >= 0, place.clip(min=0), np.arange(len(letters))[:, None]
    stems = (letters * _POWERS).cumsum(1)[word, place] * inside
    backwards = (letters[word, place] * inside + 1)[:, :_ENDINGS]
    endings = (backwards * _POWERS[:_ENDINGS]).cumsum(1)
    return _buckets(stems, stem_rows.bit_length() - 1), _buckets(endings, _ENDING_BITS)


def _layers(stems: Array, endings: Array, hidden: Array, output: Array) -> Array:
    """[n, answers], from vectors [n, S, _] and [n, E, _]. Each layer's last row is its bias."""
    split = _STEMS * _STEM_SIZE
    inner = stems.reshape(-1, split) @ hidden[:split] + endings.sum(1) @ hidden[split:-1]
    scores: Array = (inner + hidden[-1]).clip(min=0) @ output[:-1] + output[-1]
    return scores


class GuessNetwork(nn.Module):
    """The network while it learns."""

    def __init__(self, bits: int, answers: int) -> None:
        super().__init__()
        self.stems = nn.Parameter(torch.zeros(2**bits, _STEM_SIZE))
        self.endings = nn.Parameter(torch.zeros(2**_ENDING_BITS, _ENDING_SIZE))
        self.hidden = nn.Parameter(torch.zeros(_STEMS * _STEM_SIZE + _ENDING_SIZE + 1, _HIDDEN))
        self.output = nn.Parameter(torch.zeros(_HIDDEN + 1, answers))

    def forward(self, letters: np.ndarray) -> Tensor:
        """[n, L] to [n, answers]."""
        tables, rows = (self.stems, self.endings), table_rows(letters, len(self.stems))
        stems, endings = (
            table.index_select(0, torch.from_numpy(own.ravel())).view(*own.shape, -1)
            for table, own in zip(tables, rows, strict=True)
        )
        return _layers(stems, endings, self.hidden, self.output)

    def packed(self) -> dict[str, tuple[Tensor, float]]:
        """Each tensor as whole numbers and their unit: a byte each for the large tables."""
        packed = {}
        for name, weights in self.named_parameters():
            kind = torch.int8 if name in ("stems", "endings") else torch.int16
            unit = float(weights.detach().abs().max()) / torch.iinfo(kind).max or 1.0
            packed[name] = (weights.detach() / unit).round().to(kind), unit
        return packed


def unpacked(packed: dict[str, tuple[Tensor, float]]) -> dict[str, np.ndarray]:
    return {name: whole.numpy() * np.float32(unit) for name, (whole, unit) in packed.items()}


def guess_scores(weights: dict[str, np.ndarray], letters: np.ndarray) -> np.ndarray:
    """As `GuessNetwork`, in arrays: a text brings few new words, and an operator costs more."""
    stems, endings = table_rows(letters, len(weights["stems"]))
    vectors = weights["stems"].take(stems, 0), weights["endings"].take(endings, 0)
    return _layers(*vectors, weights["hidden"], weights["output"])
