"""Santos (2005): noun phrases by transformation-based learning."""

from __future__ import annotations

from pathlib import Path
from typing import Any, cast

import torch

from etiqueta.experiments.runs import Runner
from etiqueta.experiments.theses.tables import ThesisTable, Value
from etiqueta.models.tbl import TBL
from etiqueta.tagging.tagger import Tagger

NOTE = (
    "Santos's figures are for 200,000 words of his own corpus; ours are for Bosque's phrases, "
    "derived by rule, with a smaller test set. His tables 6.6 and 6.8 need 500,000 words"
)

_PATHS = ["bosque-np/train.conll", "bosque-np/test.conll"]
_MEASURES = ("accuracy", "recall", "precision", "f1", "preposition_errors")
_INITIAL: dict[str, tuple[dict[str, Any], tuple[Value, ...]]] = {
    "lexicalised": ({}, (93.12, 73.9, 63.8, 68.5, None)),
    "not lexicalised": ({"model.initial": ["pos_0"]}, (88.7, 62.6, 43.0, 51.0, None)),
}
_TEMPLATES = {
    "santos-c1": (96.85, 82.9, 83.0, 83.0, 703),
    "santos-c2": (96.93, 83.3, 83.4, 83.4, 716),
    "santos-c3": (97.17, 84.6, 85.2, 84.9, 591),
    "santos-c4": (96.85, 83.1, 82.7, 82.9, 716),
}
_COSTS = {"santos-c3": (636, 95), "santos-c4": (4422, 663)}
_WITHOUT_LEMMAS = (97.14, 84.5, 84.9, 84.7, 593)
_LONG_RANGE = 20
"""How far back the six templates that tell C3 from C4 look. No other comes near."""


def _rerun(folder: Path, device: str | torch.device) -> list[ThesisTable]:
    # The corpus has gold tags, so the tagger that would supply them need not be trained.
    runners = {name: Runner(name, device, {"columns.pos": None}) for name in _TEMPLATES}
    best = runners["santos-c3"]
    training, test = (best.read(folder / path) for path in _PATHS)

    def figures(tagger: Tagger) -> list[Value]:
        report = tagger.evaluate(test, measures=["prepositions"])
        found = report["prepositions"]
        return [found.accuracy, report.recall, report.precision, report.f1, found.errors]

    initial = ThesisTable("Santos, table 6.4: the initial classifiers", _MEASURES)
    for name, (changes, his) in _INITIAL.items():
        tagger, _ = runners["santos-c1"].train(training, **changes, **{"model.max_rules": 0})
        initial.add(name, figures(tagger), his)
    sets = ThesisTable("Santos, tables 6.5 and 6.9: the template sets", _MEASURES)
    costs = ThesisTable("Santos, table 6.7: the six long templates", ("train_seconds", "rules"))
    for name, his in _TEMPLATES.items():
        tagger, seconds = runners[name].train(training)
        sets.add(name, figures(tagger), his)
        if name in _COSTS:
            costs.add(name, (round(seconds), _long_rules(tagger)), _COSTS[name])
    tagger, _ = best.train(training, **{"model.aliases.word": "word"})
    sets.add("santos-c3, no lemmas", figures(tagger), _WITHOUT_LEMMAS)
    return [initial, sets, costs]


def _long_rules(tagger: Tagger) -> int:
    rules = cast(TBL, tagger.model).rules
    return sum(any(abs(t.far) == _LONG_RANGE for t in rule.template.terms) for rule in rules)


STUDIES = [(_PATHS, _rerun)]
