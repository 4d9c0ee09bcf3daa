"""Guessing a word's label from its shape and its last letters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from etiqueta.features.column import Vocabulary
from etiqueta.features.spelling import SPELLINGS
from etiqueta.ops.lattice import take

_CASES = Vocabulary(["lower", "title", "upper", "mixed", "number", "symbol"])
SHAPES = 2 * len(_CASES)
"""Each case, inside a sentence and opening one."""

_ALPHABET = 0x110000
_MAX_CELLS = 2**25


class Spelled(NamedTuple):
    shapes: Tensor  # [T], below SHAPES
    lower: list[str]
    norms: list[str]


def spell(words: list[str], opens: Tensor) -> Spelled:
    cases = SPELLINGS["case"].function(SPELLINGS["shape"].function(words))
    lower = SPELLINGS["lower"].function(words)
    shapes = _CASES.lookup(cases).to(opens.device) * 2 + opens
    return Spelled(shapes, lower, SPELLINGS["norm"].function(lower))


def last_letters(words: list[str], length: int, share: float = 1.0) -> Tensor:
    """[T, length], on the host: code points from the end, and 0 past `share` of the word."""
    sizes = np.fromiter(map(len, words), np.int64, len(words))
    text = "".join([*words, "\0"]).encode("utf-32-le", "surrogatepass")
    back = np.arange(length)
    places = np.where(
        back < np.ceil(sizes * share)[:, None], sizes.cumsum()[:, None] - 1 - back, -1
    )
    return torch.from_numpy(np.frombuffer(text, np.int32)[places].astype(np.int64))


class Examples(NamedTuple):
    """n labels of T words."""

    word: Tensor  # [n]
    label: Tensor  # [n]
    weight: Tensor  # [n]


class SuffixTree(nn.Module):
    """Label probabilities at each node of a trie, each smoothed by its parent's.

    A path is a row of symbols that ends at its first 0. Node 0 is the root.
    """

    keys: Tensor  # [nodes], rising: parent * _ALPHABET + symbol
    probabilities: Tensor  # [nodes, K]

    def __init__(self, paths: Tensor, examples: Examples, prior: Tensor, smoothing: float) -> None:
        super().__init__()
        labels = len(prior)
        word, label, weight = examples
        root = torch.zeros_like(prior).index_add_(0, label, weight) + prior
        keys, rows = [word.new_full((1,), -1)], [(root / root.sum())[None]]
        node, first, size = torch.zeros_like(word), 0, 1
        for symbols in paths.T:
            going = symbols[word].nonzero()[:, 0]
            word, label, weight, node = (take(each, going) for each in (word, label, weight, node))
            level, node = (node * _ALPHABET + symbols[word]).unique(return_inverse=True)
            if (size + len(level)) * labels > _MAX_CELLS:
                break
            total = weight.new_zeros(len(level)).index_add_(0, node, weight) + smoothing
            row = rows[-1].index_select(0, level // _ALPHABET - first)
            row *= (smoothing / total)[:, None]
            row.view(-1).index_add_(0, node * labels + label, weight / total[node])
            keys.append(level)
            rows.append(row)
            node, first, size = node + size, size, size + len(level)
        self.register_buffer("keys", torch.cat(keys))
        self.register_buffer("probabilities", torch.cat(rows))

    def keep_evidence(self) -> None:
        """Turn each row into a factor for another tree's guess: how its last symbol moves the odds.

        The two trees are not independent, so the factor is damped by a square root.
        """
        parent = (self.keys // _ALPHABET).clamp(min=0)
        ratios = (self.probabilities / self.probabilities[parent]).sqrt_()
        self.probabilities = ratios.masked_fill_((parent == 0)[:, None], 1)

    def deepest(self, paths: Tensor) -> Tensor:
        """[T]: the last node along each of `paths` [T, L]."""
        node = paths.new_zeros(len(paths))
        going = torch.ones_like(node, dtype=torch.bool)
        for symbols in paths.T:
            wanted = node * _ALPHABET + symbols
            child = torch.searchsorted(self.keys, wanted).clamp_(max=len(self.keys) - 1)
            going &= take(self.keys, child) == wanted
            node = torch.where(going, child, node)
        return node

    def rows(self, nodes: Tensor) -> Tensor:
        return self.probabilities.index_select(0, nodes)
