"""A sentence's posterior lattice."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise, product
from math import nan
from typing import NamedTuple

import torch
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from etiqueta.display.plots.canvas import MARGIN, Diagram, Target, flow, plot
from etiqueta.display.plots.style import BLUE, COLUMN, GREY, ORANGE, SILVER, SMALL, tint
from etiqueta.display.plots.typesetting import short_labels, shorten, text_width, wrap
from etiqueta.display.summary import split_words
from etiqueta.errors import DataError
from etiqueta.tagging.tagger import Tagger

MAX_WORDS = 500

_CANDIDATES, _LEAST = 4, 0.005
"""How many labels a word shows, and how likely each must be."""
_GAP, _TEXT_LINE, _LABEL_WIDTH = 0.12, 0.1, 0.75
_SQUEEZE = 1.15
"""A row that is up to this much too wide is shrunk, and not wrapped."""


class Candidate(NamedTuple):
    position: int
    label: str
    chance: float
    is_best: bool


@plot
def lattice(
    tagger: Tagger,
    words: str | Sequence[str],
    *,
    ax: Axes | None = None,
    width: float | None = None,
    title: str | None = None,
    **columns: Sequence[str],
) -> Figure:
    """Each word's likely labels, the chance of each step between them, and the best path."""
    target = Target(ax, width, title)
    words = split_words(tagger, words) if isinstance(words, str) else list(words)
    if not 1 <= len(words) <= MAX_WORDS:
        raise DataError(f"expected a sentence of 1 to {MAX_WORDS} words, got {len(words)}")
    stacks, steps = posterior(tagger, words, columns)
    names = short_labels((each.label for stack in stacks for each in stack), 48)
    lines = {label: wrap(name, _LABEL_WIDTH, SMALL) for label, name in names.items()}
    box = (max(map(len, lines.values())) + 1) * _TEXT_LINE + 0.06
    shown = [shorten(word, 24) for word in words]
    widths = []
    for word, stack in zip(shown, stacks, strict=True):
        texts = ["100%", *(line for each in stack for line in lines[each.label])]
        boxes = (0.05 + text_width(text, SMALL) for text in texts)
        widths.append(max(text_width(word, bold=True) - _GAP / 4, *boxes))
    heights = [0.17 + len(stack) * (box + 0.05) for stack in stacks]
    one_row = sum(widths) + _GAP * len(widths) + 2 * MARGIN
    inches = target.inches(one_row <= 2 * COLUMN - 1)
    if (ax or width) and inches < one_row < _SQUEEZE * inches:
        inches = one_row
    # A sentence of one row spreads out, so that its lines are easier to follow.
    gap = min(2.5 * _GAP, max(_GAP, (inches - 0.25 - sum(widths)) / max(1, len(words) - 1)))
    places, (across, down) = flow(zip(widths, heights, strict=True), inches - _GAP, gap)
    places = [(x + _GAP / 2, y) for x, y in places]

    title = "Probability of each word's labels"
    note = "The best path is orange. A line is as thick as it is likely."
    diagram = Diagram(target, inches, (across + _GAP, down), title, note)
    middle = {}
    for word, stack, wide, (x, top) in zip(shown, stacks, widths, places, strict=True):
        diagram.text(x + wide / 2, top + 0.07, word, ha="center", weight="bold")
        for row, each in enumerate(stack):
            y = middle[each] = top + 0.18 + row * (box + 0.05) + box / 2
            edge = {"ec": ORANGE, "lw": 1.1} if each.is_best else {"ec": SILVER, "lw": 0.5}
            diagram.box(x, y, wide, box, fc=tint(BLUE, 0.3 * each.chance), zorder=2.5, **edge)
            texts = [*lines[each.label], _per_cent(each.chance)]
            diagram.text(x + wide / 2, y, *texts, ha="center", size=SMALL)
    for (one, other), chance in steps.items():
        is_best = one.is_best and other.is_best
        (x, top), (to_x, to_top) = places[one.position], places[other.position]
        xs, ys = [x + widths[one.position], to_x], [middle[one], middle[other]]
        if to_top != top:  # The best path leaves one row and comes into the next.
            xs = [xs[0], xs[0] + _GAP / 2, nan, to_x - _GAP / 2, to_x]
            ys = [ys[0], ys[0], nan, ys[1], ys[1]]
        if is_best or (chance >= _LEAST / 2 and to_top == top):
            diagram.axes.plot(xs, ys, c=ORANGE if is_best else GREY, lw=0.3 + 2.7 * chance)
    return diagram.figure


@torch.no_grad()
def posterior(
    tagger: Tagger, words: list[str], columns: dict[str, Sequence[str]]
) -> tuple[list[list[Candidate]], dict[tuple[Candidate, Candidate], float]]:
    """Each word's likeliest labels, and the probability of each two neighbours together."""
    model, frame = tagger._chain("lattice"), tagger._one_sentence(words, columns)
    table, public = tagger.marginals(words, **columns), tagger.label_set.nearest_public
    names, stacks = table.axes["label"], []
    best = [public[label] for label in model.decode(frame).tolist()]
    for position, (row, chosen) in enumerate(zip(table.tensor.tolist(), best, strict=True)):
        stack = [Candidate(position, *x, x[0] == chosen) for x in zip(names, row, strict=True)]
        stack.sort(key=lambda each: -each.chance)
        likely = [each for each in stack[:_CANDIDATES] if each.chance >= _LEAST]
        stacks.append([each for each in stack if each.is_best or each in likely])
    pairs = [pair for left, right in pairwise(stacks) for pair in product(left, right)]
    if not pairs:
        return stacks, {}
    first = torch.tensor([one.position for one, _ in pairs], device=frame.device)
    masks = [[name == each.label for name in public] for pair in pairs for each in pair]
    allowed = torch.tensor(masks, device=frame.device)
    chances = model.window_probability(frame, first, torch.full_like(first, 2), allowed)
    return stacks, dict(zip(pairs, chances.tolist(), strict=True))


def _per_cent(chance: float) -> str:
    return f"{chance:.0%}" if 0.1 <= chance < 0.99 or chance >= 0.9995 else f"{chance:.1%}"
