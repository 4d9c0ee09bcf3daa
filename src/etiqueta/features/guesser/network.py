"""From a word's letters to a score for each answer. It keeps no word, only hashed weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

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


def _buckets(hashes: np.ndarray, bits: int) -> Tensor:
    mixed = (hashes ^ (hashes >> np.uint64(29))) * _MIXER
    return torch.from_numpy((mixed >> np.uint64(64 - bits)).astype(np.int32))


class GuessNetwork(nn.Module):
    """Reads a word's stems (the word less 0, 1, 2, ... letters) and its endings."""

    def __init__(self, bits: int, answers: int) -> None:
        super().__init__()
        self.bits = bits
        self.stems = nn.Parameter(torch.zeros(2**bits, _STEM_SIZE))
        self.endings = nn.Parameter(torch.zeros(2**_ENDING_BITS, _ENDING_SIZE))
        self.hidden = nn.Parameter(torch.zeros(_STEMS * _STEM_SIZE + _ENDING_SIZE + 1, _HIDDEN))
        self.output = nn.Parameter(torch.zeros(_HIDDEN + 1, answers))

    def rows(self, letters: np.ndarray) -> tuple[Tensor, Tensor]:
        """`letters` [n, L] to the rows of their stems [n, S] and endings [n, E]."""
        place = (letters != 0).sum(1)[:, None] - 1 - np.arange(_STEMS)
        inside, place = place >= 0, place.clip(min=0)
        stems = np.take_along_axis((letters * _POWERS).cumsum(1), place, 1) * inside
        backwards = (np.take_along_axis(letters, place, 1) * inside + 1)[:, :_ENDINGS]
        endings = (backwards * _POWERS[:_ENDINGS]).cumsum(1)
        return _buckets(stems, self.bits), _buckets(endings, _ENDING_BITS)

    def forward(self, stems: Tensor, endings: Tensor) -> Tensor:
        """[n, answers]. The last row of each layer is its bias."""
        by_stem = self.stems.index_select(0, stems.flatten().long()).view(len(stems), -1)
        by_ending = self.endings.index_select(0, endings.flatten().long())
        inputs = torch.cat([by_stem, by_ending.view(*endings.shape, -1).sum(1)], 1)
        hidden = torch.addmm(self.hidden[-1], inputs, self.hidden[:-1]).relu()
        return torch.addmm(self.output[-1], hidden, self.output[:-1])

    def packed(self) -> dict[str, tuple[Tensor, float]]:
        """Each tensor as whole numbers and their unit: a byte each for the large tables."""
        packed = {}
        for name, weights in self.named_parameters():
            kind = torch.int8 if name in ("stems", "endings") else torch.int16
            unit = float(weights.detach().abs().max()) / torch.iinfo(kind).max or 1.0
            packed[name] = (weights.detach() / unit).round().to(kind), unit
        return packed

    @classmethod
    def unpacked(cls, packed: dict[str, tuple[Tensor, float]]) -> GuessNetwork:
        network = cls(len(packed["stems"][0]).bit_length() - 1, packed["output"][0].shape[1])
        network.load_state_dict({name: whole * unit for name, (whole, unit) in packed.items()})
        return network.requires_grad_(False)
