"""A Markov tagger in words: the addends of a path's score, and its tensors with their labels."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

import torch
from torch import Tensor

from etiqueta.features.frame import Frame
from etiqueta.models.explanation import Contribution
from etiqueta.models.markov.contexts import ContextTree
from etiqueta.models.markov.emissions import Emissions
from etiqueta.models.markov.observation import Observed
from etiqueta.models.table import Table
from etiqueta.ops.lattice import Automaton


class Parts(Protocol):
    labels: list[str]
    contexts: ContextTree
    emissions: Emissions

    @property
    def automaton(self) -> Automaton: ...


def context_names(model: Parts, contexts: Tensor) -> list[str]:
    """For each of `contexts` [n], its longest part that has counts, oldest label first."""
    shape, names = model.contexts.shape, [*model.labels, "start"]
    for _ in range(model.contexts.order):
        contexts = torch.where(model.contexts.trust[contexts] > 0, contexts, shape.parent[contexts])
    spelled = []
    for _ in range(model.contexts.order):
        spelled.append(torch.where(contexts > 0, shape.oldest[contexts], -1))
        contexts = shape.parent[contexts]
    rows = torch.stack(spelled, 1).tolist()
    return [" ".join(names[label] for label in row if label >= 0) or "(any)" for row in rows]


def _emission_terms(
    model: Parts, frame: Frame, labels: Tensor
) -> Iterator[tuple[str, Tensor, list[str]]]:
    """Each term's name, scores [N] and details, for `labels` [N + 2] between two edges."""
    emissions, path, names = model.emissions, labels[1:-1], [*model.labels, "the edge"]
    read, shown = emissions.read(frame), [names[label] for label in path.tolist()]
    factors = zip(emissions.lexicons, read, emissions.factors_along(read, path), strict=True)
    for lexicon, (codes, entries), scores in factors:
        marks = ["" if seen else ", guessed" for seen in lexicon.seen(entries)[codes].tolist()]
        details = [label + mark for label, mark in zip(shown, marks, strict=True)]
        yield f"emission of {lexicon.observation.name}", scores, details
    entries = read[0][1].part(read[0][0])
    sides = zip(emissions.sides, ("after", "before"), (labels[:-2], labels[2:]), strict=False)
    for side, where, beside in sides:
        scores = side.scores[side.rows(entries.row, entries.shape, path), beside]
        pairs = zip(shown, beside.tolist(), strict=True)
        details = [f"{label} {where} {names[other]}" for label, other in pairs]
        yield f"word {where} a label", scores, details


def contributions(model: Parts, frame: Frame, path: Tensor) -> list[Contribution]:
    edge = path.new_full((1,), len(model.labels))
    labels = torch.cat([edge, path, edge])
    contexts = model.contexts.contexts_of(labels)[:-1]
    terms = list(_emission_terms(model, frame, labels))
    step, emitted = "transition", torch.zeros_like(contexts, dtype=torch.float32)
    if model.automaton.mixture is not None:  # A sum has no separate logarithms.
        emitted[:-1] = torch.stack([scores for _, scores, _ in terms]).sum(0)
        step, terms = "emission plus transition", []
    steps = model.automaton.step_scores(contexts * (len(model.labels) + 1) + labels[1:], emitted)
    names = [*model.labels, "end"]
    pairs = zip(context_names(model, contexts), labels[1:].tolist(), strict=True)
    moves = [f"{context} → {names[label]}" for context, label in pairs]
    found = [
        Contribution(position, name, score, details[position])
        for name, scores, details in [(step, steps[:-1], moves), *terms]
        for position, score in enumerate(scores.tolist())
    ]
    return [*found, Contribution(frame.size - 1, "end", float(steps[-1]), moves[-1])]


def tables(model: Parts) -> dict[str, Table]:
    def table(probabilities: Tensor, **rows: list[str]) -> Table:
        return Table(probabilities, {**rows, "label": model.labels}, "probability")

    moves = model.contexts.first_order.exp()
    transitions, start, end = moves[:-1, :-1], moves[-1, :-1], moves[:-1, -1]
    real = (model.contexts.trust > 0).nonzero()[:, 0]
    contexts = model.contexts.scores[real, :-1].exp()
    found = {
        "transitions": table(transitions, previous=model.labels),
        "start": table(start),
        "end": table(end),
        "contexts": table(contexts, context=context_names(model, real)),
    }
    for number, lexicon in enumerate(model.emissions.lexicons):
        values = lexicon.values.strings
        inside = real.new_zeros(len(values))
        emitted = lexicon.probabilities(lexicon.look_up(Observed(inside, values, inside)))
        name = f"emissions of {lexicon.observation.name}" if number else "emissions"
        found[name] = table(emitted, word=values)
    return found
