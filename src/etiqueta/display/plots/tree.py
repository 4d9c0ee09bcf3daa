"""The context tree of a VLMC or an HMM."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from etiqueta.display.plots.canvas import (
    FONT,
    GREY,
    Sheet,
    plot,
    share_of,
    short_labels,
    text_width,
)
from etiqueta.display.summary import at_least_one, choose_labels
from etiqueta.errors import ModelError
from etiqueta.models.markov.model import MarkovModel
from etiqueta.tagging.tagger import Tagger

_ROW = 0.22
_INDENT = 0.24
_COUNT = 0.8
_COLOURS = (
    *("#a9cbee", "#f6bd96", "#b1dba5", "#d3bdea", "#f3dc88", "#f4b0c4"),
    *("#9fdcd8", "#d9bfa9", "#ccd98c", "#bcc0f2", "#f2a8a0", "#c8e8f8"),
)


class Contexts(NamedTuple):
    """The Q contexts that training kept, parents first. The label K is the sentence's edge."""

    parent: NDArray[Any]  # [Q]
    oldest: NDArray[Any]  # [Q]: the label that a context adds to its parent
    depth: NDArray[Any]  # [Q]
    words: NDArray[Any]  # [Q]: how often training saw it
    chances: NDArray[Any]  # [Q, K + 1]

    def own_words(self) -> NDArray[Any]:
        """[Q]: how often it was the longest context that applied."""
        longer = np.bincount(self.parent[1:], self.words[1:], len(self.words))
        return (self.words - longer).clip(0)

    def gains(self) -> NDArray[Any]:
        """[Q]: each one's count times its divergence from its parent."""
        logs = np.log(self.chances.clip(1e-30))
        return self.words * (self.chances * (logs - logs[self.parent])).sum(1)


def contexts_of(tagger: Tagger) -> Contexts:
    if not isinstance(tagger.model, MarkovModel):
        raise ModelError(f"this {tagger.model.family} model has no context tree; hmm and vlmc do")
    tree = tagger.model.contexts
    shape = tree.shape
    tensors = shape.parent, shape.oldest, shape.depth, tree.counts.totals(0), tree.scores.exp()
    parent, *others = (tensor.cpu().numpy() for tensor in tensors)
    is_kept = (tree.trust > 0).cpu().numpy()
    is_kept[0] = True
    for level in reversed(shape.levels):
        is_kept[parent[level][is_kept[level]]] = True
    place = is_kept.cumsum() - 1
    return Contexts(place[parent[is_kept]], *(each[is_kept] for each in others))


@plot
def context_tree(tagger: Tagger, labels: Sequence[str] | None = None, *, top: int = 40) -> Figure:
    """The `top` contexts that tell most about the next label, or of those ending in `labels`."""
    tree, known = contexts_of(tagger), tagger.model.labels
    last = None if labels is None else list(map(known.index, choose_labels(known, labels, None)))
    rows = _outline(tree, _telling(tree, last, at_least_one("top", top)))
    names = list(short_labels(known).values())
    before, after = [*names, "(start)"], [*names, "(end)"]
    added = {node: before[tree.oldest[node]] if node else "(any)" for node in rows}
    left = max(tree.depth[node] * _INDENT + text_width(added[node]) for node in rows)
    left = max(left, 1.6) + _COUNT
    bar = 6.5 if max(map(len, names)) <= 12 else 8

    title = f"Context tree: {share_of(len(rows), len(tree.depth), 'contexts')}"
    note = "Each step to the right remembers one label further back"
    sheet = Sheet(left + 0.15 + bar, (len(rows) + 1) * _ROW, title, note)
    sheet.text(0, _ROW / 2, "previous labels", weight="bold")
    sheet.text(left, _ROW / 2, "seen", weight="bold", ha="right")
    sheet.text(left + 0.15, _ROW / 2, "next label (%)", weight="bold")
    height = {node: (row + 1.5) * _ROW for row, node in enumerate(rows)}
    rank = np.argsort(np.argsort(-tree.chances[rows].sum(0)))
    branches = []
    for node, y in height.items():
        x = tree.depth[node] * _INDENT
        sheet.text(x, y, added[node])
        sheet.text(left, y, f"{tree.words[node]:,.0f}", ha="right", color=GREY)
        if node:
            stem = x - _INDENT + 0.07
            branches.append([(stem, height[tree.parent[node]] + 0.09), (stem, y), (x - 0.04, y)])
        _distribution(sheet, (left + 0.15, y, bar), tree.chances[node], after, rank)
    sheet.axes.add_collection(LineCollection(branches, colors="#aaa", lw=0.8), autolim=False)
    return sheet.figure


def _telling(tree: Contexts, last: Sequence[int] | None, top: int) -> set[int]:
    """At most `top` contexts, by falling gain, each with the shorter ones that lead to it.

    Long contexts choose first, or among hundreds of labels the single ones would fill every row.
    """
    ranked, chosen = np.argsort(-tree.gains(), kind="stable"), {0}
    for nodes, room in ((ranked[tree.depth[ranked] > 1], 2 * top // 3), (ranked, top)):
        for node in nodes.tolist():
            if len(chosen) >= room:
                break
            path = [node]
            while tree.depth[path[-1]] > 1:
                path.append(int(tree.parent[path[-1]]))
            if (last is None or tree.oldest[path[-1]] in last) and len(chosen.union(path)) <= room:
                chosen.update(path)
    return chosen


def _outline(tree: Contexts, chosen: set[int]) -> list[int]:
    """Each context straight before its children, of which the commonest is first."""
    children: dict[int, list[int]] = {}
    for node in sorted(chosen - {0}, key=lambda node: (tree.words[node], -node)):
        children.setdefault(tree.parent[node], []).append(node)
    rows, pending = [], [0]
    while pending:
        rows.append(pending.pop())
        pending += children.get(rows[-1], [])
    return rows


def _distribution(
    sheet: Sheet,
    place: tuple[float, float, float],
    chances: NDArray[Any],
    names: list[str],
    rank: NDArray[Any],
) -> None:
    """A bar that the likeliest labels share. A name is written where it fits."""
    x, y, bar = place
    sheet.box(x, y, bar, 0.86 * _ROW, color="#eee")
    for label in np.argsort(-chances)[:8]:
        width = bar * chances[label]
        if width < 0.25:
            break
        colour = _COLOURS[rank[label] % len(_COLOURS)]
        sheet.box(x, y, width - 0.02, 0.86 * _ROW, color=colour)
        name = names[label]
        choices = [f"{name} {100 * chances[label]:.0f}", name]
        choices += [f"{name[:size]}…" for size in range(len(name) - 2, 1, -1)]
        fitting = (text for text in choices if text_width(text, FONT - 1.5) < width - 0.05)
        sheet.text(x + 0.03, y, next(fitting, ""), size=FONT - 1.5)
        x += width
