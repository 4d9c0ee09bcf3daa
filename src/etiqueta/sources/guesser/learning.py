"""Fitting the guesser's network to a dictionary's answers."""

from __future__ import annotations

from collections import Counter

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import cross_entropy

from etiqueta.features.column import Vocabulary, factorize
from etiqueta.sources.guesser.lessons import QUESTIONS
from etiqueta.sources.guesser.network import GuessNetwork, letters_of

_MOST_ANSWERS = {"": 48, "verb": 80, "nominal": 12, "edit": 320, "known": 2}
_BATCH = 2048
_FEWEST_STEPS = 200
_MADE_UP = 0.12
"""The share of each batch that is misspelt, to teach what is not a word."""
_IGNORED = -100


def learn_network(
    lessons: dict[str, tuple[str, ...]], bits: int, epochs: int, seed: int
) -> tuple[GuessNetwork, list[list[str]]]:
    """The network, and the answers that it can give to each question."""
    answers, targets = _numbered(lessons)
    sizes = list(map(len, answers))
    network, random = GuessNetwork(bits, sum(sizes)), torch.Generator().manual_seed(seed)
    layers = [network.hidden, network.output]
    for layer in layers:
        layer.data.normal_(std=len(layer) ** -0.5, generator=random)
    groups = [{"params": [network.stems, network.endings]}, {"params": layers}]
    optimizer = torch.optim.Adam(groups, fused=True)
    steps = max(_FEWEST_STEPS, epochs * len(lessons) // _BATCH)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, [0.04, 0.008], steps, pct_start=0.1, cycle_momentum=False
    )
    letters, made_up = letters_of(list(lessons)), round(_MADE_UP * _BATCH)
    not_a_word = torch.tensor([_IGNORED] * (len(QUESTIONS) - 1) + [answers[-1].index("no")])
    drawn = torch.multinomial(_attention(lessons), steps * _BATCH, True, generator=random)
    for batch in drawn.split(_BATCH):
        words, wanted = letters[batch.numpy()], targets[batch]
        _misspell(words[:made_up], random)
        wanted[:made_up] = not_a_word
        scores = network(words).split(sizes, 1)
        losses = [
            cross_entropy(score, target, reduction="sum")
            for score, target in zip(scores, wanted.T, strict=True)
        ]
        optimizer.zero_grad()
        torch.autograd.backward(torch.stack(losses).sum() / _BATCH)
        optimizer.step()
        schedule.step()
    return network, answers


def _numbered(lessons: dict[str, tuple[str, ...]]) -> tuple[list[list[str]], Tensor]:
    """Each question's commonest answers, and each word's among them [n, questions]."""
    answers, targets = [], []
    for number, question in enumerate(QUESTIONS):
        given = [each[number] for each in lessons.values()]
        common = [answer for answer, _ in Counter(given).most_common(_MOST_ANSWERS[question])]
        answers.append(["no", "yes"] if question == "known" else common)
        targets.append(Vocabulary(answers[-1]).lookup(given, _IGNORED))
    return answers, torch.stack(targets, 1)


def _attention(lessons: dict[str, tuple[str, ...]]) -> Tensor:
    """[n]: how often to draw each word.

    Most of a dictionary is long regular verb forms, and most of a text is short or irregular words.
    """
    kinds, _ = factorize(word[-3:] + answers[0] + answers[3] for word, answers in lessons.items())
    lengths = torch.tensor(list(map(len, lessons))).clamp(min=5)
    return torch.bincount(kinds)[kinds] ** -0.4 / lengths**2


def _misspell(letters: np.ndarray, random: torch.Generator) -> None:
    """In `letters` [n, L], give two of each word's first letters those of the word before."""
    lengths = (letters != 0).sum(1)
    room = np.minimum(lengths, np.roll(lengths, 1))[:, None]
    places = (torch.rand(len(letters), 2, generator=random).numpy() * room).astype(np.int64)
    np.put_along_axis(letters, places, np.take_along_axis(np.roll(letters, 1, 0), places, 1), 1)
