"""The guesser's network: from a word's letters, by hashed weights, to each answer's score."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import cross_entropy

from etiqueta.features.column import Vocabulary, factorize

Array = TypeVar("Array", np.ndarray, Tensor)
Packed = dict[str, tuple[Tensor, float]]
"""Each tensor of weights as whole numbers, and their unit."""

_LETTERS = 24
"""A longer word is known by its last letters."""
_STEMS, _STEM_SIZE = 8, 8
_ENDINGS, _ENDING_SIZE, _ENDING_BITS = 6, 24, 14
_HIDDEN = 128
_SEED = 0x2545F4914F6CDD1D
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_POWERS = np.cumprod(np.full(_LETTERS, _SEED, np.uint64))

_MOST_ANSWERS = {"": 48, "verb": 80, "nominal": 12, "edit": 320, "known": 2}
QUESTIONS = tuple(_MOST_ANSWERS)
_BATCH = 2048
_FEWEST_STEPS = 200
_MADE_UP = 0.12
"""The share of each batch that is misspelt, to teach what is not a word."""
_IGNORED = -100


def letters_of(words: Sequence[str]) -> np.ndarray:
    """[n, _LETTERS]: code points, then zeros."""
    padded = np.array([word[-_LETTERS:] for word in words], f"U{_LETTERS}")
    return padded.view(np.uint32).reshape(len(words), _LETTERS)


def _buckets(hashes: np.ndarray, bits: int) -> np.ndarray:
    mixed: np.ndarray = (hashes ^ (hashes >> np.uint64(29))) * _MIXER
    return (mixed >> np.uint64(64 - bits)).astype(np.int64)


def _table_rows(letters: np.ndarray, stem_rows: int) -> tuple[np.ndarray, np.ndarray]:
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


def guess_scores(weights: dict[str, np.ndarray], letters: np.ndarray) -> np.ndarray:
    """[n, answers]. A text brings few new words, for which arrays are quicker than tensors."""
    stems, endings = _table_rows(letters, len(weights["stems"]))
    vectors = weights["stems"].take(stems, 0), weights["endings"].take(endings, 0)
    return _layers(*vectors, weights["hidden"], weights["output"])


def learn_network(
    examples: dict[str, tuple[str, ...]], bits: int, epochs: int, seed: int
) -> tuple[Packed, list[list[str]]]:
    """The weights, and the answers that they can give to each question."""
    answers, targets = _numbered(examples)
    sizes, random = list(map(len, answers)), torch.Generator().manual_seed(seed)
    shapes = {
        "stems": (2**bits, _STEM_SIZE),
        "endings": (2**_ENDING_BITS, _ENDING_SIZE),
        "hidden": (_STEMS * _STEM_SIZE + _ENDING_SIZE + 1, _HIDDEN),
        "output": (_HIDDEN + 1, sum(sizes)),
    }
    weights = {name: torch.zeros(shape, requires_grad=True) for name, shape in shapes.items()}
    tables, layers = [*weights.values()][:2], [*weights.values()][2:]
    for layer in layers:
        layer.data.normal_(std=len(layer) ** -0.5, generator=random)
    optimizer = torch.optim.Adam([{"params": tables}, {"params": layers}], fused=True)
    steps = max(_FEWEST_STEPS, epochs * len(examples) // _BATCH)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, [0.04, 0.008], steps, pct_start=0.1, cycle_momentum=False
    )
    letters, made_up = letters_of(list(examples)), round(_MADE_UP * _BATCH)
    not_a_word = torch.tensor([_IGNORED] * (len(QUESTIONS) - 1) + [answers[-1].index("no")])
    drawn = torch.multinomial(_sampling_weights(examples), steps * _BATCH, True, generator=random)
    for batch in drawn.split(_BATCH):
        words, wanted = letters[batch.numpy()], targets[batch]
        _misspell(words[:made_up], random)
        wanted[:made_up] = not_a_word
        vectors = [
            table.index_select(0, torch.from_numpy(rows.ravel())).view(*rows.shape, -1)
            for table, rows in zip(tables, _table_rows(words, 2**bits), strict=True)
        ]
        scores = _layers(*vectors, *layers).split(sizes, 1)
        losses = [
            cross_entropy(score, target, reduction="sum")
            for score, target in zip(scores, wanted.T, strict=True)
        ]
        optimizer.zero_grad()
        torch.autograd.backward(torch.stack(losses).sum() / _BATCH)
        optimizer.step()
        schedule.step()
    return {name: _packed(own.detach(), name) for name, own in weights.items()}, answers


def _packed(weights: Tensor, name: str) -> tuple[Tensor, float]:
    kind = torch.int8 if name in ("stems", "endings") else torch.int16  # The large tables.
    unit = float(weights.abs().max()) / torch.iinfo(kind).max or 1.0
    return (weights / unit).round().to(kind), unit


def _numbered(examples: dict[str, tuple[str, ...]]) -> tuple[list[list[str]], Tensor]:
    """Each question's commonest answers, and each word's among them [n, questions]."""
    answers, targets = [], []
    for number, question in enumerate(QUESTIONS):
        given = [each[number] for each in examples.values()]
        common = [answer for answer, _ in Counter(given).most_common(_MOST_ANSWERS[question])]
        answers.append(["no", "yes"] if question == "known" else common)
        targets.append(Vocabulary(answers[-1]).lookup(given, _IGNORED))
    return answers, torch.stack(targets, 1)


def _sampling_weights(examples: dict[str, tuple[str, ...]]) -> Tensor:
    """[n]: how often to draw each word.

    Most of a dictionary is long regular verb forms, and most of a text is short or irregular words.
    """
    kinds, _ = factorize(word[-3:] + answers[0] + answers[3] for word, answers in examples.items())
    lengths = torch.tensor(list(map(len, examples))).clamp(min=5)
    return torch.bincount(kinds)[kinds] ** -0.4 / lengths**2


def _misspell(letters: np.ndarray, random: torch.Generator) -> None:
    """In `letters` [n, L], give two of each word's first letters those of the word before."""
    lengths = (letters != 0).sum(1)
    room = np.minimum(lengths, np.roll(lengths, 1))[:, None]
    places = (torch.rand(len(letters), 2, generator=random).numpy() * room).astype(np.int64)
    np.put_along_axis(letters, places, np.take_along_axis(np.roll(letters, 1, 0), places, 1), 1)
