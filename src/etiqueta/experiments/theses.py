"""The main tables of the four theses, rerun on the corpora at hand."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any, cast

import torch

from etiqueta.errors import DataError, suggestion
from etiqueta.evaluation.figures import Figures, Grid, Result, cell_text, heading
from etiqueta.experiments.runs import Runner
from etiqueta.experiments.significance import wilcoxon
from etiqueta.models.tbl import TBL
from etiqueta.tagging.tagger import Tagger

Device = str | torch.device
Value = float | None
"""A float is a fraction, and an int a count."""

FIRST_HAREM = ["harem/FirstHAREM-total-train.json", "harem/FirstHAREM-total-dev.json"]
_NOTES = {
    "moura": "Moura's collections are the same, but the tokenizer and the part-of-speech tagger "
    "are ours, and the gazetteer is the training set's own names, not REPENTINO",
    "kepler": "Kepler trained on 775,602 words of Tycho Brahe (historical Portuguese, 262 tags), "
    "so only the gaps between his taggers, and between known and unknown words, can be compared. "
    "His HMM adds its probabilities; kepler-hmm-product, which he did not run, multiplies them",
    "pirovani": "Pirovani's collections and measures (strict ALT, no penalty) are the same, but "
    "the grammar, the tokenizer and the part-of-speech tagger are ours",
    "santos": "Santos's figures are for 200,000 words of his own corpus; ours are for Bosque's "
    "phrases, derived by rule, with a smaller test set. His tables 6.6 and 6.8 need 500,000 words",
}


@dataclass(frozen=True)
class Row(Figures):
    ours: dict[str, Value]
    theirs: dict[str, Value]


@dataclass(frozen=True)
class ThesisTable(Figures):
    title: str
    measures: Sequence[str]
    rows: dict[str, Row] = field(default_factory=dict)

    def add(self, system: str, ours: Sequence[Value], theirs: Sequence[Value]) -> None:
        """`theirs` is as the thesis prints it, with fractions in per cent."""
        fractions = [round(x / 100, 8) if isinstance(x, float) else x for x in theirs]
        sides = (dict(zip(self.measures, side, strict=True)) for side in (ours, fractions))
        self.rows[system] = Row(*sides)


@dataclass(frozen=True, eq=False, repr=False)
class Theses(Result):
    tables: dict[str, list[ThesisTable]]
    """By author."""

    def grids(self) -> list[Grid]:
        grids = []
        for table in (table for tables in self.tables.values() for table in tables):
            rows = [
                (system, *(f"{cell_text(x.ours[m])} ({cell_text(x.theirs[m])})" for m in x.ours))
                for system, x in table.rows.items()
            ]
            grids.append(Grid(table.title, ("", *map(heading, table.measures)), rows))
        return grids


def rerun_theses(
    corpora: str | os.PathLike[str],
    *,
    only: str | Sequence[str] | None = None,
    device: Device = "auto",
) -> Theses:
    """Train and test every thesis recipe whose corpus is in the folder `corpora`.

    `only` names some of "moura", "kepler", "pirovani" and "santos".
    """
    names = [only] if isinstance(only, str) else list(only or _NOTES)
    for name in set(names) - _NOTES.keys():
        raise DataError(f"unknown thesis {name!r}; {suggestion(name, _NOTES)}")
    folder = Path(corpora)
    if not folder.is_dir():
        raise DataError("no such folder", corpora)
    notes = ["each cell is our figure, then the thesis's in brackets; scores are in per cent"]
    tables: dict[str, list[ThesisTable]] = {}
    lacking = []
    for name in dict.fromkeys(names):
        for rerun, needs in _STUDIES[name]:
            if missing := [need for need in needs if not (folder / need).exists()]:
                lacking.append(missing[0])
                notes.append(f"a table of {name.title()}'s was skipped: there is no {missing[0]}")
            else:
                tables.setdefault(name, []).extend(rerun([folder / x for x in needs], device))
    if not tables:
        raise DataError(f"has none of the corpora: {', '.join(dict.fromkeys(lacking))}", corpora)
    return Theses(tables, notes=[*notes, *(_NOTES[name] for name in tables)])


def _moura(paths: list[Path], device: Device) -> list[ThesisTable]:
    """Named entities by hidden Markov models over parts of speech, and by a gazetteer."""
    his = {
        "moura-first-order": (31.62, 37.80, 34.43, 51.98),
        "moura-second-order": (45.89, 38.69, 41.98, 72.66),
        "moura-gazetteer": (34.55, 32.65, 33.57, 71.24),
        "moura-second-order-gazetteer": (41.04, 34.53, 37.49, 77.71),
    }
    measures = ("recall", "precision", "f1", "error_rate")
    table = ThesisTable("Moura, table 4.5: by word, First to Mini HAREM and back", measures)
    read = Runner("moura-first-order", device).read
    first, mini = read(paths[:-1]), read(paths[-1])
    for recipe, figures in his.items():
        # He scored the gazetteer alone on people, places and organisations (part of OUTRA).
        only = ["PESSOA", "LOCAL", "OUTRA"] if recipe == "moura-gazetteer" else None
        scores = []
        for training, test in ((first, mini), (mini, first)):
            tagger, _ = Runner(recipe, device).train(training)
            scores.append(tagger.evaluate(test, measures=["tokens"], categories=only)["tokens"])
        table.add(recipe, [fmean(each[name] for each in scores) for name in measures], figures)
    return [table]


def _kepler(corpus: str, data: Any, paths: list[Path], device: Device) -> list[ThesisTable]:
    """Parts of speech by a trigram HMM, and by a variable-length Markov chain."""
    his = {
        "kepler-hmm": (93.4875, 94.3234, 68.8109),
        "kepler-hmm-product": (None, None, None),
        "kepler-vlmc": (95.5129, 96.3929, 69.5351),
    }
    measures = ("accuracy", "known_accuracy", "unknown_accuracy")
    table = ThesisTable(f"Kepler, table 7.4 and section 7.2.1: on {corpus}", measures)
    training, test = map(Runner("kepler-hmm", device, {"data": data}).read, paths)
    for recipe, figures in his.items():
        report = Runner(recipe, device, {"data": data}).train(training)[0].evaluate(test)
        table.add(recipe, [report[name] for name in measures], figures)
    return [table]


def _pirovani(paths: list[Path], device: Device) -> list[ThesisTable]:
    """Named entities by a local grammar, by a CRF, and by the two together."""
    hers = {  # Identification, then classification.
        "ner-lg": [(71.27, 28.48, 40.70), (64.80, 25.06, 36.14)],
        "pirovani-crf": [(79.03, 66.13, 72.01), (64.92, 52.59, 58.11)],
        "pirovani-crf-lg": [(79.86, 66.76, 72.73), (66.52, 53.85, 59.52)],
    }
    her_categories = {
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
    tasks, crfs = ("identification", "classification"), ("pirovani-crf", "pirovani-crf-lg")
    tables = [ThesisTable(f"Pirovani, table 11: {x}", ("precision", "recall", "f1")) for x in tasks]
    read = Runner("ner-lg", device).read
    training, test = read(paths[:-1]), read(paths[-1])
    f1 = {}
    for recipe, figures in hers.items():
        tagger, _ = Runner(recipe, device).train(training)
        scores = tagger.evaluate(test, measures=["harem"])["harem"]
        for task, table, published in zip(tasks, tables, figures, strict=True):
            table.add(recipe, scores[task].cells(), published)
        f1[recipe] = {name: score.f1 for name, score in scores.categories.items()}
    ours = {name: [f1[recipe].get(name, 0.0) for recipe in crfs] for name in her_categories}
    t, her_t = (wilcoxon(*zip(*x.values(), strict=True)).statistic for x in (ours, her_categories))
    table = ThesisTable(f"Pirovani, table 12: F1 by category; T = {t:g} ({her_t:g})", crfs)
    for name, pair in her_categories.items():
        table.add(name, ours[name], pair)
    return [*tables, table]


def _santos(paths: list[Path], device: Device) -> list[ThesisTable]:
    """Noun phrases by transformation-based learning."""
    his = {
        "santos-c1": (96.85, 82.9, 83.0, 83.0, 703),
        "santos-c2": (96.93, 83.3, 83.4, 83.4, 716),
        "santos-c3": (97.17, 84.6, 85.2, 84.9, 591),
        "santos-c4": (96.85, 83.1, 82.7, 82.9, 716),
    }
    his_costs = {"santos-c3": (636, 95), "santos-c4": (4422, 663)}
    measures = ("accuracy", "recall", "precision", "f1", "preposition_errors")
    initial = ThesisTable("Santos, table 6.4: the initial classifiers", measures)
    sets = ThesisTable("Santos, tables 6.5 and 6.9: the template sets", measures)
    costs = ThesisTable("Santos, table 6.7: the six long templates", ("train_seconds", "rules"))
    # The corpus has gold tags, so the tagger that would supply them need not be trained.
    runners = {name: Runner(name, device, {"columns.pos": None}) for name in his}
    training, test = map(runners["santos-c3"].read, paths)

    def figures(tagger: Tagger) -> list[Value]:
        report = tagger.evaluate(test, measures=["prepositions"])
        found = report["prepositions"]
        return [found.accuracy, report.recall, report.precision, report.f1, found.errors]

    tagger, _ = runners["santos-c1"].train(training, **{"model.max_rules": 0})
    initial.add("lexicalised", figures(tagger), (93.12, 73.9, 63.8, 68.5, None))
    changes = {"model.initial": ["pos_0"], "model.max_rules": 0}
    tagger, _ = runners["santos-c1"].train(training, **changes)
    initial.add("not lexicalised", figures(tagger), (88.7, 62.6, 43.0, 51.0, None))
    for name, published in his.items():
        tagger, seconds = runners[name].train(training)
        sets.add(name, figures(tagger), published)
        if name in his_costs:
            # The six templates that tell C3 from C4 look 20 words back. No other comes near.
            rules = cast(TBL, tagger.model).rules
            long = sum(any(abs(term.far) == 20 for term in rule.template.terms) for rule in rules)
            costs.add(name, (round(seconds), long), his_costs[name])
    tagger, _ = runners["santos-c3"].train(training, **{"model.aliases.word": "word"})
    sets.add("santos-c3, no lemmas", figures(tagger), (97.14, 84.5, 84.9, 84.7, 593))
    return [initial, sets, costs]


_BOSQUE = ["bosque/pt_bosque-ud-train.conllu", "bosque/pt_bosque-ud-test.conllu"]
_STUDIES: dict[str, list[tuple[Callable[..., list[ThesisTable]], list[str]]]] = {
    "moura": [(_moura, [*FIRST_HAREM, "harem/MiniHAREM-total.json"])],
    "kepler": [
        (partial(_kepler, "Mac-Morpho", {"cut": "|"}), ["mac-morpho/train", "mac-morpho/test"]),
        (partial(_kepler, "Bosque UPOS+FEATS", {"label": "pos+feats"}), _BOSQUE),
    ],
    "pirovani": [(_pirovani, [*FIRST_HAREM, "harem/CDSegundoHAREMclassico.xml"])],
    "santos": [(_santos, ["bosque-np/train.conll", "bosque-np/test.conll"])],
}
"""Each author's studies, with the files that they read."""
