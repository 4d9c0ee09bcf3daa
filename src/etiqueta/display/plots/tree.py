"""The context tree of a VLMC or an HMM."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from etiqueta.display.plots.canvas import MARGIN, Diagram, Placement, Target, figure_of, plot
from etiqueta.display.plots.style import FONT, GREY, PALETTE, SILVER, SMALL, label_axes, tint
from etiqueta.display.plots.typesetting import END, START, share_of, short_labels, text_width
from etiqueta.display.summary import at_least_one, choose_labels
from etiqueta.errors import ModelError
from etiqueta.models.markov.model import MarkovModel
from etiqueta.tagging.tagger import Tagger

_ROW, _INDENT = 0.14, 0.13
_SHORT_NAME = 10
"""Labels of up to this many characters fit one column."""


class Contexts(NamedTuple):
    """The Q contexts that training kept, parents first. The label K is the sentence's edge."""

    parent: NDArray[Any]  # [Q]
    oldest: NDArray[Any]  # [Q]: the label that a context adds to its parent
    depth: NDArray[Any]  # [Q]
    words: NDArray[Any]  # [Q]: how often training saw it
    chances: NDArray[Any]  # [Q, K + 1]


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
def context_tree(
    tagger: Tagger,
    labels: Sequence[str] | None = None,
    *,
    top: int = 40,
    **placement: Unpack[Placement],
) -> Figure:
    """The `top` contexts that tell most about the next label, or of those ending in `labels`."""
    target, tree, known = Target(**placement), contexts_of(tagger), tagger.model.labels
    last = None if labels is None else list(map(known.index, choose_labels(known, labels, None)))
    rows = _outline(tree, _most_informative(tree, last, at_least_one("top", top)))
    names = list(short_labels(known).values())
    before, after = [*names, START], [*names, END]
    added = {node: before[tree.oldest[node]] if node else "(any)" for node in rows}
    left = max(tree.depth[node] * _INDENT + text_width(added[node]) for node in rows)
    left = max(left, text_width("context", bold=True)) + 0.08
    left += max(text_width(f"{tree.words[0]:,.0f}", SMALL), text_width("seen", bold=True))
    inches = target.inches(max(map(len, names)) <= _SHORT_NAME)
    bar = max(1.0, inches - 2 * MARGIN - left - 0.08)

    heading = f"Context tree: {share_of(len(rows), len(tree.depth), 'contexts')}"
    note = "Each step to the right remembers one label further back."
    diagram = Diagram(target, inches, (left + 0.08 + bar, (len(rows) + 1) * _ROW), heading, note)
    diagram.text(0, _ROW / 2, "context", weight="bold")
    diagram.text(left, _ROW / 2, "seen", weight="bold", ha="right")
    diagram.text(left + 0.08, _ROW / 2, "next label (%)", weight="bold")
    height = {node: (row + 1.5) * _ROW for row, node in enumerate(rows)}
    commonest = np.argsort(-tree.chances[rows].sum(0)).tolist()
    colours = dict(zip(commonest, PALETTE, strict=False))
    for node, y in height.items():
        x = tree.depth[node] * _INDENT
        diagram.text(x, y, added[node])
        diagram.text(left, y, f"{tree.words[node]:,.0f}", ha="right", color=GREY, size=SMALL)
        if node:
            stem = x - _INDENT + 0.04
            branch = [stem, stem, x - 0.02], [height[tree.parent[node]] + 0.06, y, y]
            diagram.axes.plot(*branch, color=SILVER, lw=0.6)
        # The likeliest labels share a bar. Each takes a part if its name fits there.
        diagram.box(x := left + 0.08, y, bar, 0.86 * _ROW, color=tint(SILVER, 0.2))
        for label in np.argsort(-tree.chances[node])[:8]:
            chance = tree.chances[node, label]
            if not (text := _caption(after[label], chance, bar * chance - 0.035)):
                break
            colour = tint(colours.get(label, GREY), 0.4)
            diagram.box(x, y, bar * chance - 0.012, 0.86 * _ROW, color=colour)
            diagram.text(x + 0.02, y, text, size=SMALL)
            x += bar * chance
    return diagram.figure


@plot
def context_depths(tagger: Tagger, **placement: Unpack[Placement]) -> Figure:
    """How many contexts of each length an HMM or a VLMC has, and how much text they serve."""
    target, tree = Target(**placement), contexts_of(tagger)
    counts = np.bincount(tree.depth)
    # A context serves the words to which no longer context applies.
    longer = np.bincount(tree.parent[1:], tree.words[1:], len(tree.words))
    served = 100 * np.bincount(tree.depth, (tree.words - longer).clip(0)) / tree.words[0]
    heading = f"Lengths of {share_of(len(tree.depth), len(tree.depth), 'contexts')}"
    axes = target.chart(target.inches(), 0.8 + 0.28 * len(counts), heading)
    label_axes(axes, "share (%)", "labels remembered")
    lengths = np.arange(len(counts))
    kept = axes.barh(lengths - 0.21, 100 * counts / counts.sum(), 0.4, color=PALETTE[0])
    used = axes.barh(lengths + 0.21, served, 0.4, color=tint(PALETTE[1], 0.6))
    numbers = [f"{count / counts.sum():.1%} ({count:,})" for count in counts]
    axes.bar_label(kept, numbers, padding=2, size=SMALL)
    axes.bar_label(used, [f"{share:.1f}%" for share in served], padding=2, size=SMALL)
    axes.set(yticks=lengths, ylim=(len(counts) - 0.5, -1.2), xticks=range(0, 101, 25))
    axes.set_xlim(0, 135)
    names = ["contexts", "training words served"]
    look: Any = {"ncols": 2, "frameon": False, "borderaxespad": 0, "handlelength": 1}
    axes.legend([kept, used], names, loc="upper right", fontsize=FONT, **look)
    return figure_of(axes)


def _most_informative(tree: Contexts, last: Sequence[int] | None, top: int) -> set[int]:
    """At most `top` contexts, by falling gain, each with the shorter ones that lead to it.

    A context's gain is its count times its divergence from its parent.
    Long contexts choose first, or among hundreds of labels the single ones would fill every row.
    """
    logs = np.log(tree.chances.clip(1e-30))
    gains = tree.words * (tree.chances * (logs - logs[tree.parent])).sum(1)
    ranked, chosen = np.argsort(-gains, kind="stable"), {0}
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


def _outline(tree: Contexts, chosen: set[int], node: int = 0) -> list[int]:
    """The context `node`, then the outline of each of its children, the commonest first."""
    children = [child for child in chosen if child and tree.parent[child] == node]
    children.sort(key=lambda child: (-tree.words[child], child))
    return [node, *(row for child in children for row in _outline(tree, chosen, child))]


def _caption(name: str, chance: float, width: float) -> str:
    """As much of a label's name and probability as fits in `width` inches."""
    choices = [f"{name} {100 * chance:.0f}", name]
    choices += [f"{name[:size]}…" for size in range(len(name) - 2, 5, -1)]
    return next((text for text in choices if text_width(text, SMALL) < width), "")
