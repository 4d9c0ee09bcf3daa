"""Pirovani (2019): named entities by a local grammar, a CRF, and the two together."""

from __future__ import annotations

from pathlib import Path

import torch

from etiqueta.experiments.runs import Runner
from etiqueta.experiments.significance import wilcoxon
from etiqueta.experiments.theses.tables import ThesisTable

NOTE = (
    "Pirovani's collections and measures (strict ALT, no penalty) are the same, but the grammar, "
    "the tokenizer and the part-of-speech tagger are ours"
)

FIRST_HAREM = ["harem/FirstHAREM-total-train.json", "harem/FirstHAREM-total-dev.json"]
_SECOND_HAREM = "harem/CDSegundoHAREMclassico.xml"
_MEASURES = ("precision", "recall", "f1")
_CRFS = ("pirovani-crf", "pirovani-crf-lg")
_HERS = {
    "identification": {
        "ner-lg": (71.27, 28.48, 40.70),
        "pirovani-crf": (79.03, 66.13, 72.01),
        "pirovani-crf-lg": (79.86, 66.76, 72.73),
    },
    "classification": {
        "ner-lg": (64.80, 25.06, 36.14),
        "pirovani-crf": (64.92, 52.59, 58.11),
        "pirovani-crf-lg": (66.52, 53.85, 59.52),
    },
}
_HERS_BY_CATEGORY = {
    "PESSOA": (59.58, 61.99),
    "LOCAL": (55.30, 56.10),
    "ORGANIZACAO": (49.16, 50.28),
    "ACONTECIMENTO": (19.11, 28.32),
    "OBRA": (22.38, 25.10),
    "ABSTRACCAO": (9.60, 9.50),
    "COISA": (5.33, 5.01),
    "TEMPO": (4.77, 5.22),
    "VALOR": (54.42, 61.73),
    "OUTRO": (1.40, 11.11),
}


def _rerun(folder: Path, device: str | torch.device) -> list[ThesisTable]:
    runners = {recipe: Runner(recipe, device) for recipe in ("ner-lg", *_CRFS)}
    read = runners["ner-lg"].read
    training, test = read([folder / path for path in FIRST_HAREM]), read(folder / _SECOND_HAREM)
    tables = {task: ThesisTable(f"Pirovani, table 11: {task}", _MEASURES) for task in _HERS}
    by_category = {}
    for recipe, runner in runners.items():
        scores = runner.train(training)[0].evaluate(test, measures=["harem"])["harem"]
        for task, table in tables.items():
            table.add(recipe, scores[task].cells(), _HERS[task][recipe])
        by_category[recipe] = {name: score.f1 for name, score in scores.categories.items()}
    return [*tables.values(), _signed_ranks([by_category[recipe] for recipe in _CRFS])]


def _signed_ranks(systems: list[dict[str, float]]) -> ThesisTable:
    ours = {name: [each.get(name, 0.0) for each in systems] for name in _HERS_BY_CATEGORY}
    t, her_t = (
        wilcoxon(*zip(*side.values(), strict=True)).statistic for side in (ours, _HERS_BY_CATEGORY)
    )
    table = ThesisTable(f"Pirovani, table 12: F1 by category; T = {t:g} ({her_t:g})", _CRFS)
    for name, hers in _HERS_BY_CATEGORY.items():
        table.add(name, ours[name], hers)
    return table


STUDIES = [([*FIRST_HAREM, _SECOND_HAREM], _rerun)]
