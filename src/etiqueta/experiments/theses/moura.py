"""Moura: named entities by hidden Markov models over parts of speech, and by a gazetteer."""

from __future__ import annotations

from pathlib import Path
from statistics import fmean

import torch

from etiqueta.experiments.runs import Runner
from etiqueta.experiments.theses.pirovani import FIRST_HAREM
from etiqueta.experiments.theses.tables import ThesisTable

NOTE = (
    "Moura's collections are the same, but the tokenizer and the part-of-speech tagger are ours, "
    "and the gazetteer is the training set's own names, not REPENTINO"
)

_MINI_HAREM = "harem/MiniHAREM-total.json"
_MEASURES = ("recall", "precision", "f1", "error_rate")
_HIS = {
    "moura-first-order": (31.62, 37.80, 34.43, 51.98),
    "moura-second-order": (45.89, 38.69, 41.98, 72.66),
    "moura-gazetteer": (34.55, 32.65, 33.57, 71.24),
    "moura-second-order-gazetteer": (41.04, 34.53, 37.49, 77.71),
}
# He scored the gazetteer alone on people, places and organisations, which are part of OUTRA.
_CATEGORIES = {"moura-gazetteer": ["PESSOA", "LOCAL", "OUTRA"]}


def _rerun(folder: Path, device: str | torch.device) -> list[ThesisTable]:
    runners = {recipe: Runner(recipe, device) for recipe in _HIS}
    read = runners["moura-first-order"].read
    first, mini = read([folder / path for path in FIRST_HAREM]), read(folder / _MINI_HAREM)
    table = ThesisTable("Moura, table 4.5: by word, First to Mini HAREM and back", _MEASURES)
    for recipe, runner in runners.items():
        options = {"measures": ["tokens"], "categories": _CATEGORIES.get(recipe)}
        scores = [
            runner.train(training)[0].evaluate(test, **options)["tokens"]
            for training, test in ((first, mini), (mini, first))
        ]
        table.add(
            recipe, [fmean(each[name] for each in scores) for name in _MEASURES], _HIS[recipe]
        )
    return [table]


STUDIES = [([*FIRST_HAREM, _MINI_HAREM], _rerun)]
