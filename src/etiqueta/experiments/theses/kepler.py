"""Kepler (2005): a trigram HMM and a variable-length Markov chain as part-of-speech taggers."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import torch

from etiqueta.experiments.runs import Runner
from etiqueta.experiments.theses.tables import ThesisTable

NOTE = (
    "Kepler trained on 775,602 words of Tycho Brahe (historical Portuguese, 262 tags), so only "
    "the gaps between his taggers, and between known and unknown words, can be compared. "
    "His HMM adds its probabilities; kepler-hmm-product, which he did not run, multiplies them"
)

_MEASURES = ("accuracy", "known_accuracy", "unknown_accuracy")
_HIS = {
    "kepler-hmm": (93.4875, 94.3234, 68.8109),
    "kepler-hmm-product": (None, None, None),
    "kepler-vlmc": (95.5129, 96.3929, 69.5351),
}
_CORPORA = {
    "Mac-Morpho": (["mac-morpho/train", "mac-morpho/test"], {"cut": "|"}),
    "Bosque UPOS+FEATS": (
        ["bosque/pt_bosque-ud-train.conllu", "bosque/pt_bosque-ud-test.conllu"],
        {"label": "pos+feats"},
    ),
}


def _rerun(corpus: str, folder: Path, device: str | torch.device) -> list[ThesisTable]:
    paths, labelling = _CORPORA[corpus]
    runners = [Runner(recipe, device, {"data": labelling}) for recipe in _HIS]
    training, test = (runners[0].read(folder / path) for path in paths)
    table = ThesisTable(f"Kepler, table 7.4 and section 7.2.1: on {corpus}", _MEASURES)
    for runner, (recipe, his) in zip(runners, _HIS.items(), strict=True):
        report = runner.train(training)[0].evaluate(test)
        table.add(recipe, [report[name] for name in _MEASURES], his)
    return [table]


STUDIES = [(paths, partial(_rerun, corpus)) for corpus, (paths, _) in _CORPORA.items()]
